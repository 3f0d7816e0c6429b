"""Why no equilibrium was found, in words and numbers."""

from __future__ import annotations

from collections.abc import Iterator

from natalis.equilibrium.continuation import blend
from natalis.equilibrium.ladder import SMOOTH_TENURE
from natalis.equilibrium.newton import Point
from natalis.equilibrium.system import System
from natalis.markets.aggregates import Aggregates
from natalis.markets.closure import gaps_by_market
from natalis.scenario.keys import leaves
from natalis.scenario.mechanism_checks import mechanism_cautions
from natalis.scenario.optional import Trade
from natalis.scenario.schema import Scenario


def uncleared(system: System, totals: Aggregates, tolerance: float) -> str:
    gaps = gaps_by_market([market for market, _ in system.free], totals)
    worst = sorted((name for name in gaps if abs(gaps[name]) > tolerance), key=lambda name: -abs(gaps[name]))
    listed = ", ".join(f"{name} is off by {gaps[name]:+.2e}" for name in worst[:3])
    hints = list(_hints(system, totals, abs(gaps[worst[0]])))
    hints = hints or ["Try a start from a solved economy nearby, and move towards this one in small steps."]
    return f"No equilibrium found to a tolerance of {tolerance:g}: {listed}. " + " ".join(hints)


def _hints(system: System, totals: Aggregates, residual: float) -> Iterator[str]:
    scenario = system.scenario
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
    for market in reversed(system.markets):
        yield from market.hints(totals)


def undefined(system: System, point: Point) -> str:
    if refusal := system.refusal(system.prices(system.decode(point.x))):
        return f"No equilibrium found: {refusal}"
    causes = [
        "No equilibrium found: the household problem gives values that are not finite. Utility may be overflowing: "
        "lower preferences.risk_aversion, raise the two floors, or state money in units of about a year's earnings."
    ]
    if Trade.of(system.scenario):
        causes.append(
            "Or no wages clear the goods markets, as where a location consumes more than it makes and cannot buy from "
            "others: check sectors.NAME.trade_cost and border_cost."
        )
    return " ".join([*causes, *mechanism_cautions(system.scenario)])


def fold(name: str, reached: float, origin: Scenario, target: Scenario) -> str:
    there, wanted = leaves(blend(origin, target, reached).to_dict()), leaves(target.to_dict())
    changed = [f"{key} = {there[key]:.4g}" for key in wanted if there[key] != wanted[key]]
    return (
        f" Continuation from {name} got {reached:.0%} of the way ({', '.join(changed[:5])}), where the path of "
        "equilibria turns back or ends."
    )
