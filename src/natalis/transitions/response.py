"""How the years' sums respond to the years' unknowns.

Cohorts near a balanced path are alike, so one cohort's response at each age to a change at each age, on the pilot grid,
serves for all. A cohort that is surprised in mid-life has had no time to prepare, so it gets the response of one that
sets out from that age.
"""

from __future__ import annotations

from collections.abc import Callable
from itertools import product

import numpy as np

from natalis.equilibrium.ladder import pilot
from natalis.equilibrium.outcome import Equilibrium
from natalis.household.backends import Backend
from natalis.household.lifecycle import Life
from natalis.household.model import Model
from natalis.household.space import Array
from natalis.household.year import Conditions
from natalis.markets.aggregates import Aggregates
from natalis.markets.college import EntryValues
from natalis.markets.demography import Weights
from natalis.markets.economy import ratio
from natalis.markets.parameters import Parameters
from natalis.scenario.optional import Schooling
from natalis.transitions.cohorts import Sweep
from natalis.transitions.years import Markets

_STEP = 1e-3
# Saving up for fees makes many nodes nearly indifferent, and a difference across one that turns round is no slope.
_STEP_WITH_EDUCATION = 1e-7
_STARTS = 8  # ages from which a cohort sets out


class Response:
    """`by_start[n]` has the axes (age, sum × location, age of the change, unknown), per survivor of that cohort."""

    def __init__(self, around: Equilibrium, like: Markets, backend: Backend, tick: Callable[[], None]) -> None:
        model = Model(pilot(around.scenario))
        ages, self._step = len(model.space.ages), _STEP_WITH_EDUCATION if model.education else _STEP
        self._markets = markets = Markets(Parameters([model] * (ages + 1), like.parameters.before), like.passed)
        markets.sums, self._parameters = like.sums, Parameters([model])
        self._x = markets.encode(markets.steady(around.unknowns)).T
        self._weights = Weights(model, around.totals.prices.population_growth)
        self._base = Conditions(model, markets.at(self._x).in_year(0))
        self._life = life = Life([self._base] * ages, backend, keep=True)
        life.from_entry()
        self._masses, life.keep = list(life.masses), False
        self.starts = sorted({0, *np.linspace(1, ages, _STARTS, endpoint=False).astype(int).tolist()})
        usual = [self._follow(start) for start in self.starts]
        self._usual = (self._weights.event @ usual[0]).reshape(len(like.sums), -1)
        self.by_start = np.zeros((len(self.starts), *usual[0].shape, ages, markets.size), np.float32)

        for market, place in markets.free:
            for unknown, age in product(range(place.start, place.stop), market.seen_in_years()):
                life.solve(self._conditions(unknown, age))
                for n, start in enumerate(self.starts):
                    if start <= age:
                        self.by_start[n, :, :, age, unknown] = (self._follow(start) - usual[n]) / self._step
                tick()

    def _conditions(self, unknown: int, changed: int) -> list[Conditions]:
        markets, x = self._markets, self._x.copy()
        conditions = [self._base] * (markets.years - 1)
        x[changed : None if changed == len(conditions) - 1 else changed + 1, unknown] += self._step
        if not markets.refusal(prices := markets.at(x)):
            for age in {max(changed - 1, 0), changed}:  # households may see next year's unknowns
                conditions[age] = Conditions(markets.model, prices.in_year(age))
        return conditions

    def _follow(self, start: int) -> Array:
        life, mass = self._life, self._masses[start]
        if start and (surprise := life.years[start].conditions.revaluation_after(self._base)):
            mass = surprise.forward(mass)
        ledger = life.follow(mass, start) if start else life.from_entry()
        totals = Aggregates(self._parameters, self._base.prices, ledger, self._weights)
        return self._markets.by_age(totals).reshape(len(self._weights.event), -1) / self._weights.event[:, None]

    def matrix(self, sweep: Sweep) -> Array:
        """The derivative of the sums at given cohort sizes, with the axes (year × sum × location, year × unknown)."""
        years, ages, width, sums = (
            len(sweep.totals),
            self._markets.years - 1,
            self._markets.size,
            self.by_start.shape[2],
        )
        result = np.zeros((years, sums, years, width), np.float32)
        survivors = np.array([totals.weights.event for totals in sweep.totals], np.float32)
        stays = np.ones(width, np.float32)  # which unknowns stay put after the last year
        for market, place in self._markets.free:
            stays[place] = not (sweep.final_values and isinstance(market, EntryValues))
        for born in range(1 - ages, years):
            first, last, seen = max(-born, 0), min(years - born, ages + 1), min(years - born, ages)
            lived = np.arange(first, last)
            response = self.by_start[np.searchsorted(self.starts, first, side="right") - 1, first:last]
            response = response * survivors[born + lived, lived, None, None, None]
            rows = result[born + first : born + last]
            rows[:, :, born + first : born + seen] += response[:, :, first:seen]
            rows[:, :, -1] += response[:, :, seen:].sum(axis=2) * stays
        result *= np.array([self._shrunk(totals) for totals in sweep.totals], np.float32).reshape(years, sums, 1, 1)
        return result.reshape(years * sums, years * width)

    def _shrunk(self, totals: Aggregates) -> Array:
        """Schooling and the entrants of an option respond in proportion to their size, which may be next to none."""
        shares = np.ones_like(self._usual)
        for row, name in enumerate(self._markets.sums):
            if name.startswith("entering/") or (name == "schooling" and Schooling.of(totals.model.scenario)):
                shares[row] = np.fmin(ratio(totals.per_entrant(name), self._usual[row]), 1)
        return shares
