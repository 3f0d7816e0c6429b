"""The implicit KFE step, g_new = (I − ΔAᵀ)⁻¹ g, with the generator's diagonals formed from the drift as needed."""

from __future__ import annotations

import numpy as np
from numba import prange

from natalis.household import ledger
from natalis.household.fast import hjb
from natalis.household.fast.jit import allocating, inline, kernel, routine
from natalis.household.fast.simd import LANES, Vec, any_lane, load, maximum, spread, store
from natalis.household.fast.spending import rented_surplus, space_ratio
from natalis.household.space import Array

_STOCKS = len(ledger.STOCKS)


@kernel
def kfe_steps(
    mass: Array,
    drift: Array,
    stocks: Array,
    status: Array,
    group: Array,
    cash: Array,
    traits: Array,
    numbers: Array,
    wealth: Array,
    houses: Array,
    rent: Array,
    house_cash: Array,
    next_house: Array,
    slide_rate: Array,
) -> Array:
    """Carry the packed `mass` through the steps of `drift` in place. Its sums go to `stocks`, and back by lane."""
    locations, groups, steps = mass.shape[0], mass.shape[1], len(drift)
    sums = np.empty((locations, groups, steps, _STOCKS, LANES))
    for block in prange(locations * groups):
        i, g = np.int64(block) // groups, np.int64(block) % groups
        _block(
            mass[i, g], drift, sums[i, g], i, g, cash, traits[min(i, len(traits) - 1)], numbers, wealth, houses,
            rent[i], house_cash[i], next_house, slide_rate,
        )  # fmt: skip
    _collect(sums, stocks, status, group)
    return sums


@routine
def _collect(sums: Array, stocks: Array, status: Array, group: Array) -> None:
    for i in range(sums.shape[0]):
        for column in range(len(status)):
            for s in range(sums.shape[2]):
                for stock in range(_STOCKS):
                    stocks[s, stock, i, status[column], group[column]] += sums[
                        i, column // LANES, s, stock, column % LANES
                    ]


@inline
def _add(sums: Array, s: int, stock: int, amount: Vec) -> None:
    store(sums, (s, stock), load(sums, (s, stock)) + amount)


@allocating
def _block(
    mass: Array,
    drift: Array,
    sums: Array,
    i: int,
    g: int,
    cash: Array,
    traits: Array,
    numbers: Array,
    wealth: Array,
    houses: Array,
    rent: float,
    house_cash: Array,
    next_house: Array,
    slide_rate: Array,
) -> None:
    count, points = len(houses), len(wealth)
    step, interest, floor_h = numbers[hjb.STEP], numbers[hjb.INTEREST], spread(numbers[hjb.FLOOR_H])
    floor_c, goods = load(traits, (hjb.FLOOR_C, g)), 1.0 / load(traits, (hjb.PRICE_C, g))
    need_c, need_h = load(traits, (hjb.NEED_C, g)), load(traits, (hjb.NEED_H, g))
    ratio, cap_h = (
        space_ratio(load(traits, (hjb.WEIGHT, g)), rent, numbers[hjb.SIGMA]),
        numbers[hjb.RENTAL_CAP] - need_h,
    )
    reach = np.zeros(points + 1)  # Δ over the gap below each node
    for j in range(1, points):
        reach[j] = step / (wealth[j] - wealth[j - 1])
    inverse_pivot = np.empty((points, LANES))
    direction = 1 if (next_house > np.arange(count)).any() else -1
    sums.fill(0.0)

    for s in range(len(drift)):
        for turn in range(count):
            k = turn if direction > 0 else count - 1 - turn  # so that the house that feeds this one is ready first
            feeder = k - direction if 0 <= k - direction < count and next_house[k - direction] == k else k
            feed = step * slide_rate[feeder] if feeder != k else 0.0
            speeds, hold = drift[s, i, g, k], 1 + step * slide_rate[k]

            # Elimination upwards. Pivots depend on each other only where two neighbours drift together.
            rising, below, inverse = spread(0.0), spread(0.0), spread(0.0)
            for j in range(points):
                speed = load(speeds, (j,))
                up, down = maximum(0.0, speed) * reach[j + 1], maximum(0.0, -speed) * reach[j]
                pivot = hold + up + down
                if any_lane(rising * down > 0.0):
                    pivot -= rising * down * inverse
                inverse = 1.0 / pivot
                below = (load(mass, (k, j)) + feed * load(mass, (feeder, j))) * inverse + (rising * inverse) * below
                store(mass, (k, j), below)
                store(inverse_pivot, (j,), inverse)
                rising = up

            # Substitution downwards, with the sums.
            own_rent = rent if k == 0 else 0.0
            spare_at_zero = hjb.spare_at_wall(cash, traits, i, g, house_cash[k], own_rent)
            falling = here = present = held = spent = space = transfer = spread(0.0)
            for j in range(points - 1, -1, -1):
                speed = load(speeds, (j,))
                here = load(mass, (k, j)) + (falling * load(inverse_pivot, (j,))) * here
                store(mass, (k, j), here)
                falling = maximum(0.0, -speed) * reach[j]
                spare = spare_at_zero + interest * wealth[j] - speed
                if j == 0:
                    transfer = maximum(0.0, floor_c + own_rent * floor_h - spare)
                    spare += transfer
                present, held, spent = present + here, held + wealth[j] * here, spent + spare * here
                if k == 0:
                    space += rented_surplus(spare, rent, ratio, floor_c, floor_h, cap_h) * here

            _add(sums, s, ledger.MASS, present)
            _add(sums, s, ledger.WEALTH, held)
            _add(sums, s, ledger.CONSUMPTION, goods * (need_c * present + spent - own_rent * space))
            _add(sums, s, ledger.SAFETY_NET, transfer * here)
            _add(sums, s, ledger.AT_TOP, load(mass, (k, points - 1)))
            if k == 0:
                _add(sums, s, ledger.RENTED, need_h * present + space)
            else:
                _add(sums, s, ledger.OWNERS, present)
                _add(sums, s, ledger.OWNED, houses[k] * present)
                if slide_rate[k] == 0:
                    _add(sums, s, ledger.STRANDED, houses[k] * present)
