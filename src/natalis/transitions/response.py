"""How the years' sums respond to the years' unknowns.

Cohorts near a balanced path are alike, so one cohort's response at each age to a change at each age, on the pilot grid,
serves for all. A cohort that is surprised in mid-life has had no time to prepare, so it gets the response of one that
sets out from that age.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from natalis.equilibrium.ladder import pilot
from natalis.equilibrium.outcome import Equilibrium
from natalis.household.backends import Backend
from natalis.household.lifecycle import Life, entrants
from natalis.household.model import Model
from natalis.household.revaluation import Revaluation
from natalis.household.space import Array
from natalis.household.year import Conditions
from natalis.markets.demography import Weights
from natalis.transitions.cohorts import Cohorts
from natalis.transitions.sums import by_age
from natalis.transitions.years import Markets, Path

_STEP = 1e-3
_STARTS = 8  # ages from which a cohort sets out


def steady(equilibrium: Equilibrium, years: int) -> Path:
    own = equilibrium.totals.unknowns
    time = np.arange(years)[:, None]
    local = (
        own.price,
        own.wage,
        np.log(np.maximum(own.entry_share, 1e-300)) + own.population_growth * time,
        own.entry_wealth,
    )
    scalars = (own.pension, own.population_growth, own.instrument, own.rebate)
    return Path(*(part + 0.0 * time for part in local), *(np.full(years, part) for part in scalars))


class Response:
    """`by_start[n]` has the axes (age, sum × location, age of the change, unknown), per survivor of that cohort."""

    def __init__(self, around: Equilibrium, like: Markets, backend: Backend, tick: Callable[[], None]) -> None:
        model = Model(pilot(around.scenario))
        ages, places = len(model.space.ages), model.space.locations
        self._markets = markets = Markets([model] * (ages + 1), like.before._replace(limit=None), True, like.has_policy)
        self._x = markets.encode(steady(around, ages + 1))
        self._weights = Weights(model, around.totals.unknowns.population_growth)
        self._per_survivor = self._weights.event[:, None]
        self._base = self._conditions(self._x)
        self._life = life = Life(self._base, backend, keep=True)
        life.follow(self._entrants(self._x))
        self._masses, life.keep = list(life.masses), False
        self.starts = sorted({0, *np.linspace(1, ages, _STARTS, endpoint=False).astype(int).tolist()})
        usual = [self._follow(self._x, start) for start in self.starts]
        self.by_start = np.zeros((len(self.starts), *usual[0].shape, ages, markets.width), np.float32)

        for unknown in range(markets.width):
            at_entry_only = 2 * places <= unknown < 4 * places
            for age in range(1 if at_entry_only else ages):
                x = self._x.copy()
                x[age : ages + 1 if age == ages - 1 else age + 1, unknown] += _STEP
                life.solve(self._conditions(x, age))
                for n, start in enumerate(self.starts):
                    if start <= age:
                        self.by_start[n, :, :, age, unknown] = (self._follow(x, start) - usual[n]) / _STEP
                tick()

    def _conditions(self, x: Array, changed: int | None = None) -> list[Conditions]:
        markets = self._markets
        prices = markets.prices(markets.decode(x)) or markets.prices(markets.decode(self._x))
        assert prices is not None
        if changed is None:
            return [Conditions(markets.models[0], prices[0])] * (markets.years - 1)
        conditions = list(self._base)
        for age in {max(changed - 1, 0), changed}:  # next year's price enters this year's rent
            conditions[age] = Conditions(markets.models[0], prices[age])
        return conditions

    def _entrants(self, x: Array) -> Array:
        unknowns = self._markets.unknowns(self._markets.decode(x), 0)
        return entrants(self._life.model, unknowns.entry_share, unknowns.entry_wealth)

    def _follow(self, x: Array, start: int) -> Array:
        model, places = self._life.model, self._markets.places
        rise = model.scenario.housing.max_ltv * (np.exp(x[start, :places]) - np.exp(self._x[start, :places]))
        mass = self._entrants(x) if start == 0 else self._masses[start]
        if start and rise.any():
            mass = Revaluation(model.space, np.outer(rise, model.space.houses), self._base[0].proceeds).forward(mass)
        ledger = self._life.follow(mass, start)
        sums = by_age(model, ledger, self._weights, ledger.stocks[-1, -1].sum(axis=(2, 3)))[:, : self._markets.sums]
        return sums.reshape(len(sums), -1) / self._per_survivor

    def matrix(self, cohorts: Cohorts, path: Path) -> Array:
        """The derivative of the sums at given cohort sizes, with the axes (year × sum × location, year × unknown)."""
        years, ages, width, sums = len(path.price), cohorts.ages, self._markets.width, self.by_start.shape[2]
        result = np.zeros((years, sums, years, width), np.float32)
        survivors = np.array([weights.event for weights in cohorts.weights(path)], np.float32)
        for born in range(1 - ages, years):
            first, last, seen = max(-born, 0), min(years - born, ages + 1), min(years - born, ages)
            lived = np.arange(first, last)
            response = self.by_start[np.searchsorted(self.starts, first, side="right") - 1, first:last]
            response = response * survivors[born + lived, lived, None, None, None]
            rows = result[born + first : born + last]
            rows[:, :, born + first : born + seen] += response[:, :, first:seen]
            rows[:, :, -1] += response[:, :, seen:].sum(axis=2)  # prices stay put after the last year
        return result.reshape(years * sums, years * width)
