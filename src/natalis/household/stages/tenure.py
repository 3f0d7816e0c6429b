"""The choice of a home, (2) of the paper, in two stages: owners may sell, and then those without a house may buy."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from natalis.household.ledger import Entry, Ledger
from natalis.household.people import People
from natalis.household.space import Array, Lottery
from natalis.household.stages.base import Move, Stage, choose, interpolate, split
from natalis.household.stages.choice import choose_affordable
from natalis.household.year import Year


def gain_from_sale(year: Year) -> Array:
    """Less the cost of selling, and any wealth beyond the grid. It broadcasts against the axes of a state."""
    housing, wealth = year.scenario.housing, year.space.wealth
    worth = np.outer(year.conditions.prices.price, year.space.houses)[:, None, :, None]
    liquid = wealth - housing.max_ltv * worth
    return np.minimum(liquid + (1 - housing.transaction_cost) * worth, wealth[-1]) - liquid - worth


class KeepOrSell(Stage):
    """S = LSE{V(x, h), ⟨R⟩(x_sold)}. A house that does not fit must go. `sell` covers the owners' states."""

    @staticmethod
    def applies(year: Year) -> bool:
        return len(year.space.on_sale) > 0

    @property
    def _sale(self) -> Lottery:
        return Lottery(*(part[:, None, 1:] for part in self.year.conditions.sale))

    def backward(self, value: Array) -> Array:
        keep = np.where(self.year.model.fits(self.year.index)[:, 1:, None], value[:, :, 1:], -np.inf)
        options = np.stack([keep, interpolate(value[:, :, :1], self._sale)])
        earlier = value.copy()
        earlier[:, :, 1:], (_, self.sell) = choose(options, self.year.scenario.housing.tenure_sensitivity)
        return earlier

    def moves(self, before: Array, after: Array) -> Iterable[Move]:
        yield before[:, :, 0], after[:, :, 0], 1.0
        yield before[:, :, 1:], after[:, :, 1:], 1 - self.sell
        yield from split(before[:, :, 1:], after[:, :, :1], self._sale, self.sell)

    def gain(self, mass: Array) -> float:
        return float(((mass * gain_from_sale(self.year))[:, :, 1:] * self.sell).sum())

    def simulate(self, people: People, value: Array) -> None:
        keep = np.where(self.year.model.fits(self.year.index, people.column, people.house), people.at(value), -np.inf)
        options = np.array([keep, people.at(value, house=0.0, x=people.after_sale())])
        people.sell(people.draw(choose(options, self.year.scenario.housing.tenure_sensitivity)[1]) == 1)


class HouseMarket(Stage):
    """R = Σ (θ_k − θ_{k+1})·C_k, where C_k is the value of choosing among renting and the first k sizes.

    `chances` has the axes (rent or size on sale, location, column, wealth).
    """

    @staticmethod
    def applies(year: Year) -> bool:
        return len(year.space.on_sale) > 0

    @classmethod
    def entries(cls) -> dict[str, Entry]:
        return {"granted": Entry("cohort mass")}  # purchases by those who qualify for a grant

    def by_column(self, by_class: Array) -> Array:
        """From the axes (class of buyer, location, ...) to (location, column, ...)."""
        return by_class[np.where(self.year.gets_grant(), -1, 0)].swapaxes(0, 1)

    @property
    def _purchase(self) -> Lottery:
        return Lottery(*map(self.by_column, self.year.conditions.purchase))

    def backward(self, value: Array) -> Array:
        year = self.year
        on_sale, can_pay = year.space.on_sale, self.by_column(year.conditions.can_pay)
        bought = interpolate(value[:, :, on_sale], self._purchase)
        bought = np.where(year.model.fits(year.index)[:, on_sale, None], bought, -np.inf)
        options = np.moveaxis(np.concatenate([value[:, :, :1], bought], axis=2), 2, 0)
        can_pay = np.moveaxis(np.insert(can_pay, 0, 1.0, axis=2), 2, 0)
        earlier = value.copy()
        earlier[:, :, 0], self.chances = choose_affordable(options, can_pay, year.scenario.housing.tenure_sensitivity)
        return earlier

    def moves(self, before: Array, after: Array) -> Iterable[Move]:
        yield before[:, :, 1:], after[:, :, 1:], 1.0
        yield before[:, :, 0], after[:, :, 0], self.chances[0]
        buy = np.moveaxis(self.chances[1:], 0, 2)
        yield from split(before[:, :, :1], after[:, :, self.year.space.on_sale], self._purchase, buy)

    def record(self, mass: Array, ledger: Ledger) -> None:
        buyers = self.chances[1:].sum(axis=0) * mass[:, :, 0]
        ledger.granted[self.year.index] = buyers[:, self.year.gets_grant()].sum(axis=(1, 2))

    def gain(self, mass: Array) -> float:
        year, wealth = self.year, self.year.space.wealth
        down = (1 - year.scenario.housing.max_ltv) * np.outer(
            year.conditions.prices.price, year.scenario.housing.owner_sizes
        )
        grant = np.outer(year.conditions.rates.purchase_grant, year.gets_grant())[..., None, None]
        received = np.minimum(grant, wealth[-1] - wealth + down[:, None, :, None])
        return float((mass[:, :, :1] * np.moveaxis(self.chances[1:], 0, 2) * received).sum())

    def simulate(self, people: People, value: Array) -> None:
        year, housing = self.year, self.year.scenario.housing
        sizes = np.r_[0, housing.owner_sizes][:, None]
        grant = year.conditions.rates.purchase_grant[people.place] * year.gets_grant()[people.column]
        left = (
            people.x + grant * (sizes > 0) - (1 - housing.max_ltv) * year.conditions.prices.price[people.place] * sizes
        )
        allowed = (sizes == 0) | (left >= 0) & year.model.fits(year.index, people.column, sizes)
        options = np.where(allowed, people.at(value, house=sizes, x=left), -np.inf)
        picked = people.draw(choose(options, housing.tenure_sensitivity)[1]) * (people.house == 0)
        people.events["bought"], people.house = picked > 0, people.house + sizes[picked, 0]
        people.x = people.on_grid(left[picked, np.arange(people.count)])
