"""The two stages of `stages/tenure.py`, compiled."""

from __future__ import annotations

from math import inf

import numpy as np
from numba import prange

from natalis.household.fast.functions import interpolate, logits, split
from natalis.household.fast.jit import allocating, early_kernel, inline, kernel
from natalis.household.fast.simd import LANES, Mask, Vec, load, spread, store, total, where
from natalis.household.fast.workspace import Workspace, lane_columns, packed_shape
from natalis.household.ledger import Ledger
from natalis.household.space import Array
from natalis.household.year import Year


def _barred(year: Year) -> Array:
    """0 where a house fits and −∞ where it does not. Axes (group, house, lane)."""
    return np.where(year.model.fits(year.index), 0.0, -inf)[lane_columns(year.shape[1])].swapaxes(1, 2).copy()


class FastKeepOrSell:
    def __init__(self, year: Year, workspace: Workspace) -> None:
        locations, groups, houses, *rest = packed_shape(year)
        self._year, self._barred = year, workspace.latest(year, _barred, year)
        self._sell = workspace.take((locations, groups, houses - 1, *rest))

    def backward(self, value: Array) -> Array:
        year = self._year
        _sale_backward(value, self._sell, *year.conditions.sale, self._barred, year.scenario.housing.tenure_sensitivity)
        return value

    def forward(self, mass: Array, ledger: Ledger) -> Array:
        _sale_forward(mass, self._sell, *self._year.conditions.sale)
        return mass


@early_kernel
def _sale_backward(value: Array, sell: Array, lower: Array, upper: Array, barred: Array, sensitivity: float) -> None:
    groups = value.shape[1]
    for block in prange(value.shape[0] * groups):
        i, g = np.int64(block) // groups, np.int64(block) % groups
        _keep_or_sell(value[i, g], sell[i, g], lower[i], upper[i], barred[g], sensitivity)


@allocating
def _keep_or_sell(value: Array, sell: Array, lower: Array, upper: Array, barred: Array, sensitivity: float) -> None:
    market, sold = value[0], np.empty(value.shape[1:])
    for k in range(1, len(value)):
        for j in range(len(market)):
            store(value, (k, j), load(value, (k, j)) + load(barred, (k,)))
            store(sold, (j,), interpolate(market, lower[k, j], upper[k, j]))
        logits(value[k], sold, sell[k - 1], 0, sensitivity)


@kernel
def _sale_forward(mass: Array, sell: Array, lower: Array, upper: Array) -> None:
    locations, groups, houses, points, _ = mass.shape
    for block in prange(locations * groups):
        i, g = np.int64(block) // groups, np.int64(block) % groups
        market = mass[i, g, 0]
        for k in range(1, houses):
            for j in range(points):
                owners, chance = load(mass, (i, g, k, j)), load(sell, (i, g, k - 1, j))
                store(mass, (i, g, k, j), owners * (1.0 - chance))
                split(market, lower[i, k, j], upper[i, k, j], owners * chance)


class FastHouseMarket:
    """Sizes join the menu one at a time, C_k = LSE{C_{k−1}, size k}, and `newest` is the chance of size k there."""

    def __init__(self, year: Year, workspace: Workspace) -> None:
        locations, groups, _, *rest = packed_shape(year)
        self._year, self._barred = year, workspace.latest(year, _barred, year)
        self._granted = year.gets_grant()[lane_columns(year.shape[1])].astype(float)
        self._newest = workspace.take((locations, groups, len(year.space.on_sale), *rest))

    def backward(self, value: Array) -> Array:
        year = self._year
        self._shared = (
            self._newest,
            self._granted,
            year.space.on_sale,
            *year.conditions.purchase,
            year.conditions.can_pay,
        )
        _market_backward(value, *self._shared, self._barred, year.scenario.housing.tenure_sensitivity)
        return value

    def forward(self, mass: Array, ledger: Ledger) -> Array:
        _market_forward(mass, *self._shared, ledger.granted[self._year.index])
        return mass


@inline
def _can_pay(can_pay: Array, last_class: Mask, i: int, size: int, j: int) -> Vec:
    if size == can_pay.shape[2]:
        return spread(0.0)
    return where(last_class, can_pay[len(can_pay) - 1, i, size, j], can_pay[0, i, size, j])


