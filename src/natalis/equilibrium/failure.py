"""Why no equilibrium was found, in words and numbers."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from natalis.equilibrium.continuation import blend
from natalis.equilibrium.ladder import SMOOTH_TENURE
from natalis.equilibrium.system import Point, System, gaps_by_market
from natalis.household.ledger import MASS
from natalis.markets.aggregates import Aggregates
from natalis.markets.closure import building_rate, growth_without_building
from natalis.markets.government import Budget
from natalis.scenario.keys import leaves
from natalis.scenario.schema import Scenario

_NO_PATH = "No balanced path has positive prices and full occupancy: "


def uncleared(system: System, totals: Aggregates, tolerance: float) -> str:
    gaps = gaps_by_market([market for market, _ in system.free], totals)
    worst = sorted((name for name in gaps if abs(gaps[name]) > tolerance), key=lambda name: -abs(gaps[name]))
    listed = ", ".join(f"{name} is off by {gaps[name]:+.2e}" for name in worst[:3])
    hints = list(_hints(system, totals, abs(gaps[worst[0]])))
    hints = hints or ["Try a start from a solved economy nearby, and move towards this one in small steps."]
    return f"No equilibrium found to a tolerance of {tolerance:g}: {listed}. " + " ".join(hints)


def _hints(system: System, totals: Aggregates, residual: float) -> Iterator[str]:
    scenario, unknowns = system.scenario, totals.unknowns
    if residual < 1e-11:
        yield "That is the level of rounding. Ask for a wider tolerance."
        return
    if scenario.housing.tenure_sensitivity > SMOOTH_TENURE and residual < 1e-2:
        yield (
            f"With housing.tenure_sensitivity = {scenario.housing.tenure_sensitivity:g} whole grid nodes switch tenure "
            "at once, so the gaps jump and a root need not exist. Lower it to 20 or less, refine the wealth grid, or "
            "accept a tolerance above this gap."
        )
    elif residual < 1e-4:
        yield (
            "The gaps take a tiny jump wherever one node switches between saving and dissaving, and here the root "
            "seems to fall in one. Change grid.wealth_points by one, or accept a tolerance above this gap."
        )
    for name, share in zip(scenario.locations, totals.stocks[MASS], strict=True):
        if share < 1e-6:
            yield f"{name} is emptying: it has {share:.1e} of households. Raise its amenity or the wedges into it."
    if (lever := scenario.policy.balanced_by) and abs(Budget(totals).deficit) > 1e-4:
        yield (
            f"The policy budget has a deficit of {Budget(totals).deficit:.3g} with policy.{lever} at "
            f"{unknowns.instrument:.3g}. Perhaps no level balances it: shrink the other policies, or balance by "
            "another."
        )
    tfr = totals.cohort_births.sum()
    if tfr < 0.05 and scenario.fertility.top_parity:
        yield f"Almost nobody has children (TFR {tfr:.2g}). Raise fertility.parity_value."
    if system.regime == "fixed_land" and abs(np.log(max(totals.successors.sum(), 1e-300))) > 1e-3:
        yield (
            f"Fixed land needs replacement fertility, but at a population of {unknowns.population:.3g} each entrant "
            f"yields {totals.successors.sum():.3g}. Perhaps no population does: change fertility.parity_value."
        )
    if (user_cost := unknowns.prices(scenario).rent[0] / unknowns.price[0]) < 1e-3:
        yield f"Growth leaves a user cost of only {user_cost:.1e}. Lower growth.agglomeration or productivity_growth."


def undefined(system: System, point: Point) -> str:
    unknowns = system.decode(point.x)
    if not np.all(unknowns.prices(system.scenario).rent > 0):
        return (
            f"No equilibrium found: at a population growth of {unknowns.population_growth:.4g}, house prices grow so "
            "fast that rents are not positive. Lower growth.agglomeration or growth.productivity_growth."
        )
    return (
        "No equilibrium found: the household problem gives values that are not finite. Utility may be overflowing: "
        "lower preferences.risk_aversion, raise the two floors, or state money in units of about a year's earnings."
    )


def fold(name: str, reached: float, origin: Scenario, target: Scenario) -> str:
    there, wanted = leaves(blend(origin, target, reached).to_dict()), leaves(target.to_dict())
    changed = [f"{key} = {there[key]:.4g}" for key in wanted if there[key] != wanted[key]]
    return (
        f" Continuation from {name} got {reached:.0%} of the way ({', '.join(changed[:5])}), where the path of "
        "equilibria turns back or ends."
    )


def fixed_growth_too_low(scenario: Scenario) -> str:
    growth = scenario.growth.population_growth
    if growth is None or building_rate(scenario, growth) >= -1e-15:
        return ""
    return (
        f"{_NO_PATH}growth.population_growth = {growth:g} would need building at a rate of "
        f"{building_rate(scenario, growth):.4g} a year, and houses cannot be unbuilt. "
        f"Raise it to {growth_without_building(scenario):.4g} or more, or leave it endogenous."
    )


def _shrinking(totals: Aggregates) -> str:
    return (
        f"with prices at cost the population grows at {totals.unknowns.population_growth:.4g} a year, below the "
        f"{growth_without_building(totals.model.scenario):.4g} at which building stops"
    )


def stock_needed(totals: Aggregates) -> str:
    missing = [name for name, place in totals.model.scenario.locations.items() if place.inherited_stock is None]
    return (
        f"No equilibrium with active builders: {_shrinking(totals)}. Prices must then fall below cost, and that needs "
        f"{', '.join(f'locations.{name}.inherited_stock' for name in missing)}. Only their ratios matter; "
        "the housing_demand of a solved economy is a natural choice."
    )


def no_price_is_low_enough(totals: Aggregates, growth_at: dict[float, float]) -> str:
    """Empty unless growth stays too low at every discount tried."""
    if not growth_at or max(growth_at.values()) >= growth_without_building(totals.model.scenario):
        return ""
    tried = ", ".join(f"{growth:.4g} at {share:.1%} of cost" for share, growth in growth_at.items())
    return (
        f"{_NO_PATH}{_shrinking(totals)}, and no price lifts fertility enough (growth is {tried}). "
        "Raise fertility.parity_value or housing.depreciation."
    )
