"""Which of construction's two regimes holds on a balanced path, and what to say if neither does."""

from __future__ import annotations

from collections.abc import Callable, Collection
from typing import Any

import numpy as np

from natalis.errors import NoEquilibriumError
from natalis.household.model import Model
from natalis.household.prices import Prices
from natalis.markets.aggregates import Aggregates
from natalis.markets.closure import BUILDING, IDLE, first_regime
from natalis.markets.construction import building_rate, growth_without_building
from natalis.markets.parameters import Parameters
from natalis.scenario.schema import Scenario

_NO_PATH = "No balanced path has positive prices and full occupancy: "


class Regimes:
    """The solver tries `first`. If that equilibrium refutes its own regime, it tries `second`, where there is one."""

    def __init__(self, scenario: Scenario, held: Collection[str]) -> None:
        self.first, growth = first_regime(scenario), scenario.growth.population_growth
        builds = self.first == BUILDING and not {"price", "population_growth"} & set(held)
        if builds and growth is not None:
            keys = Parameters([Model(scenario)])
            if building_rate(keys, growth) < -1e-15:
                raise NoEquilibriumError(
                    f"{_NO_PATH}growth.population_growth = {growth:g} would need building at a rate of "
                    f"{building_rate(keys, growth):.4g} a year, and houses cannot be unbuilt. "
                    f"Raise it to {growth_without_building(keys):.4g} or more, or leave it endogenous."
                )
        self._may_idle = builds and growth is None
        self._missing = [name for name, place in scenario.locations.items() if place.inherited_stock is None]
        self.second = IDLE if self._may_idle and not self._missing else None

    def refutes_first(self, totals: Aggregates) -> bool:
        return self._may_idle and building_rate(totals.parameters, totals.prices.population_growth) < 0

    def guess_second(self, totals: Aggregates) -> Prices:
        """From an economy with prices at cost to one with a little more housing than it wants."""
        demand, local = totals["housing"], totals.parameters.local
        wanted = np.log(demand / local("inherited_stock"))
        scale = demand @ wanted / demand.sum() + 0.05
        return totals.prices.replace(
            price=local("construction_cost") * np.exp(np.clip(wanted - scale, -0.5, 0)),
            excess_stock=np.maximum(wanted - scale, 0),
            stock_scale=float(np.exp(scale)),
        )

    def why_no_second(self, totals: Aggregates) -> str:
        return (
            f"No equilibrium with active builders: {_shrinking(totals)}. Prices must then fall below cost, and that "
            f"needs {', '.join(f'locations.{name}.inherited_stock' for name in self._missing)}. Only their ratios "
            "matter; the housing_demand of a solved economy is a natural choice."
        )

    def why_neither(self, totals: Aggregates, solve: Callable[[dict[str, Any], Prices], Prices | None]) -> str:
        """Empty unless growth stays too low at every discount. `solve` takes what to hold, and a guess."""
        growth, guess = {}, totals.prices
        for share in (0.5, 0.1, 0.01, 0.001):
            if found := solve({"price": share * totals.prices.price}, guess):
                guess, growth[share] = found, found.population_growth
        if not growth or max(growth.values()) >= growth_without_building(totals.parameters):
            return ""
        tried = ", ".join(f"{rate:.4g} at {share:.1%} of cost" for share, rate in growth.items())
        return (
            f"{_NO_PATH}{_shrinking(totals)}, and no price lifts fertility enough (growth is {tried}). "
            f"Raise {totals.model.scenario.fertility.lever} or housing.depreciation."
        )


def _shrinking(totals: Aggregates) -> str:
    return (
        f"with prices at cost the population grows at {totals.prices.population_growth:.4g} a year, below the "
        f"{growth_without_building(totals.parameters):.4g} at which building stops"
    )
