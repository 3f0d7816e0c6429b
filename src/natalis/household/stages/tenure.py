"""The choice of a home, (2) of the paper, in two stages: owners may sell, and then those without a house may buy."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from natalis.household.ledger import Ledger
from natalis.household.space import Array, Lottery
from natalis.household.stages.base import Move, Stage, choose, interpolate, split
from natalis.household.year import Year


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


class HouseMarket(Stage):
    """R = Σ (θ_k − θ_{k+1})·C_k, where C_k is the value of choosing among renting and the first k sizes.

    `chances` has the axes (rent or size on sale, location, column, wealth).
    """

    @staticmethod
    def applies(year: Year) -> bool:
        return len(year.space.on_sale) > 0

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
        shares = -np.diff(can_pay, axis=2, prepend=1.0, append=0.0)

        earlier = value.copy()
        earlier[:, :, 0] = 0
        self.chances = np.zeros_like(options)
        for sizes in range(len(options)):
            menu_value, chances = choose(options[: sizes + 1], year.scenario.housing.tenure_sensitivity)
            earlier[:, :, 0] += shares[:, :, sizes] * menu_value
            self.chances[: sizes + 1] += shares[:, :, sizes] * chances
        return earlier

    def moves(self, before: Array, after: Array) -> Iterable[Move]:
        yield before[:, :, 1:], after[:, :, 1:], 1.0
        yield before[:, :, 0], after[:, :, 0], self.chances[0]
        buy = np.moveaxis(self.chances[1:], 0, 2)
        yield from split(before[:, :, :1], after[:, :, self.year.space.on_sale], self._purchase, buy)

    def record(self, mass: Array, ledger: Ledger) -> None:
        buyers = self.chances[1:].sum(axis=0) * mass[:, :, 0]
        ledger.granted[self.year.index] = buyers[:, self.year.gets_grant()].sum(axis=(1, 2))
