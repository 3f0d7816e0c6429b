"""Where the grid or the model's own assumptions are strained."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from natalis.household.entry import entry_wealth
from natalis.household.ledger import AT_TOP, CONSUMPTION, MASS, SAFETY_NET, STRANDED
from natalis.household.policy import rates
from natalis.markets.aggregates import Aggregates
from natalis.solution.checks import Check
from natalis.solution.grid_error import FLOORS_BIND
from natalis.solution.trends import trend_conditions


def limit_checks(totals: Aggregates) -> Iterator[Check]:
    scenario, unknowns, stocks = totals.model.scenario, totals.prices, totals.stocks
    grid, earnings = scenario.grid, max(float(totals.earnings.sum()), 1e-300)
    trend = unknowns.trend_growth
    yield Check(
        "mass_at_wealth_max",
        float(stocks[AT_TOP].sum()),
        1e-4,
        "The share of households at the top of the wealth grid, where they cannot save. "
        f"If it is high, raise grid.wealth_max from {grid.wealth_max:g}.",
    )
    at_entry = entry_wealth(totals.model, unknowns).max(axis=1)
    richest = int(at_entry.argmax())
    yield Check(
        "entry_wealth_on_grid",
        float(at_entry[richest] / grid.wealth_max),
        1.0,
        f"Entry wealth in {list(scenario.locations)[richest]} over grid.wealth_max. Above 1 the excess is lost: "
        'raise grid.wealth_max, or set bequests.pool = "national".',
    )
    yield Check(
        "house_drift_lost",
        abs(scenario.growth.size_growth(trend)) * float(unknowns.price @ stocks[STRANDED]) / earnings,
        5e-4,
        "The drift that owners at the end of the house grid do not undergo, over earnings. If it is high, set "
        'grid.house_range = "auto"; a higher grid.house_refinement does not cure it.',
    )
    yield Check(
        "safety_net_use",
        float(stocks[SAFETY_NET].sum()) / earnings,
        FLOORS_BIND,
        "Transfers from outside to those who cannot afford the floors, over earnings. Nobody pays for them. "
        "If they are high, lower the needs and floors, or raise low incomes.",
    )
    yield Check(
        "paper_trend_levels",
        abs(trend) * float(unknowns.price @ totals["housing"]) / earnings * (scenario.growth.trend == "paper"),
        0.02,
        f'Under growth.trend = "paper" house values grow twice as fast as wages (γ = {trend:.2%}), which does not add '
        'up in levels. This is γ times the value of housing, over earnings. If it is high, use "quantity" or "price".',
    )
    if scenario.policy.uses("purchase_grant") and scenario.housing.owner_sizes:
        selling = scenario.housing.transaction_cost * scenario.housing.owner_sizes[0] * unknowns.price
        yield Check(
            "grant_churning",
            float((rates(scenario, unknowns.instrument).purchase_grant - selling).clip(0).max()),
            0.0,
            "By how much the purchase grant exceeds the cost of selling the smallest house. Owners can then "
            "profit from "
            "selling and buying again every year: lower the grant, unless that is meant.",
        )
    if scenario.income.labour_elasticity:
        yield Check(
            "negative_consumption",
            float(totals.cells[:, MASS][totals.cells[:, CONSUMPTION] < 0].sum()),
            1e-4,
            "The share of households in groups whose mean consumption is negative. Hours below 1 count as a negative "
            "effort, which is part of consumption. If it is high, lower income.reference_wage towards the real wage "
            "after tax, or lower income.labour_elasticity.",
        )
    if scenario.housing.supply == "isoelastic":
        conditions = trend_conditions(totals)
        worst = int(np.abs(conditions["price_drift"]).argmax())
        needed = conditions["co_trending_elasticity"][worst]
        yield Check(
            "price_drift",
            float(conditions["price_drift"][worst]),
            0.025,  # a doubling or halving within a generation
            f"The yearly drift of detrended prices in {list(scenario.locations)[worst]} if supply did not keep pace "
            "with population and trend. "
            + (f"Proposition 1 rules drift out at a supply elasticity of {needed:.3g}. " if np.isfinite(needed) else "")
            + 'If it is large, the path leans on that assumption: compare housing.supply = "construction".',
        )
