"""The stage of `stages/location.py`, compiled.

Every origin sums the same exponentials, exp(ν·R_d − top), with its own odds. That takes one exp per destination
instead of one per pair. Where a sum underflows, that origin takes its exponentials afresh.
"""

from __future__ import annotations

from math import inf

import numpy as np
from numba import prange

from natalis.household.fast.functions import exp, interpolate, log, logit, split
from natalis.household.fast.jit import kernel, routine
from natalis.household.fast.simd import LANES, any_lane, load, maximum, spread, store, total
from natalis.household.fast.workspace import Workspace, packed_shape
from natalis.household.ledger import Ledger
from natalis.household.space import Array
from natalis.household.year import Year

# The rows of `kept`: ν·R − top; its exponential; and ν·M − top, by origin.
_ARRIVAL, _ODDS, _MOVER = range(3)
_UNDERFLOW = -500.0


class FastLocationChoice:
    def __init__(self, year: Year, workspace: Workspace) -> None:
        locations, groups, _, points, _ = shape = packed_shape(year)
        self._year = year
        self._stored = workspace.take(shape), workspace.take((3, locations, groups, points, LANES))
        # Only needed while a map runs, so every age can share it.
        self._movers = workspace.scratch.take((locations, groups, points, LANES))
        self._top = self._movers[0]

    def backward(self, value: Array) -> Array:
        year = self._year
        self._shared = (*self._stored, *year.conditions.sale, year.model.move_odds)
        _backward(value, *self._shared, self._top, year.model.stay_bonus, year.scenario.mobility.sensitivity)
        return value

    def forward(self, mass: Array, ledger: Ledger) -> Array:
        _forward(mass, *self._shared, self._movers, ledger.moves[self._year.index])
        return mass


@kernel
def _backward(
    value: Array,
    leave: Array,
    kept: Array,
    lower: Array,
    upper: Array,
    odds: Array,
    top: Array,
    stay_bonus: Array,
    sensitivity: float,
) -> None:
    locations, groups, _, points, _ = value.shape
    for node in prange(groups * points):
        g, j = np.int64(node) // points, np.int64(node) % points
        best = load(value, (0, g, 0, j))
        for d in range(1, locations):
            best = maximum(best, load(value, (d, g, 0, j)))
        store(top, (g, j), best)
        for d in range(locations):
            arrival = sensitivity * (load(value, (d, g, 0, j)) - best)
            store(kept, (_ARRIVAL, d, g, j), arrival)
            store(kept, (_ODDS, d, g, j), exp(arrival))
    for block in prange(locations * groups):
        i, g = np.int64(block) // groups, np.int64(block) % groups
        _stay_or_go(
            value[i, g], leave[i, g], kept, i, g, lower[i], upper[i], odds[i], top[g], stay_bonus[i], sensitivity
        )


@routine
def _stay_or_go(
    value: Array,
    leave: Array,
    kept: Array,
    i: int,
    g: int,
    lower: Array,
    upper: Array,
    odds: Array,
    top: Array,
    stay_bonus: float,
    sensitivity: float,
) -> None:
    houses, points, _ = value.shape
    mover_value = np.zeros((points, LANES))
    barred = 0.0 if odds.any() else -inf
    for d in range(len(odds)):
        for j in range(points):
            store(mover_value, (j,), load(mover_value, (j,)) + odds[d] * load(kept, (_ODDS, d, g, j)))
    for j in range(points):
        mover = log(maximum(1e-300, load(mover_value, (j,))))
        if barred == 0 and any_lane(mover < _UNDERFLOW):
            best, summed = spread(-inf), spread(0.0)
            for d in range(len(odds)):
                best = maximum(best, load(kept, (_ARRIVAL, d, g, j)) + np.log(odds[d]))
            for d in range(len(odds)):
                summed += exp(load(kept, (_ARRIVAL, d, g, j)) + np.log(odds[d]) - best)
            mover = best + log(summed)
        store(kept, (_MOVER, i, g, j), mover)
        store(mover_value, (j,), load(top, (j,)) + mover * (1 / sensitivity))
    for k in range(houses):
        for j in range(points):
            go = interpolate(mover_value, lower[k, j], upper[k, j]) + barred
            best, chance = logit(load(value, (k, j)) + stay_bonus, go, sensitivity)
            store(value, (k, j), best)
            store(leave, (k, j), chance)


@kernel
def _forward(
    mass: Array, leave: Array, kept: Array, lower: Array, upper: Array, odds: Array, movers: Array, moves: Array
) -> None:
    locations, groups = mass.shape[:2]
    underflowed = np.empty((locations, groups), np.bool_)
    flows = np.empty((locations, groups, locations))
    for block in prange(locations * groups):
        i, g = np.int64(block) // groups, np.int64(block) % groups
        underflowed[i, g] = _depart(mass[i, g], leave[i, g], kept[_MOVER, i, g], lower[i], upper[i], movers[i, g])
    for block in prange(locations * groups):
        d, g = np.int64(block) // groups, np.int64(block) % groups
        _arrive(mass[d, g, 0], kept, d, g, odds, movers, underflowed, flows[d, g])
    for d in range(locations):
        for g in range(groups):
            for i in range(locations):
                moves[i, d] += flows[d, g, i]


@routine
def _depart(mass: Array, leave: Array, mover: Array, lower: Array, upper: Array, movers: Array) -> bool:
    """Gather the movers at x_sold, and divide them by their sum of odds unless it underflowed."""
    houses, points, _ = mass.shape
    movers.fill(0.0)
    for k in range(houses):
        for j in range(points):
            here, chance = load(mass, (k, j)), load(leave, (k, j))
            store(mass, (k, j), here * (1.0 - chance))
            split(movers, lower[k, j], upper[k, j], here * chance)
    for j in range(points):
        if any_lane(load(mover, (j,)) < _UNDERFLOW):
            return True
    for j in range(points):
        store(movers, (j,), load(movers, (j,)) * exp(-load(mover, (j,))))
    return False


@routine
def _arrive(
    renters: Array, kept: Array, d: int, g: int, odds: Array, movers: Array, underflowed: Array, flows: Array
) -> None:
    for i in range(len(odds)):
        flow = spread(0.0)
        if odds[i, d] > 0:
            for j in range(len(renters)):
                if underflowed[i, g]:
                    share = exp(load(kept, (_ARRIVAL, d, g, j)) + np.log(odds[i, d]) - load(kept, (_MOVER, i, g, j)))
                else:
                    share = odds[i, d] * load(kept, (_ODDS, d, g, j))
                arriving = share * load(movers, (i, g, j))
                store(renters, (j,), load(renters, (j,)) + arriving)
                flow += arriving
        flows[i] = total(flow)
