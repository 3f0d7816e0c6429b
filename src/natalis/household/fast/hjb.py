"""The implicit HJB step by sweeps, with no linear algebra: (12) of the paper.

At one node, moving towards the neighbour n with the slope p = (W − W_n)/gap must satisfy

    (1 + Δλ)·(W_n + gap·p) = known + Δ·H(p),

which is one scalar equation once W_n is known. A sweep upwards tries moving down, and a sweep downwards tries moving
up. When q ≥ γ no two neighbours drift towards each other, so those two sweeps are exact; otherwise they repeat.
"""

from __future__ import annotations

from math import inf, nan
from typing import NamedTuple

import numpy as np
from numba import prange

from natalis.household.fast.jit import allocating, early_kernel, inline, routine
from natalis.household.fast.simd import LANES, Mask, Vec, any_lane, load, maximum, minimum, spread, store, where
from natalis.household.fast.spending import (
    Budget,
    Curve,
    Piece,
    at_slope,
    holds,
    make_budget,
    make_curve,
    move_by_formula,
    move_by_series,
    move_carefully,
    piece_at,
    stand_still,
)
from natalis.household.space import Array

# The rows of `traits`, and the entries of `numbers`.
NEED_C, NEED_H, WEIGHT, GLOW_WEIGHT, FLOOR_C, PRICE_C, SCALE, CONSTANT = range(8)
SIGMA, FLOOR_H, RENTAL_CAP, PREMIUM, STEP, INTEREST, HALF_DISCOUNT = range(7)


class Column(NamedTuple):
    """One step of one house. The arrays run over wealth."""

    value: Array
    drift: Array
    known: Array
    still: Array  # Δ times the utility of standing still, and its marginal utility
    wealth: Array
    hold: float  # 1 + Δλ
    spare_at_zero: Vec


@early_kernel
def hjb_steps(
    value: Array,
    drift: Array,
    death: float,
    cash: Array,
    traits: Array,
    numbers: Array,
    wealth: Array,
    houses: Array,
    rent: Array,
    house_cash: Array,
    next_house: Array,
    slide_rate: Array,
    glow: Array,
    curved: bool | None,
) -> None:
    """Take the packed `value` back in place, by as many steps as `drift` has room for along its first axis.

    `curved` is None for σ = 2, which numba then compiles without what other values need.
    """
    groups = value.shape[1]
    for block in prange(value.shape[0] * groups):
        i, g = np.int64(block) // groups, np.int64(block) % groups
        _block(
            value[i, g], drift, i, g, cash, traits[min(i, len(traits) - 1)], death, numbers, wealth, houses, rent[i],
            house_cash[i], next_house, slide_rate, glow[i], curved,
        )  # fmt: skip


@inline
def spare_at_wall(cash: Array, traits: Array, i: int, g: int, house_cash: float, rent: float) -> Vec:
    """What is left at x = 0 once needs are met. An owner's rent is 0."""
    return load(cash, (i, g)) + house_cash - load(traits, (NEED_C, g)) - rent * load(traits, (NEED_H, g))


@allocating
def _block(
    value: Array,
    drift: Array,
    i: int,
    g: int,
    cash: Array,
    traits: Array,
    death: float,
    numbers: Array,
    wealth: Array,
    houses: Array,
    rent: float,
    house_cash: Array,
    next_house: Array,
    slide_rate: Array,
    glow: Array,
    curved: bool | None,
) -> None:
    """One location and one group of columns. Between steps `value` holds W over its scale, and V only at the end."""
    count, points = len(houses), len(wealth)
    sigma, step, interest, half_discount = numbers[SIGMA], numbers[STEP], numbers[INTEREST], numbers[HALF_DISCOUNT]
    curve = make_curve(sigma)
    weight, need_h = load(traits, (WEIGHT, g)), load(traits, (NEED_H, g))
    glow_weight = load(traits, (GLOW_WEIGHT, g)) * (half_discount * death)
    scale, constant = load(traits, (SCALE, g)), step * load(traits, (CONSTANT, g))
    still = np.empty((count, points, 2, LANES))
    known, start = np.empty((points, LANES)), np.empty((points, 3, LANES))
    slides_up = (next_house > np.arange(count)).any()

    last = len(drift) - 1
    for s in range(last, -1, -1):
        carry = half_discount * (1 - death) * (1.0 / scale if s == last else spread(half_discount))
        for turn in range(count):
            k = count - 1 - turn if slides_up else turn  # so that the next house is ready first
            own_rent, floor_h, cap_h = rent, spread(numbers[FLOOR_H]), numbers[RENTAL_CAP] - need_h
            if k > 0:
                own_rent, floor_h = 0.0, maximum(floor_h, numbers[PREMIUM] * houses[k] - need_h)
                cap_h = floor_h
            budget = make_budget(sigma, load(traits, (FLOOR_C, g)), own_rent, weight, floor_h, cap_h)
            spare = spare_at_wall(cash, traits, i, g, house_cash[k], own_rent)
            if s == last:
                for j in range(points):
                    flow, marginal = stand_still(spare + interest * wealth[j], j == 0, budget, weight, sigma)
                    store(still, (k, j, 0), step * flow)
                    store(still, (k, j, 1), marginal)
            slide, after = step * slide_rate[k], next_house[k]
            hold = 1 + slide
            for j in range(points):
                later = carry * load(value, (k, j)) + (glow_weight * glow[k, j] + constant)
                later += slide * load(value, (after, j))
                store(known, (j,), later)
                store(value, (k, j), (later + load(still, (k, j, 0))) * (1 / hold))
            column = Column(value[k], drift[s, i, g, k], known, still[k], wealth, hold, spare)
            if curved is None:
                _sweeps(column, None, numbers, budget, curve)
            else:
                _starts(start, known, hold, wealth, sigma)
                _sweeps(column, start, numbers, budget, curve)

    for k in range(count):
        for j in range(points):
            store(value, (k, j), half_discount * scale * load(value, (k, j)))


