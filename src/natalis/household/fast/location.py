"""The stage of `stages/location.py`, compiled.

Every origin sums the same exponentials, exp(ν·R_d − top), with its own odds, so the sums, the arrivals and the flows
are matrix products. Where a sum underflows, that origin takes its exponentials afresh.
"""

from __future__ import annotations

from math import inf

import numpy as np
from numba import prange

from natalis.household.fast.functions import exp, interpolate, log, logits, split
from natalis.household.fast.jit import allocating, early_kernel, inline, kernel, routine
from natalis.household.fast.simd import LANES, Vec, any_lane, load, maximum, spread, store, total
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
        _forward(mass, *self._shared, self._year.model.arrival_odds, self._movers, ledger.moves[self._year.index])
        return mass


@early_kernel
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
        for first in range(0, locations, 6):
            sums = _six_sums(odds, first, kept[_ODDS], g, j)
            for i in range(first, min(first + 6, locations)):
                store(kept, (_MOVER, i, g, j), sums[i - first])
    for block in prange(locations * groups):
        i, g = np.int64(block) // groups, np.int64(block) % groups
        _stay_or_go(
            value[i, g], leave[i, g], kept, i, g, lower[i], upper[i], odds[i], top[g], stay_bonus[i], sensitivity
        )


@inline
def _six_sums(weights: Array, first: int, terms: Array, g: int, j: int) -> tuple[Vec, ...]:
    """Six rows of weights·terms at one node, which is as many as stay in registers. The last row repeats.

    BLAS would do this on threads of its own, which fight the kernels' for the cores.
    """
    last = len(weights) - 1
    rows = first, min(first + 1, last), min(first + 2, last), min(first + 3, last), min(first + 4, last)
    a = b = c = d = e = f = spread(0.0)
    for k in range(len(weights)):
        term = load(terms, (k, g, j))
        a, b, c = a + weights[rows[0], k] * term, b + weights[rows[1], k] * term, c + weights[rows[2], k] * term
        d, e = d + weights[rows[3], k] * term, e + weights[rows[4], k] * term
        f += weights[min(first + 5, last), k] * term
    return a, b, c, d, e, f


@allocating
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
    mover_value, go = np.empty((points, LANES)), np.empty((points, LANES))
    barred = 0.0 if odds.any() else -inf
    for j in range(points):
        mover = log(maximum(1e-300, load(kept, (_MOVER, i, g, j))))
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
            store(value, (k, j), load(value, (k, j)) + stay_bonus)
            store(go, (j,), interpolate(mover_value, lower[k, j], upper[k, j]) + barred)
        logits(value[k], go, leave[k], 0, sensitivity)


@kernel
def _forward(
    mass: Array,
    leave: Array,
    kept: Array,
    lower: Array,
    upper: Array,
    odds: Array,
    transposed: Array,
    movers: Array,
    moves: Array,
) -> None:
    locations, groups = mass.shape[:2]
    underflowed = np.empty((locations, groups), np.bool_)
    for block in prange(locations * groups):
        i, g = np.int64(block) // groups, np.int64(block) % groups
        underflowed[i, g] = _depart(mass[i, g], leave[i, g], kept[_MOVER, i, g], lower[i], upper[i], movers[i, g])
    _arrive_afresh(mass, kept, odds, movers, underflowed, moves)
    parts = max((locations + 3) // 4, 2)
    for part in prange(parts):
        _arrive(mass, kept[_ODDS], transposed, movers, np.int64(part), parts)
        if 4 * np.int64(part) < locations:
            _count(kept[_ODDS], odds, movers, moves, 4 * np.int64(part))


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
def _arrive_afresh(mass: Array, kept: Array, odds: Array, movers: Array, underflowed: Array, moves: Array) -> None:
    """The movers whose sums underflowed, who then leave `movers`."""
    for i in range(len(odds)):
        for g in range(underflowed.shape[1]):
            for j in range(movers.shape[2] if underflowed[i, g] else 0):
                for d in range(len(odds)):
                    if odds[i, d] > 0:
                        gain = load(kept, (_ARRIVAL, d, g, j)) + np.log(odds[i, d]) - load(kept, (_MOVER, i, g, j))
                        arriving = exp(gain) * load(movers, (i, g, j))
                        store(mass, (d, g, 0, j), load(mass, (d, g, 0, j)) + arriving)
                        moves[i, d] += total(arriving)
                store(movers, (i, g, j), 0.0)


@routine
def _arrive(mass: Array, pull: Array, transposed: Array, movers: Array, part: int, parts: int) -> None:
    """At one part of the nodes."""
    locations, groups, points, _ = pull.shape
    for node in range(groups * points * part // parts, groups * points * (part + 1) // parts):
        g, j = node // points, node % points
        for first in range(0, locations, 6):
            sums = _six_sums(transposed, first, movers, g, j)
            for d in range(first, min(first + 6, locations)):
                store(mass, (d, g, 0, j), load(mass, (d, g, 0, j)) + sums[d - first] * load(pull, (d, g, j)))


@routine
def _count(pull: Array, odds: Array, movers: Array, moves: Array, first: int) -> None:
    """The flows out of four locations."""
    locations, groups, points, _ = pull.shape
    last = locations - 1
    second, third, fourth = min(first + 1, last), min(first + 2, last), min(first + 3, last)
    for g in range(groups):
        for d in range(locations):
            a = b = c = e = spread(0.0)
            for j in range(points):
                there = load(pull, (d, g, j))
                a, b = a + there * load(movers, (first, g, j)), b + there * load(movers, (second, g, j))
                c, e = c + there * load(movers, (third, g, j)), e + there * load(movers, (fourth, g, j))
            sums = total(a), total(b), total(c), total(e)
            for i in range(first, fourth + 1):
                moves[i, d] += odds[i, d] * sums[i - first]
