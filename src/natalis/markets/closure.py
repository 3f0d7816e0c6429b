"""The housing closures, as lists of markets."""

from __future__ import annotations

from typing import Any

import numpy as np

from natalis.household.model import Model
from natalis.household.space import Array
from natalis.markets.aggregates import Aggregates
from natalis.markets.base import EntryShares, EntryWealth, EulerLotka, Market, Pension, Wages, log
from natalis.markets.government import BalancedBudget, Rebate
from natalis.markets.unknowns import Unknowns
from natalis.scenario.schema import Scenario

BUILDING, IDLE = "building", "nothing built"  # the two regimes of "construction"


def first_regime(scenario: Scenario) -> str:
    return BUILDING if scenario.housing.supply == "construction" else scenario.housing.supply


def building_rate(scenario: Scenario, population_growth: float) -> float:
    """Υ/H = δ + g_h + n."""
    growth = scenario.growth
    return (
        scenario.housing.depreciation + growth.size_growth(growth.trend_growth(population_growth)) + population_growth
    )


def growth_without_building(scenario: Scenario) -> float:
    """The n at which the building rate, which is linear in n, is zero."""
    at_zero = building_rate(scenario, 0.0)
    return -at_zero / (building_rate(scenario, 1.0) - at_zero)


class IsoelasticSupply(Market):
    """P·H^d_i = H̄_i·p_i^η_i: section 4.1 of the paper. P is 1 unless land is fixed."""

    name, unknown = "housing", "price"

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self.scale, self.elasticity = model.local("supply_scale"), model.local("supply_elasticity")

    def gap(self, totals: Aggregates) -> Array:
        supply = log(self.scale) + self.elasticity * log(totals.unknowns.price)
        return supply - log(totals.unknowns.population * totals.housing_demand)

    def stiffness(self) -> Array:
        return self.elasticity + 1


class ActiveBuilders(Market):
    """Every price equals its construction cost."""

    name, unknown = "housing", "price"

    def known(self) -> dict[str, Any]:
        return {"price": self.model.local("construction_cost")}

    def gap(self, totals: Aggregates) -> Array:
        return log(totals.unknowns.price / self.model.local("construction_cost"))


class InheritedStock(Market):
    """0 ≤ cost − p ⊥ H^d − Λ·H⁰ ≥ 0. One coordinate covers both sides: below 0 the discount, above 0 the excess."""

    name, unknown = "housing", "price"

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self.cost, self.stock = model.local("construction_cost"), model.local("inherited_stock")

    def encode(self, unknowns: Unknowns) -> Array:
        return np.minimum(log(unknowns.price / self.cost), 0) + unknowns.excess_stock

    def decode(self, x: Array) -> dict[str, Any]:
        return {"price": self.cost * np.exp(np.minimum(x, 0)), "excess_stock": np.maximum(x, 0)}

    def gap(self, totals: Aggregates) -> Array:
        unknowns = totals.unknowns
        return log(unknowns.stock_scale * self.stock) + unknowns.excess_stock - log(totals.housing_demand)


class PopulationSize(Market):
    """Under fixed land, the population grows until housing is so dear that it only replaces itself."""

    name, unknown, local, moves_prices = "Euler-Lotka", "population", False, False

    def gap(self, totals: Aggregates) -> Array:
        return -log(totals.successors.sum())


class StockScale(Market):
    """When nothing is built, housing per household rises until fertility holds the decline at the rate of decay."""

    name, unknown, local, moves_prices = "Euler-Lotka", "stock_scale", False, False

    def gap(self, totals: Aggregates) -> Array:
        return log(totals.successors.sum())


def closure(model: Model, regime: str) -> tuple[list[Market], dict[str, Any]]:
    """The markets of a regime, and the values of the unknowns that have none."""
    scenario = model.scenario
    settled: dict[str, Any] = {"population": 1.0, "stock_scale": 0.0, "excess_stock": np.zeros(model.space.locations)}
    markets: list[type[Market]]
    if regime == IDLE:
        markets, settled["population_growth"] = [InheritedStock, StockScale], growth_without_building(scenario)
    elif regime == "fixed_land":
        markets, settled["population_growth"] = [IsoelasticSupply, PopulationSize], 0.0
    else:
        markets = [ActiveBuilders if regime == BUILDING else IsoelasticSupply]
        if scenario.growth.population_growth is None:
            markets.append(EulerLotka)
        else:
            settled["population_growth"] = scenario.growth.population_growth
    markets += [Wages, Pension, EntryShares, EntryWealth]
    if scenario.policy.balanced_by:
        markets.append(BalancedBudget)
    if scenario.policy.uses("property_tax_rebate") and scenario.policy.property_tax_rebate_to == "households":
        markets.append(Rebate)
    return [market(model) for market in markets], settled
