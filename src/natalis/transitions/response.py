"""How the years' sums respond to the years' unknowns.

Cohorts near a balanced path are alike, so one cohort's response at each age to a change at each age, on the pilot grid,
serves for all. A cohort that is surprised in mid-life has had no time to prepare, so it gets the response of one that
sets out from that age. With many unknowns, the changes are made at some ages only, and the rest are interpolated.
"""

from __future__ import annotations

from bisect import bisect
from collections.abc import Callable
from functools import lru_cache
from itertools import pairwise, product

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
_MOST_SOLVES = 2000  # of a life, beyond which only some ages are changed


def changed_ages(model: Model, unknowns: int) -> list[int]:
    """Every age, or those of the starts and either side of retirement and of the last."""
    ages, retired = len(model.space.ages), int(model.working.sum())
    if unknowns * ages <= _MOST_SOLVES:
        return list(range(ages))
    return sorted({*_starts(ages), *np.clip([retired - 1, retired, ages - 2, ages - 1], 0, ages - 1).tolist()})


def _starts(ages: int) -> list[int]:
    return sorted({0, *np.linspace(1, ages, _STARTS, endpoint=False).astype(int).tolist()})


def at_every_age(response: Array, changed: list[int], start: int) -> Array:
    """Fills in the third axis. Near the change a response goes by the years since it, and far from it by age."""
    ages = len(response) - 1
    if len(changed) == ages:
        return response
    full = np.zeros((*response.shape[:2], ages, response.shape[3]), response.dtype)
    full[:, :, changed] = response
    for low, high in pairwise(age for age in changed if age >= start):
        for age in range(low + 1, high):
            share = (age - low) / (high - low)
            full[:, :, age] = (1 - share) * full[:, :, low] + share * full[:, :, high]
            for seen in range(max(age - high + low, start), min(age + high - low + 1, ages)):
                earlier, later = seen - age + low, seen - age + high
                own = 1.0 if earlier < start else 0.0 if later >= ages else share
                full[seen, :, age] = (1 - own) * full[max(earlier, 0), :, low] + own * full[min(later, ages), :, high]
    return full


class Response:
    """`by_start[n]` has the axes (age, sum × location, age in `changed`, unknown), per survivor of that cohort."""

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
        self.starts = _starts(ages)
        self.changed = changed_ages(model, markets.size)
        usual = [self._follow(start) for start in self.starts]
        self._usual = (self._weights.event @ usual[0]).reshape(len(like.sums), -1)
        self.by_start = np.zeros((len(self.starts), *usual[0].shape, len(self.changed), markets.size), np.float32)

        for market, place in markets.free:
            seen = [(column, age) for column, age in enumerate(self.changed) if age in market.seen_in_years()]
            for unknown, (column, age) in product(range(place.start, place.stop), seen):
                life.solve(self._conditions(unknown, age))
                for n, start in enumerate(self.starts):
                    if start <= age:
                        self.by_start[n, :, :, column, unknown] = (self._follow(start) - usual[n]) / self._step
                tick()
        del self._life, self._masses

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

        @lru_cache(maxsize=1)
        def of_start(n: int) -> Array:
            return at_every_age(self.by_start[n], self.changed, self.starts[n])

        for born in range(1 - ages, years):
            first, last, seen = max(-born, 0), min(years - born, ages + 1), min(years - born, ages)
            lived = np.arange(first, last)
            response = of_start(bisect(self.starts, first) - 1)[first:last]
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
