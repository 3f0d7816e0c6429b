"""Construction on a path, where the stock is inherited and part of it may stand empty.

0 ≤ cost − p ⊥ building ≥ 0, and 0 ≤ net rent ⊥ vacancy ≥ 0.
"""

from __future__ import annotations

from collections.abc import Iterator
from math import inf
from typing import Any

import numpy as np

from natalis.household.prices import Prices
from natalis.household.space import Array
from natalis.markets.base import Market
from natalis.markets.construction import wear
from natalis.markets.economy import Economy, log
from natalis.markets.housing import Housing, use_cost

_LEAST_RENT = 1e-9  # over the cost of building. The kernels take a rent of exactly zero for an owner's
_RENTAL_YIELD = 0.05  # roughly


def building_on_path(economy: Economy) -> Array:
    """Υ/H over the year up to t, from dH/dt = Υ − δH in levels."""
    keys = economy.parameters
    stock = log(economy.homes) + economy.log_population - np.log(keys.before.population)
    left = stock - wear(keys, economy.prices.population_growth)
    return stock - np.column_stack([keys.before.housing, left[:, :-1]])


def vacancy_rate(economy: Economy) -> Array:
    """Exactly 0 where vacancy is the smaller of its pair, and so within the tolerance of it."""
    empty = np.maximum(getattr(economy.prices, "vacancy", 0.0), 0)
    return np.where(empty > _net_rent(economy), -np.expm1(-empty), 0.0)


def _net_rent(economy: Economy) -> Array:
    return economy.prices.net_rent / (_RENTAL_YIELD * economy.parameters.local("construction_cost"))


def _smaller(first: Array, second: Array, softness: float) -> Array:
    """With softness, it is zero where both are positive and their product is its square."""
    distance = np.abs(first - second)
    return np.minimum(first, second) - (np.hypot(distance, 2 * softness) - distance) / 2


class BuildersOnPath(Housing):
    """The price is not taken in logs, as a home that will never be let again is worth nothing."""

    def coordinate(self, level: Array) -> Array:
        return level / self.parameters.local("construction_cost") - 1

    def level(self, x: Array) -> Array:
        return (1 + x) * self.parameters.local("construction_cost")

    def gap(self, economy: Economy) -> Array:
        return -_smaller(-self.coordinate(economy.prices.price), building_on_path(economy), economy.softness)

    def _can_empty(self) -> Array:
        """By year, whether demand is finite at a net rent of zero."""
        return (self.parameters["housing.use_cost"] > 0) | (self.parameters["housing.max_rental_size"] < inf)

    def show(self, prices: Prices) -> None:
        super().show(prices)
        keys = self.parameters
        least = np.maximum(keys.of(use_cost), _LEAST_RENT * keys.local("construction_cost"))
        prices.rent = np.where(self._can_empty(), np.maximum(prices.rent, least), prices.rent)

    def admissible(self, prices: Prices) -> dict[str, Any]:
        """No price is negative, or so low against next year's that the net rent would be."""
        price, growth, free = np.maximum(prices.price, 0), 1 + self.carrying_cost(prices), self._can_empty()
        for year in np.flatnonzero(free[:-1])[::-1]:
            price[:, year] = np.maximum(price[:, year], price[:, year + 1] / growth[:, year])
        return {"price": price}

    def refusal(self, prices: Prices) -> str:
        allowed = np.all(prices.rent > 0) and np.all(self.carrying_cost(prices)[:, -1] > 0)
        return "" if allowed else self.why_no_rent(prices)

    def margin(self, prices: Prices) -> Array:
        return prices.rent + self._can_empty() * _RENTAL_YIELD / 2 * self.parameters.local("construction_cost")

    def path_hints(self, prices: Prices) -> Iterator[str]:
        cost = self.parameters.local("construction_cost")
        if (prices.price / cost)[:, -1].min() < 0.9:
            yield "The path is cut off while prices are well below the cost of building: raise years."
        if (prices.rent / cost).min() < 2e-3:
            yield (
                "A rent is being driven to zero, where tenants take any space that there is. A housing.use_cost, such "
                "as 0.01, keeps rents above that and lets homes stand empty."
            )


class Vacancy(Market):
    """The unknown is the log of the stock over what is occupied. No household sees it."""

    name, unknown, felt = "empty homes", "vacancy", 0.0

    @classmethod
    def resting(cls, locations: int) -> dict[str, Any]:
        return {cls.unknown: np.zeros(locations)}

    def coordinate(self, level: Array) -> Array:
        return level

    def level(self, x: Array) -> Array:
        return x

    def gap(self, economy: Economy) -> Array:
        return _smaller(economy.prices.vacancy, _net_rent(economy), economy.softness)

    def seen_in_years(self) -> range:
        return range(0)
