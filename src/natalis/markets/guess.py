"""Starting points."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from natalis.household.model import Model
from natalis.household.space import Array
from natalis.markets.aggregates import Aggregates
from natalis.markets.base import Wages
from natalis.markets.demography import Weights
from natalis.markets.unknowns import Unknowns
from natalis.scenario.schema import Scenario


def cold_guess(model: Model, shares: Array | None = None) -> Unknowns:
    """The equilibrium of a static economy of renters. Unless given, shares follow supply at one common price."""
    scenario, count = model.scenario, model.space.locations
    tastes, supply, wages = scenario.preferences, scenario.housing.supply, Wages(model)
    growth = scenario.growth.population_growth or 0.0
    by_age = Weights(model, growth).step.sum(axis=1)
    by_age /= by_age.sum()
    efficiency = by_age @ model.efficiency * (model.entry_types @ model.type_earnings)
    ones, zeros = np.ones(count), np.zeros(count)
    guess = Unknowns(ones, ones, 0.0, growth, ones / count, zeros, 1.0, 0.0, zeros)

    income = efficiency * wages.productivity.mean()
    user_cost = guess.prices(scenario).rent[0]
    rents = income * np.geomspace(1e-9, 1e4, 600)
    ratio = np.exp(np.clip(np.log(tastes.housing_taste(0) / rents) / model.sigma, -300, 300))
    spare = np.maximum(income - tastes.consumption_need - rents * tastes.housing_need, 0)
    largest = max([scenario.housing.max_rental_size, *scenario.housing.owner_sizes])
    demand = np.minimum(tastes.housing_need + tastes.housing_floor + spare * ratio / (1 + rents * ratio), largest)
    log_prices = np.log(rents / user_cost)[:, None]
    supplied = np.exp(
        np.clip(np.log(model.local("supply_scale")) + model.local("supply_elasticity") * log_prices, -99, 99)
    )

    population = 1.0
    if supply == "construction":
        price, shares = model.local("construction_cost"), ones / count if shares is None else shares
    else:
        if supply == "fixed_land":  # as many as can be housed on a quarter of their income
            quarter = np.abs(rents * demand - income / 4).argmin()
            population = float(supplied[quarter].sum() / demand[quarter])
        if shares is None:
            shares = supplied[np.abs(np.log(supplied.sum(axis=1) / (population * demand))).argmin()]
            shares = 0.99 * shares / shares.sum() + 0.01 / count
        price = np.exp(log_prices[np.abs(np.log(supplied / (population * demand[:, None] * shares))).argmin(axis=0), 0])

    wage = wages.productivity * (population * shares * by_age[model.working].sum()) ** wages.agglomeration
    pension = scenario.income.payroll_tax * efficiency * (shares @ wage) / max(by_age[~model.working].sum(), 1e-12)
    wealth = zeros + scenario.bequests.entry_wealth + 3 * scenario.bequests.estate_share * income
    name = scenario.policy.balanced_by
    guess = replace(guess, instrument=getattr(scenario.policy, name) if name else 0.0)
    return replace(
        guess, price=price, wage=wage, pension=pension, entry_share=shares, entry_wealth=wealth, population=population
    )


def stated_start(scenario: Scenario) -> Unknowns | None:
    """The scenario's [start], with the usual guess for what it leaves out."""
    stated: dict[str, Any] = {
        key: np.array(value) if isinstance(value, tuple) else value
        for key, value in scenario.start
        if value is not None
    }
    return replace(cold_guess(Model(scenario)), **stated) if stated else None


def usable(unknowns: Unknowns, model: Model, solved: Scenario) -> Unknowns:
    """The unknowns of the scenario `solved`, with a guess at those that the model has and that scenario lacked."""
    policy = model.scenario.policy
    if unknowns.pension == 0 < model.scenario.income.payroll_tax:
        unknowns = replace(unknowns, pension=cold_guess(model).pension)
    if policy.balanced_by and policy.balanced_by != solved.policy.balanced_by:
        unknowns = replace(unknowns, instrument=getattr(policy, policy.balanced_by))
    return unknowns


def idle_guess(totals: Aggregates) -> Unknowns:
    """From an economy with prices at cost to one with a little more housing than it wants."""
    model = totals.model
    wanted = np.log(totals.housing_demand / model.local("inherited_stock"))
    scale = totals.housing_demand @ wanted / totals.housing_demand.sum() + 0.05
    return replace(
        totals.unknowns,
        price=model.local("construction_cost") * np.exp(np.clip(wanted - scale, -0.5, 0)),
        excess_stock=np.maximum(wanted - scale, 0),
        stock_scale=float(np.exp(scale)),
    )
