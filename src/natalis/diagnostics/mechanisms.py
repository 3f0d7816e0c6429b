"""The conditions of the optional mechanisms, as identities that the solver does not impose in this form."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from natalis.diagnostics.census import UNSOLVED, Census
from natalis.equilibrium.outcome import Equilibrium
from natalis.household.entry import entry_mix
from natalis.household.ledger import CONSUMPTION, MASS, OWNED, RENTED, WEALTH
from natalis.markets.labour import log_productivity
from natalis.markets.skills import log_composite
from natalis.scenario.optional import Capital, Schooling
from natalis.solution.checks import Check, worst
from natalis.solution.mechanism_figures import by_sector


def mechanism_checks(equilibrium: Equilibrium, census: Census, slack: float) -> Iterator[Check]:
    totals, scenario, held = equilibrium.totals, equilibrium.scenario, set(equilibrium.held)
    model, prices, earnings = totals.model, totals.prices, census.earnings.sum()
    keys, wages_clear = Capital.of(scenario), not held & {"wage", "relative_wage", "consumer_price"}

    if wages_clear and model.terms.trades:
        sectors = by_sector(totals)
        surplus = earnings - prices.consumer_price @ census.stock(CONSUMPTION)
        gap = (sectors["exports"].sum() - sectors["imports"].sum() - surplus) / earnings
        note = "Exports less imports, against earnings less consumption, over earnings. "
        yield Check("trade_balance", float(gap), slack, note + UNSOLVED)
    elif wages_clear and (keys or model.skills.names or totals.work.commuting is not None):
        made = np.exp(log_productivity(totals) + log_composite(totals.parameters, totals.employed_units)).sum()
        if keys:
            rental = (scenario.income.interest_rate + keys.depreciation) / (prices.interest_rate + keys.depreciation)
            made *= rental ** (keys.share / (1 - keys.share))
        note = "What households earn over labour's share of what workplaces produce, less 1. "
        yield Check("earnings_paid", float(earnings / made - 1), slack, note + UNSOLVED)

    if keys and "interest_rate" not in held:
        homes = prices.price @ (census.stock(OWNED) + census.stock(RENTED))
        assets = homes + keys.share / (1 - keys.share) * earnings / (prices.interest_rate + keys.depreciation)
        worth = census.stock(WEALTH).sum() + (1 - scenario.housing.max_ltv) * prices.price @ census.stock(OWNED)
        note = "Net worth and outside wealth, over capital and homes, less 1. "
        yield Check("asset_market", float((worth + keys.outside_wealth) / assets - 1), slack, note + UNSOLVED)

    if (schooling := Schooling.of(scenario)) and "peer_schooling" not in held:
        spent = census.over_steps(census.ledger.schooling).sum(axis=(1, 2))
        expected = prices.peer_schooling * (
            census.over_steps(census.ledger.stocks[:, :, MASS]).sum(axis=2) @ model.children_at_home
        )
        gap = worst(spent - expected if schooling.peers == "local" else (spent - expected).sum())
        note = "What parents spend on schooling less what their peers take them to spend, over the former. "
        yield Check("peer_schooling", gap / max(spent.sum(), 1e-300), slack, note + UNSOLVED)

    if model.education and not held & {"entry_mix", "entry_share"}:
        lag = np.maximum(np.arange(census.years) - scenario.life.child_maturity, 0)
        weights = np.exp(-census.growth * np.arange(census.years)) * census.survival(lag)
        chosen = np.einsum("a,aipet->iet", weights, census.ledger.chosen_skills)
        gap = worst(chosen / max(chosen.sum(), 1e-300) - prices.entry_share[:, None, None] * entry_mix(model, prices))
        note = "Entrants' shares by location, skill and transfer, against what their parents chose. "
        yield Check("entrants_skills", gap, slack, note + UNSOLVED)
