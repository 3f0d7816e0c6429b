"""How one cohort's sums at each age respond to the unknowns at each age.

Cohorts near a balanced path are alike, so one on the pilot grid serves for all. A cohort that is surprised in mid-life
has had no time to prepare, so it gets the response of one that sets out from near that age. The changes are made at
some ages only, and the rest are interpolated. What they add up to is measured on the path's own grid, as most of a step
is smooth in time.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from natalis.equilibrium.ladder import pilot
from natalis.equilibrium.outcome import Equilibrium
from natalis.household.backends import Backend
from natalis.household.lifecycle import Life
from natalis.household.model import Model
from natalis.household.prices import Prices
from natalis.household.space import Array
from natalis.household.year import Conditions
from natalis.markets.aggregates import Aggregates
from natalis.markets.demography import Weights
from natalis.markets.parameters import Parameters
from natalis.scenario.schema import Scenario
from natalis.transitions.between_ages import averaging
from natalis.transitions.years import Markets

_STEP = 1e-3
# Saving up for fees makes many nodes nearly indifferent, and a difference across one that turns round is no slope.
_STEP_WITH_EDUCATION = 1e-7
_STARTS = 8  # ages from which a cohort sets out
_MOST_SOLVES = 500  # of a life, beyond which only some ages are changed
_YEARS_APART, _SOLVES_A_YEAR = 8, 8  # bounds on how many of a path's own cohorts are measured
_MOST_TOGETHER = 40  # unknowns of a year, beyond which each location is taken apart


def changed_ages(model: Model, unknowns: int) -> list[int]:
    """Every age, or those after the starts and either side of retirement and of the last."""
    ages, retired = len(model.space.ages), int(model.working.sum())
    if unknowns * ages <= _MOST_SOLVES:
        return list(range(ages))
    chosen = [0, *np.add(_starts(ages), 1), retired - 1, retired, ages - 2, ages - 1]
    return sorted(set(np.clip(chosen, 0, ages - 1).tolist()))


def is_taken_apart(locations: int, unknowns: int) -> bool:
    return locations > 1 and unknowns > _MOST_TOGETHER


def _starts(ages: int) -> list[int]:
    return sorted({0, *np.linspace(1, ages, _STARTS, endpoint=False).astype(int).tolist()})


class FromAge(NamedTuple):
    """The sums and responses, per survivor, of a cohort that sets out from `changed[0]`."""

    changed: list[int]
    usual: Array  # (age, sum × location)
    own: Array  # (age, sum × location, age in `changed`, slot)
    across: Array  # to the other locations' unknowns, on average near each age: (pair, age × sum × location)
    pairs: Array  # of an age in `changed` and an unknown, as places in that table
    lasting: Array | None = None  # to a change at every age, on the path's own grid: (age, sum × location, slot)


class Response(NamedTuple):
    """`slots` has the unknowns to which each location's sums respond most directly: its own and the nation's, or in a
    small economy all.
    """

    slots: Array
    by_start: list[FromAge]
    by_entry: dict[int, FromAge]  # cohorts of the path itself, by their year of entry
    measured_at: Array | None = None  # the path's coordinates then

    def balanced(self) -> Response:
        """Without what was measured along a path."""
        return Response(self.slots, self.by_start, {0: self.by_start[0]})


def on_balanced_path(around: Equilibrium, like: Markets, backend: Backend, tick: Callable[[], None]) -> Response:
    def cohort_on(scenario: Scenario) -> _Cohort:
        markets = _markets_of_a_life([Model(scenario)] * (len(like.model.space.ages) + 1), like)
        return _Cohort(markets, markets.encode(markets.steady(around.unknowns)).T, backend)

    cohort, starts = cohort_on(pilot(around.scenario)), _starts(len(like.model.space.ages))
    by_start = cohort.measure(starts, tick)
    if not is_taken_apart(like.model.space.locations, like.size):
        for n, lasting in enumerate(cohort_on(around.scenario).lasting(starts, tick)):
            by_start[n] = by_start[n]._replace(lasting=lasting)
    return Response(cohort.slots, by_start, {0: by_start[0]})


def along_path(known: Response, like: Markets, x: Array, backend: Backend, tick: Callable[[], None]) -> Response:
    """For a path that strays far from any balanced one: the entrants of some years, at the prices that they see."""
    rough = {model: Model(pilot(model.scenario)) for model in dict.fromkeys(like.models)}
    solves = len(known.by_start[0].changed) * like.size / 2
    count = max(int(min(like.years / _YEARS_APART, _SOLVES_A_YEAR * like.years / solves)), 2)
    by_entry = {}
    for born in np.unique(np.linspace(0, like.years - 1, count + 1).astype(int)[:-1]).tolist():
        years = np.minimum(born + np.arange(len(known.by_start[0].usual)), like.years - 1)
        markets = _markets_of_a_life([rough[like.models[year]] for year in years], like)
        (by_entry[born],) = _Cohort(markets, x[years], backend).measure([0], tick)
    return known._replace(by_entry=by_entry, measured_at=x)


def _markets_of_a_life(models: list[Model], like: Markets) -> Markets:
    markets = Markets(Parameters(models, like.parameters.before), like.passed)
    markets.sums = like.sums
    return markets


def _averaged_across(found: FromAge, unknowns: int, maturity: int) -> FromAge:
    """In place."""
    if len(found.pairs):
        (ages, width), (columns, of) = found.usual.shape, np.divmod(found.pairs, unknowns)
        means = averaging(found.changed, ages - 1, maturity)
        for unknown in np.unique(of):
            rows = (ages * columns[of == unknown, None] + np.arange(ages)).ravel()
            mean = means[np.ix_(rows, rows)] @ found.across[of == unknown].reshape(-1, width)
            found.across[of == unknown] = mean.reshape(-1, ages * width)
    return found


class _Cohort:
    """It enters in the first year of the markets."""

    def __init__(self, markets: Markets, x: Array, backend: Backend) -> None:
        self._markets, self._x, model, prices = markets, x, markets.model, markets.at(x)
        self._step, self._parameters = _STEP_WITH_EDUCATION if model.education else _STEP, Parameters([model])
        self._weights = Weights(model, prices.population_growth[0])
        # Where homes stand empty the rent cannot fall, so it is held far enough up for a step either way to show.
        room = 3 * (markets.at(x + self._step).price - prices.price)
        self._beyond_net_rent = np.maximum(prices.rent, room) - prices.net_rent
        prices = self._unbounded(prices)
        self._usual = [Conditions(own, prices.in_year(age)) for age, own in enumerate(markets.models[:-1])]
        self._backend, life = backend, Life(self._usual, backend, keep=True)
        self._lives = {backend: life}
        life.from_entry()
        self._masses, self._values, life.keep = list(life.masses), list(life.values), False
        self._seen = [set(market.seen_in_years()) for market, _ in markets.free for _ in range(market.count)]
        self.slots = self._slots(np.flatnonzero(list(map(bool, self._seen))))

    def measure(self, starts: list[int], tick: Callable[[], None]) -> list[FromAge]:
        width, usual = self._markets.size, [self._follow(self._lives[self._backend], start) for start in starts]
        changed = changed_ages(self._markets.model, width)
        anchors = [[start, *(age for age in changed if age > start)] for start in starts]
        found: list[dict[int, Array]] = [{} for _ in starts]

        def change(backend: Backend, task: tuple[int, int]) -> None:
            age, unknown = task
            life = self._lives[backend] = self._lives.get(backend) or Life(self._usual, backend)
            followed = [n for n, own in enumerate(anchors) if age in own]
            known = (age + 1, self._values[age + 1]) if age + 1 < len(self._values) else None
            life.solve(self._conditions(unknown, age), starts[followed[0]], known)
            for n in followed:
                slope = (self._follow(life, starts[n]) - usual[n]) / self._step
                found[n][anchors[n].index(age) * width + unknown] = slope.astype(np.float32)

        # In order of age, so that the policies after each change are still the usual ones.
        tasks = [(age, n) for age in sorted({*changed, *starts}) for n, years in enumerate(self._seen) if age in years]
        self._backend.each(change, tasks, self._markets.model, tick)
        return [self._split(own, sums, found.pop(0)) for own, sums in zip(anchors, usual, strict=True)]

    def lasting(self, starts: list[int], tick: Callable[[], None]) -> Array:
        """The responses to a change at every age, with the axes (start, age, sum × location, slot)."""
        markets, life = self._markets, self._lives[self._backend]
        usual, found = np.array([self._follow(life, start) for start in starts]), []
        for unknown in self.slots[0]:
            x = self._x.copy()
            x[:, unknown] += self._step
            prices = markets.at(self._x if markets.refusal(markets.at(x)) else x)
            life.solve([Conditions(markets.model, self._unbounded(prices).in_year(0))] * len(self._usual))
            found.append((np.array([self._follow(life, start) for start in starts]) - usual) / self._step)
            tick()
        return np.stack(found, axis=-1)

    def _slots(self, seen: Array) -> Array:
        local = self._markets.by_location()
        if not is_taken_apart(len(local), self._markets.size):
            return np.tile(seen, (len(local), 1))
        return np.array([np.r_[own[np.isin(own, seen)], np.setdiff1d(seen, local)] for own in local])

    def _split(self, changed: list[int], usual: Array, slopes: dict[int, Array]) -> FromAge:
        (places, width), ages = self.slots.shape, len(usual)
        own = np.zeros((ages, len(self._markets.sums), places, len(changed), width), np.float32)
        for pair, slope in slopes.items():
            column, unknown = divmod(pair, self._markets.size)
            where, slot = (self.slots == unknown).nonzero()
            by_place = slope.reshape(own.shape[:3])
            own[:, :, where, column, slot[0]] = by_place[:, :, where]
            by_place[:, :, where] = 0
        pairs = sorted(pair for pair, slope in slopes.items() if slope.any())
        across = np.array([slopes[pair].ravel() for pair in pairs], np.float32)
        found = FromAge(changed, usual, own.reshape(ages, -1, len(changed), width), across, np.array(pairs, int))
        return _averaged_across(found, self._markets.size, self._markets.scenario.life.child_maturity)

    def _conditions(self, unknown: int, changed: int) -> list[Conditions]:
        markets, x = self._markets, self._x.copy()
        conditions = list(self._usual)
        x[changed : None if changed == len(conditions) - 1 else changed + 1, unknown] += self._step
        if not markets.refusal(prices := markets.at(x)):
            for age in {max(changed - 1, 0), changed}:  # households may see next year's unknowns
                conditions[age] = Conditions(markets.models[age], self._unbounded(prices).in_year(age))
        return conditions

    def _unbounded(self, prices: Prices) -> Prices:
        return prices.replace(rent=prices.net_rent + self._beyond_net_rent)

    def _follow(self, life: Life, start: int) -> Array:
        mass = self._masses[start]
        if start and (surprise := life.years[start].conditions.revaluation_after(self._usual[start - 1])):
            mass = surprise.forward(mass)
        ledger = life.follow(mass, start) if start else life.from_entry()
        totals = Aggregates(self._parameters, self._usual[0].prices, ledger, self._weights)
        return self._markets.by_age(totals).reshape(len(self._weights.event), -1) / self._weights.event[:, None]
