"""One sweep over the cohorts: each lives through the path's prices, and leaves its ages in the years' ledgers."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from natalis.equilibrium.outcome import Equilibrium
from natalis.household.backends import Backend
from natalis.household.ledger import OWNED, WEALTH, Ledger
from natalis.household.lifecycle import Known, Life
from natalis.household.prices import Prices
from natalis.household.revaluation import Revaluation
from natalis.household.space import Array, StateSpace
from natalis.household.stages import blank_ledger
from natalis.household.year import Conditions
from natalis.markets.aggregates import Aggregates
from natalis.markets.construction import building_rate
from natalis.markets.demography import Weights
from natalis.markets.economy import successors_sum
from natalis.markets.parameters import Inheritance, Parameters
from natalis.transitions.ending import Ending
from natalis.transitions.years import Markets

Completion = Callable[[dict[str, Array], Array], None]  # of a sweep's entries and entry values


class Origin:
    """The base economy on the eve of the surprise. `masses[j]` is just before birthday j."""

    def __init__(self, base: Equilibrium, ages: Array | None, backend: Backend) -> None:
        self.base, totals = base, base.totals
        self.model, prices, weights = totals.model, totals.prices, totals.weights
        life = Life.at(self.model, prices, backend, keep=True)
        life.from_entry()
        self.masses, self.conditions = life.masses, life.years[0].conditions

        heads = weights.event.copy() if ages is None else self._heads(ages)
        self.heads = heads / heads[:-1].sum()
        sizes = self.heads / weights.survival  # at entry, by age in year 0
        resized = Aggregates(
            totals.parameters, prices, totals.ledger, Weights(self.model, prices.population_growth, sizes)
        )
        stock = np.log(resized["housing"]) - building_rate(totals.parameters, prices.population_growth)
        self.before = Inheritance(np.log(sizes), stock, prices.population, resized)

    def _heads(self, older: Array) -> Array:
        """The households of every age, given those past entry age. The entrants follow from the base's births."""
        totals, scenario = self.base.totals, self.base.scenario
        weights, growth = totals.weights, scenario.growth.population_growth
        # Those who reach max_age in year 0 are in the same proportion as the age below.
        heads = np.r_[0.0, older, older[-1] * weights.event[-1] / weights.event[-2]]
        sizes = heads / weights.survival
        yields = totals.by_age(successors_sum(scenario)).sum(axis=1) * totals.households / weights.discount[:-1]
        heads[0] = sizes[:-1] @ yields / (1 - yields[0]) if growth is None else sizes[1] * np.exp(growth)
        return heads


class Sweep(NamedTuple):
    totals: list[Aggregates]  # by year
    entries: dict[str, Array]  # of all their ledgers, with the year first
    surprise: Revaluation | None
    entry_values: Array  # (year, location, group)
    living_values: Array  # (age, location, skill, renter or owner): mass times value, of those alive at the surprise
    final_values: bool  # whether V⁰ after the last year is the final balanced path's


