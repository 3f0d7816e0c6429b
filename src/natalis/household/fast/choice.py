"""Any stage of `stages/choice.py`, compiled. Options lead to other columns, so here the lanes run over wealth."""

from __future__ import annotations

import numpy as np
from numba import prange

from natalis.household.fast.functions import log, logit
from natalis.household.fast.jit import allocating, early_kernel, inline, kernel
from natalis.household.fast.simd import LANES, Vec, load, maximum, spread, store, where
from natalis.household.fast.workspace import Workspace, group_count, lane_columns
from natalis.household.ledger import Ledger
from natalis.household.space import Array
from natalis.household.stages.choice import COLUMN, FORCED, ORDER, PAY, PRIOR, RAMP, VALUE, Choice

_ONE = np.uint32(1)


class FastChoice:
    def __init__(self, stage: Choice, workspace: Workspace) -> None:
        self._stage, self._source, self._menu = stage, stage.depends_on(), stage.menu()
        _, _, houses, points = stage.year.shape
        self._chances = workspace.take((*self._menu.shape[:3], houses, group_count(points), LANES))
        gained = len(stage.choosers) * stage.keeps_gain
        self._gains = workspace.take((len(self._menu), gained, *self._chances.shape[3:]))
        self._fixed = (fixed := stage.fixed_chances()) is not None
        if fixed is not None:  # in memory of their own, as the next life to be solved takes over the workspace
            by_lane = np.moveaxis(fixed, 0, 2)[..., lane_columns(points)]
            self._chances = np.ascontiguousarray(by_lane.reshape(self._chances.shape))

    @property
    def chances(self) -> Array:
        """With the axes of the plain stage's."""
        by_node = self._chances.reshape(*self._chances.shape[:4], -1)
        return np.moveaxis(by_node[..., : self._stage.year.shape[3]], 2, 0)

    def backward(self, value: Array) -> Array:
        stage = self._stage
        if (source := stage.depends_on()) is not self._source:
            self._source, self._menu = source, stage.menu()
        self._shared = self._chances, self._gains, self._menu, stage.choosers, stage.year.space.wealth
        _backward(value, *self._shared, float(stage.sensitivity()), self._fixed)
        return value

    def forward(self, mass: Array, ledger: Ledger) -> Array:
        sums = np.empty((3, *self._menu.shape[:3]))
        _forward(mass, *self._shared, sums)
        self._stage.tally(sums[0], sums[1], ledger)
        if self._stage.keeps_gain:
            self._stage.tally_gain(sums[2, :, :, 0], ledger)
        return mass


@inline
def _land(wealth: Array, pay: float, lower: Array, upper: Array) -> None:
    """The lottery of wealth − pay. Its nodes are unsigned, which spares a check for negative indices."""
    top, below = len(wealth) - 1, 0
    for j in range(len(wealth)):
        x = min(max(wealth[j] - pay, 0.0), wealth[top])
        while below < top - 1 and wealth[below + 1] <= x:
            below += 1
        lower[j], upper[j] = below, (x - wealth[below]) / (wealth[below + 1] - wealth[below])


@early_kernel
def _backward(
    value: Array, chances: Array, gains: Array, menu: Array, choosers: Array, wealth: Array, nu: float, fixed: bool
) -> None:
    for i in prange(len(value)):
        _choose(value[i], chances[i], gains[i], menu[i], choosers, wealth, nu, fixed)


