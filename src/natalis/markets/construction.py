"""Housing that is built at a given cost and cannot be unbuilt: 0 ≤ cost − p ⊥ building ≥ 0."""

from __future__ import annotations

from typing import Any

import numpy as np

from natalis.household.prices import Prices
from natalis.household.space import Array
from natalis.markets.economy import Economy, log
from natalis.markets.housing import Housing, trend_growth
from natalis.markets.parameters import Parameters
from natalis.markets.population import Replacement


def wear(keys: Parameters, population_growth: Array | float) -> Array:
    """δ + g_h: how fast the detrended stock shrinks if nothing is built."""
    return keys["housing.depreciation"] + trend_growth(keys, population_growth) * (keys["growth.trend"] != "price")


def building_rate(keys: Parameters, population_growth: float) -> float:
    """Υ/H = δ + g_h + n, on a balanced path."""
    return float(wear(keys, population_growth) + population_growth)


def growth_without_building(keys: Parameters) -> float:
    """The n at which the building rate, which is linear in n, is zero."""
    at_zero = building_rate(keys, 0.0)
    return -at_zero / (building_rate(keys, 1.0) - at_zero)


class Builders(Housing):
    """A balanced path is first sought with builders active everywhere, and `regimes.py` then checks that they are."""

    def known(self) -> Array:
        return self.parameters.local("construction_cost")

    def gap(self, economy: Economy) -> Array:
        return log(economy.prices.price / self.parameters.local("construction_cost"))


class InheritedStock(Housing):
    """The balanced path on which nothing is built: 0 ≤ cost − p ⊥ H^d − Λ·H⁰ ≥ 0.

    One coordinate covers both sides: below 0 the discount, and above 0 `excess_stock`, which is log(H/ΛH⁰).
    """

    @classmethod
    def resting(cls, locations: int) -> dict[str, Any]:
        return {"excess_stock": np.zeros(locations)}

    def encode(self, unknowns: Prices) -> Array:
        return np.minimum(log(unknowns.price / self.parameters.local("construction_cost")), 0) + unknowns.excess_stock

    def decode(self, x: Array) -> dict[str, Any]:
        price = self.parameters.local("construction_cost") * np.exp(np.minimum(x, 0))
        return {"price": price, "excess_stock": np.maximum(x, 0)}

    def gap(self, economy: Economy) -> Array:
        inherited = economy.prices.stock_scale * self.parameters.local("inherited_stock")
        return log(inherited) + economy.prices.excess_stock - log(economy["housing"])


class StockScale(Replacement):
    """When nothing is built, housing per household Λ rises until fertility holds the decline at the rate of decay."""

    unknown, channel, held_in, moves_prices = "stock_scale", None, None, False

    @classmethod
    def resting(cls, locations: int) -> dict[str, Any]:
        return {"stock_scale": 0.0}

    def gap(self, economy: Economy) -> Array:
        return -super().gap(economy)
