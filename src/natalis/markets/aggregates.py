"""The cross-section that a cohort's ledger implies. Arrays run over locations, and amounts are per household."""

from __future__ import annotations

from collections.abc import Callable
from copy import copy
from functools import cached_property

import numpy as np

from natalis.errors import require_known
from natalis.household.ledger import CONSUMPTION, MASS, OWNED, OWNERS, RENTED, WEALTH, Ledger
from natalis.household.prices import Prices
from natalis.household.space import Array
from natalis.markets.demography import Weights
from natalis.markets.economy import Economy, log
from natalis.markets.parameters import Parameters


class Aggregates(Economy):
    """`prices` are the unknowns and all that follows from them. A year of a path gives its own `weights`, and the
    stocks by location of the cohort that is `ending` at max_age, and the `cohort_births` of the year in which today's
    entrants were born.
    """

    def __init__(
        self,
        parameters: Parameters,
        prices: Prices,
        ledger: Ledger,
        weights: Weights | None = None,
        ending: Array | None = None,
        earlier_births: Array | None = None,
    ) -> None:
        self.parameters, self.model, self.prices, self.ledger = parameters, parameters.model, prices, ledger
        self.weights = weights = weights or Weights(self.model, prices.population_growth)
        self.households, self.log_population = weights.total, log(prices.population)
        self._ending = ledger.stocks[-1, -1].sum(axis=(2, 3)) if ending is None else ending
        # (age, stock, location, status, group)
        self.cells = np.einsum("as,as...->a...", weights.step / weights.total, ledger.stocks)
        self.stocks_by_age = np.einsum("akisz->aki", self.cells)
        self.stocks = self.stocks_by_age.sum(axis=0)
        self.cohort_births = ledger.parents @ self.model.born  # conditional on survival
        self.earlier_births = self.cohort_births if earlier_births is None else earlier_births
        self.sums: dict[str, Array] = {}  # per entrant, of those that have been read
        self._details: dict[str, Array] = {}
        self._derived = {}

    def at(self, prices: Prices, sums: dict[str, Array] | None = None) -> Aggregates:
        """The same households at other prices. Markets then read the `sums` given in place of the ledger's."""
        other = copy(self)
        other.prices, other._derived, other.sums = prices, {}, sums or self.sums
        return other

    def by_age(self, name: str) -> Array:
        """A sum per household, with the axes (age, location). One that counts deaths has a further row for max_age.

        "name/3" is one part of a sum that has further axes.
        """
        if "/" in name:
            name, part = name.split("/")
            if name not in self._details:
                self._details[name] = DETAILS[name](self)
            return self._details[name].reshape(*self._details[name].shape[:2], -1)[..., int(part)]
        if (entry := getattr(self.ledger, name, None)) is None:
            return SUMS[require_known(name, "a sum over households", [*SUMS, *vars(self.ledger)])](self)
        if entry.ndim == 2:
            return self.on_birthdays(entry)
        return self.over_steps(entry).reshape(len(entry), entry.shape[2], -1).sum(axis=2)

    def over_steps(self, entry: Array) -> Array:
        return np.einsum("as,as...->a...", self.weights.step / self.households, entry)

    def per_entrant(self, name: str) -> Array:
        if name not in self.sums:
            self.sums[name] = self.by_age(name).sum(axis=0) * self.households
        return self.sums[name]

    def carried(self, name: str) -> Array:
        """What of a sum per entrant would follow households who moved, by their age and location."""
        by_age = self.by_age(name)[: len(self.cells)] * self.households * (name.split("/")[0] not in _NOT_CARRIED)
        return np.roll(by_age, -self.model.scenario.life.child_maturity * (name == "coming_of_age"), axis=0)

    def on_birthdays(self, by_age: Array) -> Array:
        return (by_age.T * (self.weights.event[:-1] / self.households)).T

    def yearly(self, by_age: Array) -> Array:
        """The flow a year of an event that the ledger has by shock age."""
        return self.on_birthdays(by_age).sum(axis=0)

    def dying(self, stock: int) -> Array:
        last = self.weights.event[-1] / self.households * self._ending[stock]
        return np.concatenate([self.model.hazard[:, None] * self.stocks_by_age[:, stock], last[None]])

    @cached_property
    def at_work(self) -> Array:
        """Households times their time for work, with the axes (age, location, status, group). The retired count too."""
        if not self.model.takes_time_off.any():
            return self.cells[:, MASS]
        return self.cells[:, MASS] - self.over_steps(self.ledger.time_off)

    def by_cell(self, by_class: Array) -> Array:
        """An array of `Work`, with the axes (location, status, group)."""
        space = self.model.space
        childless = (np.arange(space.sizes["status"]) == 0).astype(int)
        return by_class.repeat(space.types, axis=1)[:, :, childless].swapaxes(1, 2)

    @property
    def cell_earnings(self) -> Array:
        """Before tax, with the axes of `at_work`."""
        return self.at_work * self.by_cell(self.work.pay) * self.model.efficiency[:, None, None]

    @cached_property
    def local_tfr(self) -> Array:
        return _birth_rates(self).sum(axis=0)

    @cached_property
    def mass_at_choice(self) -> Array:
        """The cohort's mass just before each age's fertility choice. Axes (age, location)."""
        return np.vstack([self.prices.entry_share, self.ledger.stocks[:-1, -1, MASS].sum(axis=(2, 3))])