@allocating
def _choose(
    value: Array, chances: Array, gains: Array, menu: Array, choosers: Array, wealth: Array, nu: float, fixed: bool
) -> None:
    count, options, houses, batches, _ = chances.shape
    points, nodes = len(wealth), batches * LANES
    result = np.empty((count, houses, batches, LANES))  # written back last, as one chooser may be another's option
    worth, can_pay = np.zeros((options, houses, batches, LANES)), np.zeros((options + 1, batches, LANES))
    results, worths = result.reshape(count, houses, nodes), worth.reshape(options, houses, nodes)
    shares, lower, upper = can_pay.reshape(options + 1, nodes), np.empty(points, np.uint32), np.empty(points)
    newest = np.empty((options, LANES))
    for c in range(count):
        for rank in range(options):
            o = int(menu[c, rank, ORDER])
            g, lane = divmod(np.uint32(menu[c, o, COLUMN]), np.uint32(LANES))
            pay, cost, bonus = menu[c, o, PAY], menu[c, o, RAMP], menu[c, o, VALUE]
            for j in range(points):
                shares[rank, j] = 1.0 if cost == 0 else 0.0
                if cost > 0 and wealth[j] > cost:
                    shares[rank, j] = min((wealth[j] - cost) / (wealth[j] - wealth[j - 1]), 1.0)
            if pay == 0:
                for k in range(houses):
                    for j in range(points):
                        worths[rank, k, j] = value[g, k, j, lane] + bonus
                continue
            _land(wealth, pay, lower, upper)
            for k in range(houses):
                for j in range(points):
                    low, high = value[g, k, lower[j], lane], value[g, k, lower[j] + _ONE, lane]
                    worths[rank, k, j] = low + upper[j] * (high - low) + bonus
        if options == 2 and not fixed and menu[c, 0, RAMP] == 0 and menu[c, 1, RAMP] == 0:
            _yes_or_no(result, chances, gains, c, worth, menu, nu)
            continue
        for k in range(houses):
            for b in range(batches):
                if fixed:
                    store(result, (c, k, b), _given(chances, c, k, b, worth, menu, nu))
                else:
                    store(result, (c, k, b), _settle(chances, c, k, b, worth, newest, can_pay, menu, nu))
                if len(gains):
                    gain = spread(0.0)
                    for rank in range(1, options):
                        more = load(worth, (rank, k, b)) - load(worth, (0, k, b))
                        gain += load(chances, (c, int(menu[c, rank, ORDER]), k, b)) * more
                    store(gains, (c, k, b), gain)
    for c in range(count):
        g, lane = divmod(np.uint32(choosers[c]), np.uint32(LANES))
        for k in range(houses):
            for j in range(points):
                value[g, k, j, lane] = results[c, k, j]


@inline
def _yes_or_no(result: Array, chances: Array, gains: Array, c: int, worth: Array, menu: Array, nu: float) -> None:
    """A whole chooser, between two options that everyone can afford. Births in sequence are mostly this."""
    no, yes, prior_no, prior_yes = (
        menu[c, 0, FORCED],
        menu[c, 1, FORCED],
        menu[c, 0, PRIOR] / nu,
        menu[c, 1, PRIOR] / nu,
    )
    free, gaining = 1.0 - no - yes, len(gains) > 0
    for k in range(worth.shape[1]):
        for b in range(worth.shape[2]):
            first, second = load(worth, (0, k, b)), load(worth, (1, k, b))
            best, chosen = logit(first + prior_no, second + prior_yes, nu)
            chance = free * chosen + yes
            store(result, (c, k, b), no * first + yes * second + free * best)
            store(chances, (c, 0, k, b), free * (1.0 - chosen) + no)
            store(chances, (c, 1, k, b), chance)
            if gaining:
                store(gains, (c, k, b), chance * (second - first))