class Cohorts:
    def __init__(self, markets: Markets, origin: Origin, ending: Ending, backend: Backend) -> None:
        self.markets, self.origin, self.ending, self.backend = markets, origin, ending, backend
        self.space, self.ages = origin.model.space, len(origin.model.space.ages)
        self._lives: dict[Backend, Life] = {}
        blanks = [blank_ledger(model) for model in markets.models]
        self._entries = {name: np.array([own[name] for own in blanks]) for name in vars(blanks[0])}
        self._ledgers = [Ledger(**{name: x[year] for name, x in self._entries.items()}) for year in range(len(blanks))]
        # Survival to each age in each year, and to the birth of the children who enter then.
        lag = origin.base.scenario.life.child_maturity * (origin.base.scenario.fertility.entry_timing == "maturity")
        survival = [origin.base.totals.weights.survival] * (lag + 1)
        for model in markets.models[:-1]:
            survival.append(np.r_[1.0, survival[-1][:-1] * np.exp(-model.hazard)])
        self.survival = np.array(survival[lag:])
        self._to_birth = np.array(survival[: markets.years])[:, np.maximum(np.arange(self.ages + 1) - lag, 0)]

    def sweep(
        self, prices: Prices, tick: Callable[[], None], only: Sequence[int] = (), complete: Completion | None = None
    ) -> Sweep:
        """The ledgers are reused by the next sweep. With `only` some years of entry, the others' ages are stale,
        unless `complete` fills them in.
        """
        years, space = self.markets.years, self.space
        conditions = [Conditions(model, prices.in_year(year)) for year, model in enumerate(self.markets.models)]
        for before, own in pairwise([self.origin.conditions, *conditions]):
            own.revaluation = own.revaluation_after(before)
        later, final = conditions[-1], self.ending.entry_values(prices)
        if final is not None:
            later = Conditions(later.model, later.prices.replace(entry_values=final))
        seen = [*conditions, later]
        entry = np.zeros((years, space.locations, space.groups))
        living = np.zeros((self.ages, space.locations, space.skills, 2))
        # All see the same after the last year.
        beyond = list(self._solved(self.backend, [later] * self.ages, 0, keep=True).values)

        def live(backend: Backend, born: int) -> None:
            first, last = max(-born, 0), min(years - born, self.ages)
            known = (last, beyond[last]) if last < self.ages else None
            ahead = [seen[min(max(born + age, 0), years)] for age in range(self.ages)]
            life, ages = self._solved(backend, ahead, first, known), np.arange(first, last)
            if first:
                living[first] = by_skill_and_tenure(space, self.origin.masses[first] * life.first_value)
                ledger = life.follow(self.origin.masses[first], first, last)
            else:
                entry[born], ledger = life.value_at_entry(), life.from_entry(last=last)
            for name, lived in vars(ledger).items():
                self._entries[name][born + ages, ages] = lived[first:last]

        self.backend.each(live, only or range(1 - self.ages, years), self.markets.model, tick)
        if complete:
            complete(self._entries, entry)
        totals, base = [], self.origin.base
        births = [base.totals.cohort_births] * base.scenario.life.child_maturity
        for year, (own, weights) in enumerate(zip(conditions, self.weights(prices), strict=True)):
            past = self._at_max_age(conditions, year), births[year]
            totals.append(Aggregates(Parameters([own.model]), own.prices, self._ledgers[year], weights, *past))
            births.append(totals[-1].cohort_births)
        return Sweep(totals, self._entries, conditions[0].revaluation, entry, living, final is not None)

    def _solved(
        self, backend: Backend, conditions: list[Conditions], first: int, known: Known | None = None, keep: bool = False
    ) -> Life:
        if (life := self._lives.get(backend)) is None:
            self._lives[backend] = life = Life(conditions, backend, keep=keep, first=first, known=known)
        else:
            life.keep = keep
            life.solve(conditions, first, known)
        return life

    def weights(self, prices: Prices) -> Iterator[Weights]:
        """Of each year's ages, per entrant of that year."""
        sizes = np.r_[self.origin.before.cohorts[:0:-1], prices.cohort]
        for year, model in enumerate(self.markets.models):
            relative = np.exp(sizes[year : year + self.ages + 1][::-1] - sizes[year + self.ages])
            yield Weights(model, prices.population_growth[year], relative, (self.survival[year], self._to_birth[year]))

    def _at_max_age(self, conditions: list[Conditions], year: int) -> Array:
        """The stocks by location of those who reach max_age as the year begins, with x measured by its limit."""
        stocks = (self._ledgers[year - 1] if year else self.origin.base.totals.ledger).stocks[-1, -1].sum(axis=(2, 3))
        own = conditions[year]
        # But for the surprise, the estate is the one that they counted on, under the rules of their last year.
        rise = (
            (conditions[year - 1].equity - own.equity) * own.prices.price
            if year
            else own.limit_rise(self.origin.conditions)
        )
        stocks[WEALTH] += rise * stocks[OWNED]
        return stocks


def by_skill_and_tenure(space: StateSpace, array: Array) -> Array:
    """A state array summed to the axes (location, skill, renter or owner)."""
    by_house = array.reshape(space.locations, -1, space.skills, space.types, *array.shape[2:]).sum(axis=(1, 3, 5))
    return np.stack([by_house[..., 0], by_house[..., 1:].sum(axis=2)], axis=2)
