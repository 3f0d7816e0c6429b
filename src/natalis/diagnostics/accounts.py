"""Demography and markets, added up again from the ledger and the scenario without the solver's weights or sums."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from natalis.diagnostics.census import UNSOLVED, Census
from natalis.diagnostics.mechanisms import mechanism_checks
from natalis.equilibrium.outcome import Equilibrium
from natalis.household.ledger import CONSUMPTION, MASS, OWNED, RENTED, WEALTH
from natalis.household.policy import rates
from natalis.markets.base import Market
from natalis.markets.closure import BUILDING, IDLE
from natalis.markets.government import PolicyBudget
from natalis.scenario.optional import Schooling
from natalis.scenario.sections import INSTRUMENTS
from natalis.solution.checks import FAULT, Check, worst


def account_checks(equilibrium: Equilibrium) -> Iterator[Check]:
    census, slack = Census(equilibrium), max(10 * equilibrium.tolerance, 1e-10)
    added = [k for k in equilibrium.totals.model.added if issubclass(k, Market) and k.unknown not in equilibrium.held]
    # The usual condition does not apply where a registered market has replaced it.
    equilibrium = replace(equilibrium, held=(*equilibrium.held, *(kind.unknown for kind in added)))
    yield from _ages(equilibrium, census)
    yield from _demography(equilibrium, census, slack)
    if "price" not in equilibrium.held:
        yield from _housing(equilibrium, census, slack)
    yield from _budgets(equilibrium, census, slack)
    if any(map(equilibrium.scenario.policy.uses, INSTRUMENTS)):
        yield _policy_budget(equilibrium, census, slack)
    yield from mechanism_checks(equilibrium, census, slack)
    for kind in added:
        gap = kind(equilibrium.totals.parameters).gap(equilibrium.totals)
        yield Check(f"{kind.unknown}_clearing", worst(gap), slack, f"The largest gap of {kind.name}. {UNSOLVED}")


def _ages(equilibrium: Equilibrium, census: Census) -> Iterator[Check]:
    weights = equilibrium.totals.weights
    carried = weights.step * census.by_location[:, :, MASS].sum(axis=2)
    theory = census.density(census.starts) / census.total / census.starts.shape[1]
    yield Check(
        "age_distribution_paper",
        worst(carried / carried.sum() - theory),
        0.01,
        "ε_age of the paper's appendix D.4, with mortality. It sets each step's mass against the density at its start, "
        "so it falls as grid.steps_per_year rises.",
    )
    yield Check(
        "age_distribution_exact",
        worst(carried / weights.total / (census.step / census.total) - 1),
        1e-10,
        "The mass that the KFE carried through each step, relative to the integral of e^(-na)·l(a). If it fails, "
        + FAULT,
    )


def _demography(equilibrium: Equilibrium, census: Census, slack: float) -> Iterator[Check]:
    scenario, unknowns, ledger = equilibrium.scenario, equilibrium.totals.prices, census.ledger
    fertility = scenario.fertility
    # Counted from births, where the solver counts the children who come of age.
    births = census.flow(ledger.parents @ equilibrium.totals.model.born)
    lag = scenario.life.child_maturity if fertility.entry_timing == "maturity" else 0
    replacement = fertility.entrants_per_child * births.sum() * census.total * np.exp(-census.growth * lag)
    if scenario.growth.population_growth is None and not {"population_growth", "population"} & set(equilibrium.held):
        note = "Entrants that each entrant yields, discounted at n, less 1. "
        yield Check("euler_lotka", float(replacement - 1), slack, note + UNSOLVED)

    successors = equilibrium.totals.per_entrant("leaving_home")
    shares_cleared = "entry_share" not in equilibrium.held and successors.sum() > 1e-200
    entrants = (successors / successors.sum() if shares_cleared else unknowns.entry_share) / census.total
    moves = census.flow(ledger.moves)
    change = entrants - census.dying(MASS) + moves.sum(axis=0) - moves.sum(axis=1)
    yield Check(
        "population_flows",
        worst(change - census.growth * census.stock(MASS)) * census.total,
        slack,
        "Entrants less deaths plus net moves, less n·N, in the worst location and per entrant: appendix B. " + UNSOLVED,
    )
    mass = census.by_location[:, :, MASS]
    gained = mass[:, 0] - np.vstack([unknowns.entry_share, mass[:-1, -1]])
    yield Check(
        "migration_balance",
        worst(gained - ledger.moves.sum(axis=1) + ledger.moves.sum(axis=2), gained.sum(axis=1)),
        1e-10,
        "The mass that locations gain at each age must be their net moves, and sum to zero. If it fails, " + FAULT,
    )


def _housing(equilibrium: Equilibrium, census: Census, slack: float) -> Iterator[Check]:
    scenario, unknowns, local = equilibrium.scenario, equilibrium.totals.prices, equilibrium.totals.model.local
    demand = census.stock(OWNED) + census.stock(RENTED)
    if equilibrium.regime not in (BUILDING, IDLE):
        supply = local("supply_scale") * unknowns.price ** local("supply_elasticity")
        note = "Demand over supply, less 1, in the worst location. "
        yield Check("housing_clearing", worst(unknowns.population * demand / supply - 1), slack, note + UNSOLVED)
        return
    trend = scenario.growth.trend_growth(census.growth)
    building = scenario.housing.depreciation + scenario.growth.size_growth(trend) + census.growth
    inherited = unknowns.stock_scale * local("inherited_stock") if unknowns.stock_scale else 0 * demand
    discount = 1 - unknowns.price / local("construction_cost")
    yield Check(
        "construction_complementarity",
        worst(np.minimum(discount, 1 - inherited / np.maximum(demand, 1e-300)), min(unknowns.stock_scale, building)),
        slack,
        f'In the regime "{equilibrium.regime}", with building at {building:.3g} of the stock a year: no price is above '
        "cost, one is below it only where nothing is added to the stock, and building is not negative. " + UNSOLVED,
    )


def _budgets(equilibrium: Equilibrium, census: Census, slack: float) -> Iterator[Check]:
    scenario, unknowns, model = equilibrium.scenario, equilibrium.totals.prices, equilibrium.totals.model
    if "pension" not in equilibrium.held:
        paid = unknowns.pension * census.stock(MASS, model.space.ages >= scenario.life.retirement_age).sum()
        gap = float(paid / census.earnings.sum() - scenario.income.payroll_tax)
        yield Check("pension_budget", gap, slack, "Pensions less the payroll tax, over earnings. " + UNSOLVED)
    if "entry_wealth" not in equilibrium.held:
        housing, bequests = scenario.housing, scenario.bequests
        worth = unknowns.price * census.dying(OWNED)
        estates = census.dying(WEALTH) - housing.max_ltv * worth + (1 - housing.transaction_cost) * worth
        left = (bequests.estate_share * estates + census.flow(census.ledger.gifts)) * census.total
        received = unknowns.entry_share * (unknowns.entry_wealth - bequests.entry_wealth)
        gap = worst((received - left).sum(), received - left if bequests.pool == "local" else 0.0)
        note = "What entrants receive less the estates and gifts left to them, per entrant. "
        yield Check("bequest_budget", gap / (1 + bequests.entry_wealth + left.sum()), slack, note + UNSOLVED)


def _policy_budget(equilibrium: Equilibrium, census: Census, slack: float) -> Check:
    scenario, unknowns, model = equilibrium.scenario, equilibrium.totals.prices, equilibrium.totals.model
    rate, ledger, parities = rates(scenario, unknowns.instrument), census.ledger, len(model.children)
    mass, earnings = census.over_steps(ledger.stocks[:, :, MASS]), census.earnings.sum(axis=2)
    taxed = census.stock(OWNED) + census.stock(RENTED) * (scenario.policy.property_tax_rebate_to == "households")
    deficit = (
        rate.child_benefit @ mass.sum(axis=2)[:, 1 : parities + 1] @ model.children
        + rate.birth_bonus @ census.flow(ledger.parents) @ model.born
        + rate.purchase_grant @ census.flow(ledger.granted)
        + rate.property_tax_rebate @ (scenario.housing.property_tax * unknowns.price * taxed)
        - rate.earnings_tax @ earnings.sum(axis=1)
        - rate.childless_tax @ earnings[:, 0]
        - rate.consumption_tax @ (getattr(unknowns, "consumer_price", 1.0) * census.stock(CONSUMPTION))
    )
    if Schooling.of(scenario):
        deficit -= rate.schooling_tax @ census.over_steps(ledger.schooling).sum(axis=(1, 2))
    if model.education:
        deficit += rate.college_grant @ census.flow(ledger.tested_fees)
    gap = deficit - (0.0 if scenario.policy.balanced_by else PolicyBudget(equilibrium.totals).deficit)
    note = "What the policies cost less what they raise, less any deficit reported, over earnings. "
    return Check("policy_budget", float(gap / earnings.sum()), slack, note + UNSOLVED)
