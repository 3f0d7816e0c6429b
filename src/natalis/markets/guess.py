"""Starting points."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from natalis.errors import InputError
from natalis.household.model import Model
from natalis.household.policy import rates
from natalis.household.prices import Prices
from natalis.household.space import Array
from natalis.household.work import Work
from natalis.markets.closure import Closure, first_regime, unknowns_in
from natalis.markets.demography import Weights
from natalis.markets.housing import trend_growth, user_cost
from natalis.markets.parameters import Parameters
from natalis.markets.population import GENERATION
from natalis.scenario.schema import Scenario

MANY_LOCATIONS = 8


def cold_guess(model: Model, shares: Array | None = None) -> Prices:
    """Each market's guess, from a static economy of renters. Unless given, shares follow supply at one common price."""
    closure = Closure(Parameters([model]), first_regime(model.scenario))
    rough = _guesses(closure, shares)
    if model.skills.names or model.terms.trades or model.terms.commuting_cost is not None:
        # These can put earnings far from the locations' productivity, so guess again at what they came to.
        pay = Work(model.terms, rough, rates(model.scenario, rough.instrument)).pay[..., 0]
        rough = _guesses(closure, shares, rough.entry_share @ pay @ rough.units, rough.entry_share @ rough.wage)
    return unknowns_in(rough, model.scenario)


def _guesses(closure: Closure, shares: Array | None, income: float | None = None, wage: float = 1.0) -> Prices:
    rough = Prices(**closure.settled | _static_economy(closure.parameters, shares, income))
    if income is not None:
        rough.efficiency = income / wage
    for market in closure.markets:
        guess = market.guess(rough)
        if market.table and market.level(np.full(1, -50.0)) > 0 and not np.all(np.greater(guess, 0)):
            raise InputError(
                f"{type(market).__name__}.guess is not above 0, and the solver takes its log. Guess a positive level, "
                "or give the market a coordinate and a level that allow any sign."
            )
        setattr(rough, market.unknown, guess + np.zeros(market.shape) if market.axes else guess)
    return rough


def _static_economy(keys: Parameters, shares: Array | None, income: float | None) -> dict[str, Any]:
    model, scenario, count = keys.model, keys.scenario, keys.model.space.locations
    tastes, supply, ones = scenario.preferences, scenario.housing.supply, np.ones(count)
    growth = scenario.growth.population_growth or 0.0
    by_age = Weights(model, growth).step.sum(axis=1)
    by_age /= by_age.sum()
    skills = np.maximum(model.skills.entry_share, 0.05 if model.education else 0)
    units = (by_age @ model.efficiency).reshape(len(skills), -1) @ model.entry_types * skills  # by skill
    efficiency = units.sum()

    income = income or efficiency * model.local("productivity").mean()
    cost = user_cost(keys, scenario.income.interest_rate, trend_growth(keys, growth))
    rents = income * np.geomspace(1e-9, 1e4, 600)
    ratio = np.exp(np.clip(np.log(tastes.housing_taste(0) / rents) / model.sigma, -300, 300))
    spare = np.maximum(income - tastes.consumption_need - rents * tastes.housing_need, 0)
    largest = max([scenario.housing.max_rental_size, *scenario.housing.owner_sizes])
    demand = np.minimum(tastes.housing_need + tastes.housing_floor + spare * ratio / (1 + rents * ratio), largest)
    log_prices = np.log(rents / cost)[:, None]
    supplied = np.exp(
        np.clip(np.log(model.local("supply_scale")) + model.local("supply_elasticity") * log_prices, -99, 99)
    )

    population = 1.0
    if supply == "construction":
        price, shares = model.local("construction_cost"), ones / count if shares is None else shares
    elif shares is None and _remembers_its_prices(model):
        price = model.local("construction_cost")
        shares = model.local("inherited_stock") / np.interp(cost * price, rents, demand)
        shares /= shares.sum()
    else:
        if supply == "fixed_land":  # as many as can be housed on a quarter of their income
            quarter = np.abs(rents * demand - income / 4).argmin()
            population = float(supplied[quarter].sum() / demand[quarter])
        if shares is None:
            shares = supplied[np.abs(np.log(supplied.sum(axis=1) / (population * demand))).argmin()]
            shares = 0.99 * shares / shares.sum() + 0.01 / count
        price = np.exp(log_prices[np.abs(np.log(supplied / (population * demand[:, None] * shares))).argmin(axis=0), 0])

    of_households = {"income": income, "efficiency": efficiency, "units": units, "working": by_age[model.working].sum()}
    return {"price": price, "entry_share": shares, "population": population, **of_households}


def _remembers_its_prices(model: Model) -> bool:
    """An inversion leaves its prices in construction_cost and its homes in inherited_stock, a point on each supply
    curve. Among many unlike places, one common price is a far worse guess, even after some keys have changed.
    """
    if model.space.locations < MANY_LOCATIONS or model.scenario.housing.supply != "isoelastic":
        return False
    supplied = model.local("supply_scale") * model.local("construction_cost") ** model.local("supply_elasticity")
    return bool(np.isclose(supplied, model.local("inherited_stock"), rtol=1e-3).mean() > 0.5)


def stated_start(scenario: Scenario) -> Prices | None:
    """The scenario's [start], with the usual guess for what it leaves out."""
    stated: dict[str, Any] = {
        key: np.array(value) if isinstance(value, tuple) else value
        for key, value in scenario.start
        if value is not None
    }
    if not stated:
        return None
    guess = cold_guess(Model(scenario))
    # A start for a mechanism that is off, or for other skills, says nothing of this economy.
    fitting = {key: x for key, x in stated.items() if hasattr(guess, key) and np.shape(x) == np.shape(vars(guess)[key])}
    return guess.replace(**fitting)


def usable(unknowns: Prices, model: Model, solved: Scenario) -> Prices:
    """The unknowns of the scenario `solved`, with a guess at those that the model has and that scenario lacked."""
    markets = Closure(Parameters([model]), first_regime(model.scenario)).markets
    stale = [market.unknown for market in markets if market.is_stale(unknowns, solved)]
    guess = cold_guess(model) if stale else None
    return unknowns.replace(**{name: getattr(guess, name) for name in stale})


def scattered_guesses(model: Model, count: int, random: np.random.Generator) -> Iterator[Prices]:
    """The usual one, then with each location crowded in turn, then at random."""
    places = model.space.locations
    yield cold_guess(model)
    for turn in range(count - 1):
        if turn < min(places, count // 2) and places > 1:
            yield cold_guess(model, 0.97 * np.eye(places)[turn] + 0.03 / places)
        else:
            guess = cold_guess(model, 0.99 * random.dirichlet(np.ones(places)) + 0.01 / places)
            level, size = np.exp(random.normal(0, [0.4, 1.0]))
            if hasattr(guess, "interest_rate"):
                guess.interest_rate += random.uniform(-0.02, 0.04)
            yield guess.replace(price=guess.price * level, population=guess.population * size)


def position(prices: Prices) -> Array:
    """What tells one equilibrium of an economy from another."""
    logs = np.log(np.r_[prices.price, prices.wage, prices.population])
    return np.r_[logs, prices.entry_share, GENERATION * prices.population_growth]