@inline
def _settle(
    chances: Array, c: int, k: int, b: int, worth: Array, newest: Array, can_pay: Array, menu: Array, nu: float
) -> Vec:
    """Eight nodes' value and chances. Options join one at a time, C_r = LSE{C_{r−1}, option r}, in order of cost."""
    options, summed, free = menu.shape[1], spread(0.0), 1.0
    chosen = before = load(worth, (0, k, b)) + menu[c, int(menu[c, 0, ORDER]), PRIOR] / nu
    for rank in range(options):
        o, own = int(menu[c, rank, ORDER]), load(worth, (rank, k, b))
        if menu[c, o, FORCED] > 0:
            summed, free = summed + menu[c, o, FORCED] * own, free - menu[c, o, FORCED]
        if rank:
            best, chance = logit(before, own + menu[c, o, PRIOR] / nu, nu)
            share = load(can_pay, (rank, b))
            chosen, before = where(share == 1.0, best, chosen + share * (best - before)), best
            store(newest, (rank,), chance)
    looking = spread(0.0)
    for rank in range(options - 1, -1, -1):
        o, chance = int(menu[c, rank, ORDER]), load(newest, (rank,)) if rank else spread(1.0)
        pool = looking + (load(can_pay, (rank, b)) - load(can_pay, (rank + 1, b)))
        store(chances, (c, o, k, b), free * pool * chance + menu[c, o, FORCED])
        looking = pool * (1.0 - chance)
    return summed + free * chosen


@inline
def _given(chances: Array, c: int, k: int, b: int, worth: Array, menu: Array, nu: float) -> Vec:
    """Eight nodes' value at fixed chances, with the mean taste shock of those who choose each option."""
    summed, free = spread(0.0), 1.0
    for o in range(menu.shape[1]):
        free -= menu[c, o, FORCED]
    for rank in range(menu.shape[1]):
        o = int(menu[c, rank, ORDER])
        chance = load(chances, (c, o, k, b))
        chosen = maximum(0.0, chance - menu[c, o, FORCED])
        shock = (menu[c, o, PRIOR] - log(maximum(1e-300, chosen * (1 / max(free, 1e-16))))) * (1 / nu)
        summed += chance * load(worth, (rank, k, b)) + chosen * shock
    return summed


@kernel
def _forward(
    mass: Array, chances: Array, gains: Array, menu: Array, choosers: Array, wealth: Array, sums: Array
) -> None:
    for i in prange(len(mass)):
        _move(mass[i], chances[i], gains[i], menu[i], choosers, wealth, sums[:, i])


@allocating
def _move(mass: Array, chances: Array, gains: Array, menu: Array, choosers: Array, wealth: Array, sums: Array) -> None:
    """`sums` gets the mass that takes each option, what it pays, and under the first option the gain."""
    count, options, houses, batches, _ = chances.shape
    points, by_node = len(wealth), chances.reshape(count, options, houses, batches * LANES)
    held, lower, upper = np.empty((count, houses, points)), np.empty(points, np.uint32), np.empty(points)
    taking = np.empty(points)
    for c in range(count):
        g, lane = divmod(np.uint32(choosers[c]), np.uint32(LANES))
        for k in range(houses):
            for j in range(points):
                held[c, k, j], mass[g, k, j, lane] = mass[g, k, j, lane], 0.0
        if len(gains):
            gain = gains[c].reshape(houses, batches * LANES)
            taking.fill(0.0)
            for k in range(houses):
                for j in range(points):
                    taking[j] += held[c, k, j] * gain[k, j]
            sums[2, c, 0] = taking.sum()
    for c in range(count):
        for o in range(options):
            g, lane = divmod(np.uint32(menu[c, o, COLUMN]), np.uint32(LANES))
            pay = menu[c, o, PAY]
            taking.fill(0.0)
            if pay != 0:
                _land(wealth, pay, lower, upper)
            for k in range(houses):
                for j in range(points):
                    moved = held[c, k, j] * by_node[c, o, k, j]
                    taking[j] += moved
                    if pay == 0:
                        mass[g, k, j, lane] += moved
                    else:
                        mass[g, k, lower[j], lane] += (1 - upper[j]) * moved
                        mass[g, k, lower[j] + _ONE, lane] += upper[j] * moved
            number = amount = 0.0
            for j in range(points):
                number, amount = (
                    number + taking[j],
                    amount + taking[j] * min(max(pay, wealth[j] - wealth[-1]), wealth[j]),
                )
            sums[0, c, o], sums[1, c, o] = number, amount
