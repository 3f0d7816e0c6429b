"""The static block of sectors and trade: wages and prices by sector, given each location's labour and consumption.

Arrays have the axes (year, sector, location, trial). A balanced path has one year, and trials serve for derivatives.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from natalis.household.space import Array
from natalis.scenario.optional import Sector, Trade
from natalis.scenario.schema import Scenario

_DIFFERENCE = 1e-7
_EXACT, _ROUNDING = 3e-14, 1e-10


class Technology(NamedTuple):
    power: Array  # 1 − σ_T
    mobility: Array  # θ_S
    labour_share: Array
    consumption_share: Array
    productivity: Array
    labour_weight: Array
    imports: Array  # (b·P^F)^(1−σ_T)
    exports: Array  # b^(1−σ_T)·D
    inputs: Array  # (year, buyer, seller)
    access: Array  # d^(1−σ_T), with the axes (year, sector, seller, buyer)

    @classmethod
    def of(cls, scenarios: Sequence[Scenario]) -> Technology:
        known = {id(each): each for each in scenarios}
        years = {key: _technology(each) for key, each in known.items()}
        return cls(*map(np.array, zip(*(years[id(each)] for each in scenarios), strict=True)))


def trade_costs(scenario: Scenario, sector: Sector) -> Array:
    cost = np.array(sector.trade_cost)
    return cost if cost.ndim else np.where(np.eye(len(scenario.locations)), 1.0, cost)


def _technology(scenario: Scenario) -> Technology:
    trade, sectors = Trade.within(scenario), Sector.of(scenario).values()
    power, places = 1 - trade.elasticity, np.zeros(len(scenario.locations))

    def each(key: str) -> Array:
        return np.array([places + getattr(sector, key) for sector in sectors])[..., None]

    return Technology(
        power=np.full((1, 1, 1), power),
        mobility=np.full((1, 1, 1), trade.sector_elasticity),
        **{key: each(key) for key in ("labour_share", "consumption_share", "productivity", "labour_weight")},
        imports=(each("border_cost") * each("import_price")) ** power,
        exports=each("border_cost") ** power * each("foreign_demand"),
        inputs=np.array([sector.inputs or [0.0] * len(sectors) for sector in sectors]),
        access=np.array([trade_costs(scenario, sector) for sector in sectors]) ** power,
    )


class Supplies(NamedTuple):
    """What the households and their numbers give. Each has one sector and one trial."""

    log_productivity: Array  # of A_i·L_i^α_i
    units: Array  # H_i
    consumption: Array  # C_i


def across(matrix: Array, by_sector: Array) -> Array:
    """A (year, sector, sector) matrix times an array, over its sectors."""
    return (matrix @ by_sector.reshape(*by_sector.shape[:2], -1)).reshape(by_sector.shape)


class Goods:
    """What follows from the logs of the sectors' wages v_ij and price indices P_ij."""

    def __init__(self, technology: Technology, supplies: Supplies, log_wage: Array, log_price: Array) -> None:
        own = self.technology = technology
        self.supplies, self.log_wage, self.log_price = supplies, log_wage, log_price
        pull = own.labour_weight * np.exp(own.mobility * log_wage)
        summed = pull.sum(axis=1, keepdims=True)
        self.wage, self.employment = summed ** (1 / own.mobility), pull / summed  # w_i, and shares of its labour
        self.output = self.employment * (self.wage * supplies.units) / own.labour_share
        self.consumer_price = np.exp((own.consumption_share * log_price).sum(axis=1, keepdims=True))
        consumed = own.consumption_share * (self.consumer_price * supplies.consumption)
        self.spending = across(own.inputs.swapaxes(1, 2), self.output) + consumed

        cost = own.labour_share * (log_wage - supplies.log_productivity) + across(own.inputs, log_price)
        self.appeal = (np.exp(cost) / own.productivity) ** own.power  # m^(1−σ_T)
        self.offered = own.access.swapaxes(2, 3) @ self.appeal + own.imports
        self.exports = self.appeal * own.exports
        self.sales = self.appeal * (own.access @ (self.spending / self.offered)) + self.exports

    @property
    def imports(self) -> Array:
        return self.spending * self.technology.imports / self.offered

    def gaps(self) -> Array:
        """Of the goods markets and then of the price indices, with the axes (year, gap, trial)."""
        both = np.log(self.output / self.sales), self.log_price - np.log(self.offered) / self.technology.power
        return np.concatenate(both, axis=1).reshape(len(self.output), -1, self.output.shape[-1])


class GoodsMarkets:
    """Newton's method for all years at once. It keeps its root and slopes, as one call is usually near the last."""

    def __init__(self, technology: Technology) -> None:
        self.technology = technology
        self._root: Array | None = None
        self._inverse: Array | None = None

    def clear(self, supplies: Supplies) -> Goods:
        """All is NaN if no wages clear them."""
        own = self.technology
        with np.errstate(all="ignore"):
            cold = np.concatenate([supplies.log_productivity + 0 * own.productivity, 0 * own.productivity], axis=1)
            for start in [self._root] * (self._root is not None) + [cold]:
                if (goods := self._from(supplies, np.asarray(start))) is not None:
                    return goods
                self._root = self._inverse = None
            return self.at(supplies, np.nan * cold)

    def at(self, supplies: Supplies, x: Array) -> Goods:
        count = x.shape[1] // 2
        return Goods(self.technology, supplies, x[:, :count], x[:, count:])

    def _from(self, supplies: Supplies, x: Array) -> Goods | None:
        goods, before = self.at(supplies, x), np.inf
        gaps = goods.gaps()
        for _ in range(80):
            size = np.abs(gaps).max()
            if size <= _EXACT or _ROUNDING > size > before / 2:
                self._root = x
                return goods
            if not np.isfinite(size):
                return None
            if self._inverse is None or size > max(before / 20, _ROUNDING):
                nudges = _DIFFERENCE * np.eye(gaps.shape[1]).reshape(*x.shape[1:3], -1)
                try:
                    self._inverse = np.linalg.inv((self.at(supplies, x + nudges).gaps() - gaps) / _DIFFERENCE)
                except np.linalg.LinAlgError:
                    return None
            step = self._inverse @ gaps
            step /= np.maximum(np.abs(step).max(axis=1, keepdims=True), 1.0)
            old, before = (gaps**2).sum(axis=1), size
            for _ in range(6):  # each year halves its own step until its gaps fall
                goods = self.at(supplies, moved := x - step.reshape(x.shape))
                gaps = goods.gaps()
                if not (worse := ~((gaps**2).sum(axis=1) <= old + _ROUNDING**2)).any():
                    break
                step[worse[:, 0]] /= 2
            x = moved
        return None