def _by_skill(totals: Aggregates, by_group: Array) -> Array:
    return by_group.reshape(*by_group.shape[:2], totals.model.space.skills, -1).sum(axis=3)


def _residents(totals: Aggregates) -> Array:
    return _by_skill(totals, totals.cells[:, MASS].sum(axis=2))


def _units(totals: Aggregates, statuses: slice = slice(None)) -> Array:
    """e(a)·z·T, before hours."""
    return _by_skill(totals, np.einsum("ag,aisg->aig", totals.model.efficiency, totals.at_work[:, :, statuses]))


def _entrants(totals: Aggregates, at_maturity: Array) -> Array:
    fertility = totals.model.scenario.fertility
    children = at_maturity if fertility.entry_timing == "maturity" else totals.cohort_births
    return fertility.entrants_per_child / totals.households * (totals.weights.entry * children.T).T


def _coming_of_age(totals: Aggregates) -> Array:
    """By their parents' age now, and their place of birth. The last births are too early to roll round."""
    return np.roll(totals.earlier_births, totals.model.scenario.life.child_maturity, axis=0)


def _birth_rates(totals: Aggregates) -> Array:
    present = totals.mass_at_choice
    return np.divide(totals.cohort_births, present, out=np.zeros_like(present), where=present > 0)


def _estate_wealth(totals: Aggregates) -> Array:
    """Those who die within the year leave their houses at its mean price, which holds part of its foreseen gain."""
    model, wealth = totals.model, totals.dying(WEALTH)
    if np.any(gain := totals.prices.gain):
        equity = 1 - model.scenario.housing.transaction_cost - model.scenario.housing.max_ltv
        wealth[:-1] += equity * gain * (1 + model.step) / 2 * totals.dying(OWNED)[:-1]
    return wealth


# Each is linear in the ledger, which is what lets a transition's solver foresee it.
SUMS: dict[str, Callable[[Aggregates], Array]] = {
    "heads": lambda t: t.on_birthdays(t.ledger.stocks[:, 0, MASS].sum(axis=(2, 3))),
    "mass": lambda t: t.stocks_by_age[:, MASS],
    "labour": lambda t: t.model.working[:, None] * t.stocks_by_age[:, MASS],
    "efficiency": lambda t: _units(t).sum(axis=2),
    "childless_efficiency": lambda t: _units(t, slice(1)).sum(axis=2),
    "housing": lambda t: t.stocks_by_age[:, OWNED] + t.stocks_by_age[:, RENTED],
    "consumption": lambda t: t.stocks_by_age[:, CONSUMPTION],
    "owned": lambda t: t.stocks_by_age[:, OWNED],
    "children_at_home": lambda t: np.einsum("aisz,s->ai", t.cells[:, MASS], t.model.children_at_home),
    "births": lambda t: t.on_birthdays(t.cohort_births),
    "leaving_home": lambda t: _entrants(t, t.ledger.maturing),
    "coming_of_age": lambda t: _entrants(t, _coming_of_age(t)),
    "deaths": lambda t: t.dying(MASS),
    "estate_wealth": _estate_wealth,
    "estate_houses": lambda t: t.dying(OWNED),
}
# The same for those that the optional mechanisms need, most of which have further axes.
DETAILS: dict[str, Callable[[Aggregates], Array]] = {
    "units": _units,
    "childless_units": lambda t: _units(t, slice(1)),
    "workers": lambda t: t.model.working[:, None, None] * _residents(t),
    "wealth": lambda t: t.stocks_by_age[:, WEALTH],
    "entering": lambda t: _entrants(t, t.ledger.chosen_skills.sum(axis=2)),
    "entry_values": lambda t: t.on_birthdays(t.ledger.entry_values),
    # The rest are for inversions. The last three add up to a cohort's figures when taken per entrant.
    "owners": lambda t: t.stocks_by_age[:, OWNERS],
    "residents": _residents,
    "birth_rates": lambda t: _birth_rates(t) / t.households,
    "cohort_parents": lambda t: t.ledger.parents / t.households,
    "cohort_gain": lambda t: t.ledger.birth_gain / t.households,
}
_NOT_CARRIED = {"entry_values", "birth_rates"}