@early_kernel
def _market_backward(
    value: Array,
    newest: Array,
    granted: Array,
    on_sale: Array,
    lower: Array,
    upper: Array,
    can_pay: Array,
    barred: Array,
    sensitivity: float,
) -> None:
    groups = value.shape[1]
    for block in prange(value.shape[0] * groups):
        i, g = np.int64(block) // groups, np.int64(block) % groups
        _value_of_market(
            value[i, g], newest[i, g], granted, i, g, on_sale, lower, upper, can_pay, barred[g], sensitivity
        )


@allocating
def _value_of_market(
    value: Array,
    newest: Array,
    granted: Array,
    i: int,
    g: int,
    on_sale: Array,
    lower: Array,
    upper: Array,
    can_pay: Array,
    barred: Array,
    sensitivity: float,
) -> None:
    """R = C_0 + Σ θ_k·(C_k − C_{k−1})."""
    menu, last, in_last = value[0].copy(), len(can_pay) - 1, load(granted, (g,)) > 0.0
    before, worth = np.empty(menu.shape), np.empty(menu.shape)
    for size, k in enumerate(on_sale):
        owning, start = value[k], 0
        while start < len(menu) and not can_pay[last, i, size, start] > 0:
            start += 1
        for j in range(start, len(menu)):
            bought = interpolate(owning, lower[last, i, size, j], upper[last, i, size, j])
            if last > 0:
                bought = where(in_last, bought, interpolate(owning, lower[0, i, size, j], upper[0, i, size, j]))
            store(before, (j,), load(menu, (j,)))
            store(worth, (j,), bought + load(barred, (k,)))
        logits(menu, worth, newest[size], start, sensitivity)
        for j in range(start, len(menu)):
            best, share = load(menu, (j,)), _can_pay(can_pay, in_last, i, size, j)
            store(value, (0, j), where(share == 1.0, best, load(value, (0, j)) + share * (best - load(before, (j,)))))


@kernel
def _market_forward(
    mass: Array,
    newest: Array,
    granted: Array,
    on_sale: Array,
    lower: Array,
    upper: Array,
    can_pay: Array,
    grants: Array,
) -> None:
    locations, groups = mass.shape[:2]
    counts = np.empty((locations, groups))
    for block in prange(locations * groups):
        i, g = np.int64(block) // groups, np.int64(block) % groups
        counts[i, g] = _purchases(mass[i, g], newest[i, g], granted, i, g, on_sale, lower, upper, can_pay)
    for i in range(locations):
        for g in range(groups):
            grants[i] += counts[i, g]


@allocating
def _purchases(
    mass: Array,
    newest: Array,
    granted: Array,
    i: int,
    g: int,
    on_sale: Array,
    lower: Array,
    upper: Array,
    can_pay: Array,
) -> float:
    """From the largest size down, those who can pay for it and want no larger one take it or pass on."""
    points, last, in_last = mass.shape[1], len(can_pay) - 1, load(granted, (g,)) > 0.0
    looking, count = np.zeros((points, LANES)), spread(0.0)
    for size in range(len(on_sale) - 1, -1, -1):
        owners = mass[on_sale[size]]
        for j in range(points):
            if can_pay[last, i, size, j] > 0:
                joining = _can_pay(can_pay, in_last, i, size, j) - _can_pay(can_pay, in_last, i, size + 1, j)
                pool, chance = load(looking, (j,)) + joining * load(mass, (0, j)), load(newest, (size, j))
                store(looking, (j,), pool * (1.0 - chance))
                with_grant = where(in_last, pool * chance, 0.0)
                count += with_grant
                split(owners, lower[last, i, size, j], upper[last, i, size, j], with_grant)
                if last > 0:
                    split(owners, lower[0, i, size, j], upper[0, i, size, j], where(in_last, 0.0, pool * chance))
    for j in range(points):
        store(mass, (0, j), load(looking, (j,)) + (1.0 - _can_pay(can_pay, in_last, i, 0, j)) * load(mass, (0, j)))
    return total(count)