@inline
def _starts(start: Array, known: Array, hold: float, wealth: Array, sigma: float) -> None:
    """p, z and U(z) in the gap below each node, were the value's slope that of `known`."""
    for j in range(1, len(wealth)):
        slope = (load(known, (j,)) - load(known, (j - 1,))) * (1 / (hold * (wealth[j] - wealth[j - 1])))
        store(start, (j, 0), maximum(1e-300, slope))
    for j in range(1, len(wealth)):
        wanted, flow = at_slope(load(start, (j, 0)), sigma)
        store(start, (j, 1), wanted)
        store(start, (j, 2), flow)


@inline
def _sweeps(column: Column, start: Array | None, numbers: Array, budget: Budget, curve: Curve) -> None:
    """Solve one column for W, which starts as that of standing still, and for its drift."""
    value, drift, known, still, wealth, hold, spare_at_zero = column
    last, step, interest = len(wealth) - 1, numbers[STEP], numbers[INTEREST]
    piece = piece_at(spread(1.0), budget)
    store(drift, (0,), 0.0)
    for sweep in range(102 + 2 * last):
        way, changed = 1 if sweep % 2 == 0 else -1, False
        j = 1 if way > 0 else last - 1
        while True:
            j, moved, slope, wanted = _run(column, start, j, way, sweep == 0, step, interest, piece, curve)
            changed |= moved
            if not 0 <= j <= last:
                break
            neighbour, gap, marginal = load(value, (j - way,)), wealth[j] - wealth[j - way], load(still, (j, 1))
            active, spare = neighbour + gap * marginal > load(value, (j,)), spare_at_zero + interest * wealth[j]
            excess = load(known, (j,)) - hold * neighbour
            guess = (load(known, (j,)) - load(known, (j - way,))) * (1 / (hold * gap))
            slope, wanted, piece = move_carefully(
                excess, hold * gap, spare, step, slope, wanted, guess, marginal, active, budget, curve
            )
            speed = spare - piece.fixed - piece.slope * wanted
            changed |= _take(value, drift, j, way, sweep == 0, interest < 0, active, neighbour + gap * slope, speed)[1]
            j += way
        if sweep > 0 and not changed:
            return
    store(value, (0,), nan)
    store(drift, (0,), nan)


@routine
def _run(
    column: Column,
    start: Array | None,
    j: int,
    way: int,
    first: bool,
    step: float,
    interest: float,
    piece: Piece,
    curve: Curve,
) -> tuple[int, bool, Vec, Vec]:
    """Sweep on from node j for as long as the piece holds, which is the loop that a pass spends most time in.

    Gives the node at which it stopped, whether values changed, and the p and z that failed there.
    """
    value, drift, known, still, wealth, hold, spare_at_zero = column
    neighbour, changed = load(value, (j - way,)), False
    while 0 <= j < len(wealth):
        gap, best = wealth[np.uint64(j)] - wealth[np.uint64(j - way)], load(value, (j,))
        # A move's slope lies beyond the marginal utility of standing still, which bounds what it can gain.
        active = neighbour + gap * load(still, (j, 1)) > best
        if any_lane(active):
            spare, excess = spare_at_zero + interest * wealth[np.uint64(j)], load(known, (j,)) - hold * neighbour
            if start is None:
                slope, wanted = move_by_formula(excess, hold * gap, spare, step, piece)
            else:
                slope, wanted = move_by_series(excess, hold * gap, spare, step, start, max(j, j - way), piece, curve)
            if not holds(piece, wanted, active):
                return j, changed, slope, wanted
            speed = spare - piece.fixed - piece.slope * wanted
            best, moved = _take(value, drift, j, way, first, interest < 0, active, neighbour + gap * slope, speed)
            changed |= moved
        elif first:
            store(drift, (j,), 0.0)
        neighbour, j = best, j + way
    return j, changed, neighbour, neighbour


@inline
def _take(
    value: Array, drift: Array, j: int, way: int, first: bool, watch: bool, active: Mask, moving: Vec, speed: Vec
) -> tuple[Vec, bool]:
    """Move where that is better. Gives the node's value and, if it is to `watch`, whether that rose."""
    speed, before = minimum(0.0, speed) if way > 0 else maximum(0.0, speed), load(value, (j,))
    if first:
        store(drift, (j,), where(active, speed, 0.0))
    else:
        # A sound move beats standing still, even if rounding hides it; it need not beat another move.
        old = load(drift, (j,))
        rival = where(old == 0.0, -inf, before)
        store(drift, (j,), where(active & ~(moving <= rival), speed, old))
        moving = maximum(rival, moving)
    best = where(active, moving, before)
    store(value, (j,), best)
    return best, watch and not first and any_lane(best - before > 4e-16 * abs(before))
