"""The first-order and Kuhn–Tucker conditions of section 3.2 of the paper, read off a policy and a value."""

from __future__ import annotations

import numpy as np

from natalis.household.model import LARGEST_SURPLUS
from natalis.household.space import Array
from natalis.household.year import Policy, Year

_AT_LIMIT = 1e-9


def kuhn_tucker_gaps(year: Year, value: Array, drift: Array, policy: Policy) -> dict[str, Array]:
    """Relative violations at every node, by the name of their check."""
    tastes, sigma, wealth = year.scenario.preferences, year.model.sigma, year.space.wealth
    need_c, need_h, weight, _, price, weight_c, _ = year.traits
    renter = year.space.houses[:, None] == 0
    goods = policy.consumption - need_c
    space = np.where(renter, policy.rented - need_h, tastes.housing_floor)
    room = np.where(renter, year.scenario.housing.max_rental_size - policy.rented, np.inf)
    goods_floored, space_floored = (
        goods < tastes.consumption_floor + _AT_LIMIT,
        space < tastes.housing_floor + _AT_LIMIT,
    )
    capped = room < _AT_LIMIT

    # What a unit of money yields in each use, and so the most that more money and the least that less would change.
    of_goods = weight_c / price * np.maximum(goods, _AT_LIMIT) ** -sigma
    of_space = weight * np.maximum(space, _AT_LIMIT) ** -sigma / year.conditions.prices.rent[:, None, None, None]
    from_more = np.maximum(of_goods, np.where(renter & ~capped, of_space, 0))
    from_less = np.minimum(np.where(goods_floored, np.inf, of_goods), np.where(space_floored, np.inf, of_space))

    slope = np.maximum(np.diff(value) / np.diff(wealth), LARGEST_SURPLUS**-sigma)
    below, above = (np.pad(slope, [(0, 0)] * 3 + [side], mode="edge") for side in ((1, 0), (0, 1)))
    shadow = np.where(drift < 0, below, np.where(drift > 0, above, np.minimum(from_less, from_more)))
    # A slope is a difference of values, and is known no better than their rounding.
    noise = 1e-13 * np.abs(value).max(axis=-1, keepdims=True) / np.gradient(wealth)

    def excess(high: Array, low: Array, where: Array) -> Array:
        both = np.minimum(high, low)
        return np.where(where, np.maximum(high - low - noise, 0) / both, 0)

    def apart(a: Array, b: Array, where: Array) -> Array:
        return excess(np.maximum(a, b), np.minimum(a, b), where)

    still = drift == 0
    return {
        "first_order_conditions": np.maximum(
            apart(of_goods, shadow, ~goods_floored), apart(of_space, shadow, ~space_floored & ~capped)
        ),
        "kuhn_tucker_wall": np.maximum(
            excess(above, from_less, still & (wealth < wealth[-1])), excess(from_more, below, still & (wealth > 0))
        ),
        "kuhn_tucker_floors": np.maximum.reduce(
            [
                excess(of_goods, shadow, goods_floored),
                excess(of_space, shadow, renter & space_floored & ~capped),
                tastes.consumption_floor - goods,
                tastes.housing_floor - space,
            ]
        ),
        "kuhn_tucker_rental_cap": np.maximum(excess(shadow, of_space, capped & ~space_floored), -room),
    }
