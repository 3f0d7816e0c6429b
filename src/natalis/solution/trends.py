"""From detrended figures back to levels, and what the trends ask of supply and productivity."""

from __future__ import annotations

import numpy as np

from natalis.household.ledger import MONEY, MONEY_A_YEAR, SIZE
from natalis.household.space import Array
from natalis.markets.aggregates import Aggregates
from natalis.markets.labour import agglomeration
from natalis.solution.figures import added_figures
from natalis.solution.mechanism_figures import local


def growth_rates(totals: Aggregates) -> tuple[dict[str, float], dict[str, float]]:
    """The growth in levels of each location figure: first the prices and means, then the totals."""
    growth, n = totals.model.scenario.growth, totals.prices.population_growth
    money = growth.trend_growth(n)
    size, price = growth.size_growth(money), growth.price_growth(money)
    means, sums = (
        {"price": price, "rent": price, "mean_house_size": size}
        | dict.fromkeys(("wage", "entry_wealth", "transfer"), money),
        dict.fromkeys(("population_share", "labour", "births", "entrants", "deaths", "net_migration"), n)
        | dict.fromkeys(("housing_demand", "housing_stock", "construction"), n + size)
        | dict.fromkeys(("output", "estates", "gifts", "policy_spending", "policy_revenue"), n + money)
        | {"construction_spending": n + size + price},
    )
    optional = local(totals)
    means |= {key: money for key in ("schooling",) if key in optional}
    sums |= {key: n + money for key in ("earnings",) if key in optional}
    for name, (value, units, is_total) in added_figures(totals).items():
        if np.ndim(value):
            rate = {MONEY: money, MONEY_A_YEAR: money, SIZE: size}.get(units, 0.0)
            (sums if is_total else means).setdefault(name, rate + n * is_total)
    return means, sums


def trend_conditions(totals: Aggregates) -> dict[str, Array]:
    """Proposition 1 and (B5) of the paper, by location. They are reported and not imposed."""
    model, n = totals.model, totals.prices.population_growth
    growth, elasticity = model.scenario.growth, model.local("supply_elasticity")
    money = growth.trend_growth(n)
    needed = 1 - 1 / model.sigma + 1 / growth.agglomeration if growth.agglomeration else np.nan
    response = elasticity + 1 / model.sigma
    return {
        "supply_elasticity": elasticity,
        "co_trending_elasticity": np.full(len(elasticity), needed),
        "paper_price_growth": (n + money) / response,
        "price_drift": (n + growth.size_growth(money) - elasticity * growth.price_growth(money)) / response,
        "productivity_drift": (growth.agglomeration - agglomeration(model)) * n,
    }
