"""Any stage of `stages/choice.py`, compiled. Options lead to other columns, so here the lanes run over wealth."""

from __future__ import annotations

import numpy as np
from numba import prange

from natalis.household.fast.functions import log, logit
from natalis.household.fast.jit import inline, kernel, routine
from natalis.household.fast.simd import LANES, Vec, load, maximum, spread, store, where
from natalis.household.fast.workspace import Workspace, group_count, lane_columns
from natalis.household.ledger import Ledger
from natalis.household.space import Array
from natalis.household.stages.choice import COLUMN, FORCED, ORDER, PAY, RAMP, VALUE, Choice


class FastChoice:
    def __init__(self, stage: Choice, workspace: Workspace) -> None:
        self._stage, self._source, self._menu = stage, stage.depends_on(), stage.menu()
        _, _, houses, points = stage.year.shape
        self._chances = workspace.take((*self._menu.shape[:3], houses, group_count(points), LANES))
        self._fixed = (fixed := stage.fixed_chances()) is not None
        if fixed is not None:
            self._chances[:] = np.moveaxis(fixed, 0, 2)[..., lane_columns(points)]

    @property
    def chances(self) -> Array:
        """With the axes of the plain stage's."""
        by_node = self._chances.reshape(*self._chances.shape[:4], -1)
        return np.moveaxis(by_node[..., : self._stage.year.shape[3]], 2, 0)

    def backward(self, value: Array) -> Array:
        stage = self._stage
        if (source := stage.depends_on()) is not self._source:
            self._source, self._menu = source, stage.menu()
        self._shared = self._chances, self._menu, stage.choosers, stage.year.space.wealth
        _backward(value, *self._shared, float(stage.sensitivity()), self._fixed)
        return value

    def forward(self, mass: Array, ledger: Ledger) -> Array:
        sums = np.empty((2, *self._menu.shape[:3]))
        _forward(mass, *self._shared, sums)
        self._stage.tally(sums[0], sums[1], ledger)
        return mass


@routine
def _land(wealth: Array, pay: float, lower: Array, upper: Array) -> None:
    """The lottery of wealth − pay. Entries past the last node repeat it."""
    top, below = len(wealth) - 1, 0
    for j in range(len(lower)):
        x = min(max(wealth[min(j, top)] - pay, 0.0), wealth[top])
        while below < top - 1 and wealth[below + 1] <= x:
            below += 1
        lower[j] = below
        upper[j] = 0.0 if x == wealth[below] else (x - wealth[below]) / (wealth[below + 1] - wealth[below])


@kernel
def _backward(
    value: Array, chances: Array, menu: Array, choosers: Array, wealth: Array, sensitivity: float, fixed: bool
) -> None:
    for i in prange(len(value)):
        _choose(value[i], chances[i], menu[i], choosers, wealth, sensitivity, fixed)


