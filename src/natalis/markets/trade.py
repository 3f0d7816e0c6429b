"""Trade sets each location's wage and its price of consumption. `goods.py` has the block behind both."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from natalis.household.prices import Prices
from natalis.household.space import Array
from natalis.markets.aggregates import Aggregates
from natalis.markets.base import Market
from natalis.markets.economy import Economy, log
from natalis.markets.goods import Goods, GoodsMarkets, Supplies, Technology
from natalis.markets.labour import Wages, log_productivity
from natalis.markets.parameters import Parameters
from natalis.markets.skills import log_composite
from natalis.scenario.optional import Trade
from natalis.scenario.schema import Scenario

_CONSUMED = 0.65  # of earnings, for a first guess


def goods_markets(keys: Parameters) -> GoodsMarkets:
    return GoodsMarkets(Technology.of([model.scenario for model in keys.models]))


def _supplies(*by_location: Array) -> Supplies:
    return Supplies(*(np.atleast_2d(own.T)[:, None, :, None] for own in by_location))


def supplies(economy: Economy) -> Supplies:
    units = np.exp(log_composite(economy.parameters, economy.employed_units))
    return _supplies(log_productivity(economy), units, np.maximum(economy["consumption"], 0))


def goods(economy: Economy) -> Goods:
    return economy.parameters.shared(goods_markets).clear(supplies(economy))


def by_location(keys: Parameters, array: Array) -> Array:
    """An array of the block that has one sector, with the axes of the other markets."""
    return array[:, 0, :, 0].T if keys.is_path else array[0, 0, :, 0]


def _rough_goods(keys: Parameters, rough: Prices) -> Goods:
    level = np.log(Wages(keys).guess(rough))
    units = np.exp(log_composite(keys, np.outer(rough.entry_share, rough.units)))
    real_wage, markets = 0 * units, goods_markets(keys)
    for _ in range(3):
        found = markets.clear(_supplies(level, units, _CONSUMED * real_wage * units))
        real_wage = by_location(keys, found.wage / found.consumer_price)
    return found


class _Traded(Market):
    is_static = True

    @classmethod
    def is_on(cls, scenario: Scenario) -> bool:
        return Trade.of(scenario) is not None

    def known(self) -> None:
        return None

    def guess(self, rough: Prices) -> Array:
        found = getattr(_rough_goods(self.parameters, rough), self.unknown)
        return np.nan_to_num(by_location(self.parameters, found), nan=1.0)

    def gap(self, economy: Economy) -> Array:
        due = by_location(self.parameters, getattr(economy.once(goods), self.unknown))
        return log(getattr(economy.prices, self.unknown)) - np.log(due)


class TradedWages(_Traded, Wages):
    """w_i = (Σ_j E_ij·v_ij^θ_S)^(1/θ_S)."""


class ConsumerPrices(_Traded):
    """P_i = Π_j P_ij^α_j, in units of the foreign good."""

    name, unknown = "consumer price", "consumer_price"

    @classmethod
    def counterpart(cls, base: Prices, solved: Scenario, scenario: Scenario) -> Any:
        return getattr(base, cls.unknown, np.ones(len(scenario.locations)))

    def hints(self, economy: Aggregates) -> Iterator[str]:
        if not np.abs(self.gap(economy)).max() < 0.05:
            yield (
                "Each location must sell enough abroad, or to those that do, to pay for all but its consumption. "
                "Check sectors.NAME.foreign_demand, border_cost and trade_cost."
            )
