"""One sweep over the cohorts: each lives through the path's prices, and leaves its ages in the years' ledgers."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import fields
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from natalis.equilibrium.outcome import Equilibrium
from natalis.household.backends import Backend
from natalis.household.ledger import OWNED, WEALTH, Ledger
from natalis.household.lifecycle import Life, entrants
from natalis.household.space import Array
from natalis.household.year import Conditions, Prices
from natalis.markets.demography import Weights
from natalis.transitions.sums import Sums, by_age
from natalis.transitions.years import Before, Markets, Path


class Origin:
    """The base economy on the eve of the surprise. `masses[j]` is just before birthday j."""

    def __init__(self, base: Equilibrium, ages: Array | None, backend: Backend) -> None:
        self.base, totals = base, base.totals
        self.model, unknowns, weights = totals.model, totals.unknowns, totals.weights
        count = len(self.model.space.ages)
        life = Life([Conditions(self.model, unknowns.prices(base.scenario))] * count, backend, keep=True)
        life.follow(entrants(self.model, unknowns.entry_share, unknowns.entry_wealth))
        self.masses = life.masses

        heads = weights.event.copy() if ages is None else self._heads(ages)
        self.heads = heads / heads[:-1].sum()
        self.sizes = log_sizes = np.log(self.heads / weights.survival)  # at entry, by age in year 0
        demand = by_age(
            self.model, totals.ledger, Weights(self.model, unknowns.population_growth, np.exp(log_sizes)), totals.stocks
        )
        sums = Sums(*demand.sum(axis=0))
        trend = base.scenario.growth.trend_growth(unknowns.population_growth)
        wear = base.scenario.housing.depreciation + base.scenario.growth.size_growth(trend) + unknowns.population_growth
        stock, limit = np.log(sums.housing / sums.mass.sum()) - wear, base.scenario.housing.max_ltv * unknowns.price
        self.before = Before(log_sizes[1], stock, unknowns.population, limit)

    def _heads(self, older: Array) -> Array:
        """The households of every age, given those past entry age. The entrants follow from the base's births."""
        totals, scenario = self.base.totals, self.base.scenario
        weights, growth = totals.weights, scenario.growth.population_growth
        # Those who reach max_age in year 0 are in the same proportion as the age below.
        heads = np.r_[0.0, older, older[-1] * weights.event[-1] / weights.event[-2]]
        sizes = heads / weights.survival
        children = totals.ledger.maturing if scenario.fertility.entry_timing == "maturity" else totals.cohort_births
        yields = scenario.fertility.entrants_per_child * weights.entry / weights.discount[:-1] * children.sum(axis=1)
        heads[0] = sizes[:-1] @ yields / (1 - yields[0]) if growth is None else sizes[1] * np.exp(growth)
        return heads


class Sweep(NamedTuple):
    ledgers: list[Ledger]  # by year, each with a row for every age
    entry_values: Array  # (year, location, type)
    living_values: Array  # (age, location, renter or owner): mass times value, of those alive at the surprise


class Cohorts:
    def __init__(self, markets: Markets, origin: Origin, backend: Backend) -> None:
        self.markets, self.origin, self.backend = markets, origin, backend
        self.space, self.ages = origin.model.space, len(origin.model.space.ages)
        self._life: Life | None = None
        self._ledgers = [Ledger.blank(self.space) for _ in markets.models]
        # Survival to each age in each year, and to the birth of the children who enter then.
        lag = origin.base.scenario.life.child_maturity * (origin.base.scenario.fertility.entry_timing == "maturity")
        survival = [origin.base.totals.weights.survival] * (lag + 1)
        for model in markets.models[:-1]:
            survival.append(np.r_[1.0, survival[-1][:-1] * np.exp(-model.hazard)])
        self.survival = np.array(survival[lag:])
        self._to_birth = np.array(survival[: markets.years])[:, np.maximum(np.arange(self.ages + 1) - lag, 0)]

    def sweep(self, path: Path, prices: list[Prices], tick: Callable[[], None]) -> Sweep:
        """The ledgers are reused by the next sweep."""
        years, space = self.markets.years, self.space
        conditions = [Conditions(*pair) for pair in zip(self.markets.models, prices, strict=True)]
        entry, living = np.zeros((years, space.locations, space.types)), np.zeros((self.ages, space.locations, 2))
        for born in range(1 - self.ages, years):
            first = max(-born, 0)
            life = self._solved([conditions[min(max(born + age, 0), years - 1)] for age in range(self.ages)], first)
            if first:
                mass = self.origin.masses[first]
                living[first] = by_tenure(mass * life.first_value)
            else:
                unknowns = self.markets.unknowns(path, born)
                mass = entrants(life.model, unknowns.entry_share, unknowns.entry_wealth)
                entry[born] = life.value_at_entry(unknowns.entry_wealth)
            last = min(years - born, self.ages)
            ledger = life.follow(mass, first, last)
            for name in (field.name for field in fields(Ledger)):
                for age in range(first, last):
                    getattr(self._ledgers[born + age], name)[age] = getattr(ledger, name)[age]
            tick()
        return Sweep(self._ledgers, entry, living)

    def _solved(self, conditions: list[Conditions], first: int) -> Life:
        life = self._life
        if life is None or any(year.model is not own.model for year, own in zip(life.years, conditions, strict=True)):
            self._life = life = Life(conditions, self.backend, first=first)
        else:
            life.solve(conditions, first)
        return life

    def weights(self, path: Path) -> Iterator[Weights]:
        """Of each year's ages, per entrant of that year."""
        sizes = np.r_[self.origin.sizes[:0:-1], logsumexp(path.entrants, axis=1)]
        for year, model in enumerate(self.markets.models):
            relative = np.exp(sizes[year : year + self.ages + 1][::-1] - sizes[year + self.ages])
            yield Weights(model, path.growth[year], relative, (self.survival[year], self._to_birth[year]))

    def dying(self, path: Path, sweep: Sweep, year: int) -> Array:
        """The stocks by location of those who reach max_age as the year begins, with x measured by its limit."""
        stocks = (sweep.ledgers[year - 1] if year else self.origin.base.totals.ledger).stocks[-1, -1].sum(axis=(2, 3))
        housing, price = self.markets.models[year].scenario.housing, path.price[year]
        if year:  # the estate is the one that they counted on, under the rules of their last year
            earlier = self.markets.models[year - 1].scenario.housing
            rise = (housing.max_ltv + housing.transaction_cost - earlier.max_ltv - earlier.transaction_cost) * price
        else:
            rise = housing.max_ltv * price - self.origin.before.limit
        stocks[WEALTH] += rise * stocks[OWNED]
        return stocks

    def sums(self, path: Path, sweep: Sweep) -> Array:
        """Axes (year, age, sum, location)."""
        parts = enumerate(zip(self.markets.models, sweep.ledgers, self.weights(path), strict=True))
        gain, kept = self.markets.gain(path), self.markets.sums
        return np.array([by_age(*own, self.dying(path, sweep, year), gain[year])[:, :kept] for year, own in parts])


def by_tenure(array: Array) -> Array:
    """A state array summed to the axes (location, renter or owner)."""
    by_house = array.sum(axis=(1, 3))
    return np.column_stack([by_house[:, 0], by_house[:, 1:].sum(axis=1)])