@routine
def _choose(
    value: Array, chances: Array, menu: Array, choosers: Array, wealth: Array, sensitivity: float, fixed: bool
) -> None:
    count, options, houses, batches, _ = chances.shape
    result = np.empty((count, houses, batches, LANES))  # written back last, as one chooser may be another's option
    worth, can_pay = np.empty((houses, batches, options, LANES)), np.zeros((batches, options + 1, LANES))
    lower, upper = np.empty(batches * LANES, np.int64), np.empty(batches * LANES)
    for c in range(count):
        for rank in range(options):
            own = menu[c, int(menu[c, rank, ORDER])]
            g, lane = int(own[COLUMN]) // LANES, int(own[COLUMN]) % LANES
            _land(wealth, own[PAY], lower, upper)
            for j in range(len(lower)):
                share = 1.0
                if own[RAMP] > 0 and j < len(wealth):
                    share = min(max((wealth[j] - own[RAMP]) / (wealth[j] - wealth[j - 1]), 0.0), 1.0) if j else 0.0
                can_pay[j // LANES, rank, j % LANES] = share
                for k in range(houses):
                    low = value[g, k, lower[j], lane]
                    landed = low + upper[j] * (value[g, k, lower[j] + 1, lane] - low)
                    worth[k, j // LANES, rank, j % LANES] = landed + own[VALUE]
        for k in range(houses):
            for b in range(batches):
                store(result, (c, k, b), _settle(chances, c, k, b, worth, can_pay, menu, sensitivity, fixed))
    for c in range(count):
        for k in range(houses):
            for j in range(len(wealth)):
                value[choosers[c] // LANES, k, j, choosers[c] % LANES] = result[c, k, j // LANES, j % LANES]


@inline
def _settle(
    chances: Array, c: int, k: int, b: int, worth: Array, can_pay: Array, menu: Array, nu: float, fixed: bool
) -> Vec:
    """Eight nodes' value and chances. Options join one at a time, C_r = LSE{C_{r−1}, option r}, in order of cost."""
    options, summed, free = menu.shape[1], spread(0.0), 1.0
    for rank in range(options):
        o = int(menu[c, rank, ORDER])
        if fixed:
            chance = load(chances, (c, o, k, b))
            summed += chance * (load(worth, (k, b, rank)) - log(maximum(1e-300, chance)) * (1 / nu))
        elif menu[c, o, FORCED] > 0:
            summed, free = summed + menu[c, o, FORCED] * load(worth, (k, b, rank)), free - menu[c, o, FORCED]
    if not fixed:
        chosen = before = load(worth, (k, b, 0))
        for rank in range(1, options):
            best, newest = logit(before, load(worth, (k, b, rank)), nu)
            share = load(can_pay, (b, rank))
            chosen, before = where(share == 1.0, best, chosen + share * (best - before)), best
            store(worth, (k, b, rank), newest)
        summed, looking = summed + free * chosen, spread(0.0)
        for rank in range(options - 1, -1, -1):
            o, newest = int(menu[c, rank, ORDER]), load(worth, (k, b, rank)) if rank else spread(1.0)
            pool = looking + (load(can_pay, (b, rank)) - load(can_pay, (b, rank + 1)))
            store(chances, (c, o, k, b), free * pool * newest + menu[c, o, FORCED])
            looking = pool * (1.0 - newest)
    return summed


@kernel
def _forward(mass: Array, chances: Array, menu: Array, choosers: Array, wealth: Array, sums: Array) -> None:
    for i in prange(len(mass)):
        _move(mass[i], chances[i], menu[i], choosers, wealth, sums[0, i], sums[1, i])


@routine
def _move(mass: Array, chances: Array, menu: Array, choosers: Array, wealth: Array, taken: Array, paid: Array) -> None:
    count, options, houses = chances.shape[:3]
    held, lower, upper = np.empty((count, houses, len(wealth))), np.empty(len(wealth), np.int64), np.empty(len(wealth))
    for c in range(count):
        g, lane = choosers[c] // LANES, choosers[c] % LANES
        for k in range(houses):
            for j in range(len(wealth)):
                held[c, k, j], mass[g, k, j, lane] = mass[g, k, j, lane], 0.0
    for c in range(count):
        for o in range(options):
            g, lane, pay = int(menu[c, o, COLUMN]) // LANES, int(menu[c, o, COLUMN]) % LANES, menu[c, o, PAY]
            _land(wealth, pay, lower, upper)
            taken[c, o] = paid[c, o] = 0.0
            for j in range(len(wealth)):
                at_node = 0.0
                for k in range(houses):
                    taking = held[c, k, j] * chances[c, o, k, j // LANES, j % LANES]
                    mass[g, k, lower[j], lane] += (1 - upper[j]) * taking
                    mass[g, k, lower[j] + 1, lane] += upper[j] * taking
                    at_node += taking
                taken[c, o] += at_node
                paid[c, o] += at_node * min(max(pay, wealth[j] - wealth[-1]), wealth[j])
