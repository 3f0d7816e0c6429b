"""The implicit HJB step by sweeps, with no linear algebra: (12) of the paper.

At one node, moving towards the neighbour n with the slope p = (W − W_n)/gap must satisfy

    (1 + Δλ)·(W_n + gap·p) = known + Δ·H(p),

which is one scalar equation once W_n is known. A sweep upwards tries moving down, and a sweep downwards tries moving
up. When q ≥ γ no two neighbours drift towards each other, so those two sweeps are exact; otherwise they repeat.
"""

from __future__ import annotations

from math import nan

import numpy as np
from numba import prange

from natalis.household.fast.jit import inline, kernel, routine
from natalis.household.fast.simd import LANES, Vec, any_lane, load, maximum, minimum, spread, store, where
from natalis.household.fast.spending import (
    Budget,
    Curve,
    make_budget,
    make_curve,
    move_by_formula,
    move_by_iteration,
    piece_at,
    stand_still,
)
from natalis.household.space import Array

# The rows of `traits`, and the entries of `numbers`.
NEED_C, NEED_H, WEIGHT, GLOW_WEIGHT, FLOOR_C, PRICE_C, SCALE, CONSTANT = range(8)
SIGMA, FLOOR_H, RENTAL_CAP, PREMIUM, STEP, INTEREST, HALF_DISCOUNT = range(7)


@kernel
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
) -> None:
    """Take the packed `value` back in place, by as many steps as `drift` has room for along its first axis."""
    groups = value.shape[1]
    for block in prange(value.shape[0] * groups):
        i, g = np.int64(block) // groups, np.int64(block) % groups
        _block(
            value[i, g], drift, i, g, cash, traits[min(i, len(traits) - 1)], death, numbers, wealth, houses, rent[i],
            house_cash[i], next_house, slide_rate, glow[i],
        )  # fmt: skip


@inline
def spare_at_wall(cash: Array, traits: Array, i: int, g: int, house_cash: float, rent: float) -> Vec:
    """What is left at x = 0 once needs are met. An owner's rent is 0."""
    return load(cash, (i, g)) + house_cash - load(traits, (NEED_C, g)) - rent * load(traits, (NEED_H, g))


@routine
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
) -> None:
    """One location and one group of columns. Between steps `value` holds W over its scale, and V only at the end."""
    count, points = len(houses), len(wealth)
    sigma, step, interest, half_discount = numbers[SIGMA], numbers[STEP], numbers[INTEREST], numbers[HALF_DISCOUNT]
    curve = make_curve(sigma)
    weight, need_h = load(traits, (WEIGHT, g)), load(traits, (NEED_H, g))
    glow_weight = load(traits, (GLOW_WEIGHT, g)) * (half_discount * death)
    scale, constant = load(traits, (SCALE, g)), step * load(traits, (CONSTANT, g))
    still = np.empty((count, points, 2, LANES))
    known = np.empty((points, LANES))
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
            for j in range(points):
                later = carry * load(value, (k, j)) + (glow_weight * glow[k, j] + constant)
                store(known, (j,), later + slide * load(value, (after, j)))
            _sweeps(value[k], drift[s, i, g, k], known, still[k], 1 + slide, spare, wealth, numbers, budget, curve)

    for k in range(count):
        for j in range(points):
            store(value, (k, j), half_discount * scale * load(value, (k, j)))


@inline
def _sweeps(
    value: Array,
    drift: Array,
    known: Array,
    still: Array,
    hold: float,
    spare_at_zero: Vec,
    wealth: Array,
    numbers: Array,
    budget: Budget,
    curve: Curve,
) -> None:
    """Solve one column for W and its drift. `hold` is 1 + Δλ."""
    points, step, interest = len(wealth), numbers[STEP], numbers[INTEREST]
    piece = piece_at(spread(1.0), budget)
    for sweep in range(100 + 2 * points):
        down = sweep % 2 == 0
        changed = False
        neighbour = spread(0.0)
        for turn in range(points):
            j = turn if down else points - 1 - turn
            if sweep == 0:
                best, speed = (load(known, (j,)) + load(still, (j, 0))) * (1 / hold), spread(0.0)
                store(value, (j,), best)
                store(drift, (j,), speed)
            else:
                best, speed = load(value, (j,)), load(drift, (j,))
            if turn > 0:
                beside = j - 1 if down else j + 1
                gap, marginal = wealth[j] - wealth[beside], load(still, (j, 1))
                # A move's slope lies beyond the marginal utility of standing still, which bounds what it can gain.
                active = neighbour + gap * marginal > best
                if any_lane(active):
                    spare, lever = spare_at_zero + interest * wealth[j], hold * gap
                    excess = load(known, (j,)) - hold * neighbour
                    solved = False
                    slope = wanted = spare
                    if curve.sigma == 2:
                        # The piece of the node before is nearly always right.
                        for _ in range(2):
                            root, wanted = move_by_formula(excess, lever, spare, step, piece)
                            slope, found = root * root, piece_at(wanted, budget)
                            sound = (found.fixed == piece.fixed) & (found.slope == piece.slope)
                            if not any_lane(active & ~(sound & (root > 1e-6) & (wanted > 0.0))):
                                solved = True
                                break
                            piece = found
                    if not solved:
                        guess = (load(known, (j,)) - load(known, (beside,))) * (1 / lever)
                        slope, wanted = move_by_iteration(
                            excess, lever, spare, step, guess, marginal, active, budget, curve
                        )
                        piece = piece_at(wanted, budget)
                    moving = neighbour + gap * slope
                    new_speed = spare - piece.fixed - piece.slope * wanted
                    new_speed = minimum(0.0, new_speed) if down else maximum(0.0, new_speed)
                    if sweep > 0:
                        # A sound move beats standing still, even if rounding hides it; it need not beat another move.
                        active = active & ((speed == 0.0) | ~(moving <= best))
                        changed |= any_lane(active & (moving - best > 4e-16 * abs(best)))
                    best = where(active, moving, best)
                    store(value, (j,), best)
                    store(drift, (j,), where(active, new_speed, speed))
            neighbour = best
        if sweep > 0 and (interest >= 0 or not changed):
            return
    store(value, (0,), nan)
    store(drift, (0,), nan)
