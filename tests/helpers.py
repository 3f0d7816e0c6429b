import json
from pathlib import Path

import numpy as np
from typer.testing import CliRunner

import natalis
from natalis.cli import app
from natalis.household.engines import make_backend
from natalis.household.lifecycle import Life
from natalis.household.model import Model
from natalis.household.year import Conditions
from natalis.markets.closure import Closure
from natalis.markets.guess import cold_guess
from natalis.markets.parameters import Parameters

CASES = Path(__file__).parent / "cases"
EXPECTED = json.loads((CASES / "expected.json").read_text())
POLICIES = {
    "child_benefit": 0.02,
    "child_benefit_locations": ["centre"],
    "birth_bonus": 0.05,
    "purchase_grant": 0.08,
    "purchase_grant_for": "parents",
    "purchase_grant_locations": ["periphery"],
    "childless_tax": 0.03,
    "earnings_tax": 0.02,
    "property_tax_rebate": 0.5,
}
SHORT_LIFE = {
    "life": {"entry_age": 5, "retirement_age": 20, "max_age": 25, "child_maturity": 5},
    "life.mortality": {5: 0.002, 15: 0.02},
    "fertility": {"first_age": 6, "last_age": 11, "age_value": {6: 1.0, 11: -2.0}},
    "fertility.parity_value": [-8.0, -2.0, 1.0],
    "preferences.bequest_weight": 60.0,
    "income.age_profile": {5: 0.8, 15: 1.1},
    "housing.owner_sizes": [3.5, 5.5, 8.0],
    "grid": {"wealth_points": 24, "wealth_max": 25.0, "steps_per_year": 2},
}
IN_SEQUENCE = {
    "fertility": {
        "births": "sequential",
        "last_age": 14,
        "sensitivity": 0.05,
        "parity_value": [4.0, 2.0, 3.0],
        "parity_norm": [-0.6, 0.1, -0.5],
        "age_norm": {6: -0.3, 9: 0.2, 14: -0.5},
        "spacing_norm": {1: -1.0, 2: 0.0, 4: -0.4},
        "fecundity": {6: 0.85, 14: 0.5},
        "unplanned": {6: 0.03, 14: 0.0},
    },
    "income": {"child_penalty": {0: 0.15, 4: 0.05}, "time_per_child": 0.01},
    "locations.centre": {"birth_norm": -0.2, "owner_cost": 0.003},
    "locations.periphery.landlord_cost": 0.002,
}

MECHANISMS = {
    "hours": {"income": {"labour_elasticity": 0.4, "reference_wage": 0.8}, "policy.consumption_tax": 0.05},
    "skills": {
        "skills.school": {"earnings": 0.9},
        "skills.college": {"earnings": 1.25, "age_profile": {5: 0.6, 15: 1.2}, "child_value": -0.5},
        "production.skill_substitution": 3.0,
        "locations.centre": {"skill_productivity": [0.75, 0.85], "skill_amenity": [1.0, 1.03]},
        "locations.periphery.skill_productivity": [0.8, 0.75],
    },
    "commuting": {"commuting": {"elasticity": 6.0, "cost": [[0.0, 0.4], [0.25, 0.0]]}},
    "trade": {
        "trade": {"elasticity": 5.0, "sector_elasticity": 1.5},
        "sectors.goods": {"labour_share": 0.45, "inputs": [0.35, 0.2], "consumption_share": 0.35, "trade_cost": 1.15},
        "sectors.services": {"labour_share": 0.7, "inputs": [0.1, 0.2], "consumption_share": 0.65, "trade_cost": 1.7},
        "sectors.goods.foreign_demand": 0.5,
        "sectors.goods.border_cost": [1.3, 1.45],
        "sectors.goods.labour_weight": 0.4,
        "sectors.services.border_cost": 2.0,
        "sectors.services.labour_weight": [0.7, 0.6],
    },
    "capital": {"capital": {"share": 0.33, "depreciation": 0.07, "outside_wealth": 4.0}},
    "schooling": {"schooling": {"weight": [0.003, 0.006, 0.009], "status": 0.3}, "policy.schooling_tax": 0.1},
    "college": {  # after "skills"
        "education": {"altruism": 0.05, "reference_value": -70.0, "sensitivity": 0.6, "transfers": [0.0, 0.1]},
        "skills.college": {"fee": 0.15, "effort": [2.0, 0.0]},
        "policy": {"college_grant": 0.4, "college_grant_limit": 0.9},
    },
}
WITH_TRADE = [name for name in MECHANISMS if name != "capital"]
WITH_CAPITAL = [name for name in MECHANISMS if name != "trade"]


def case(name):
    return natalis.load(CASES / f"{name}.toml")


def small(changes=None):
    """Two locations, a life of 20 years and a tiny grid."""
    return natalis.load("us").replace(SHORT_LIFE).replace(changes or {})


def rich(changes=None):
    """`small` with types, three locations, growth, house drift, local costs and a curvature other than 2."""
    more = {
        "preferences": {"risk_aversion": 1.7, "housing_weight": 2.5, "bequest_per_child": 0.1},
        "income": {"types": [0.7, 1.3], "transition": [[0.9, 0.1], [0.2, 0.8]], "entry_types": [0.6, 0.4]},
        "growth": {"productivity_growth": 0.008, "trend": "quantity"},
        "locations.rural": {"productivity": 0.95, "supply_scale": 3.0, "child_value": 0.3},
        "locations.centre.child_cost": 0.02,
        "mobility.moving_wedge": [[1.0, 0.04, 0.02], [0.05, 1.1, 0.03], [0.02, 0.0, 0.9]],
        "bequests.entry_wealth": 0.05,
        "grid.house_range": [2.4],
    }
    return small(more).replace(changes or {})


def sequential(changes=None):
    """`rich` with births in sequence, and all that children and homes can cost."""
    return rich(IN_SEQUENCE).replace(changes or {})


def mechanisms(*names, changes=None, base=small):
    """A small economy with these of MECHANISMS on."""
    scenario = base()
    for name in names:
        scenario = scenario.replace(MECHANISMS[name])
    return scenario.replace(changes or {})


def twins(changes=None):
    """Two like places with no congestion, so that agglomeration can fill either."""
    place = {"productivity": 1.05, "amenity": 1.0, "construction_cost": 0.6}
    economy = {"housing.supply": "construction", "growth": {"agglomeration": 0.12, "population_growth": 0.0}}
    economy |= {"locations.centre": place, "locations.periphery": place, "bequests.pool": "national"}
    return small(economy).replace(changes or {})


def conditions(scenario, trend=None):
    """The scenario at plausible prices, with no regard for equilibrium."""
    fixed = {"growth.agglomeration": 0.0} | ({} if trend is None else {"growth.productivity_growth": trend})
    count, model = len(scenario.locations), Model(scenario.replace(fixed))
    unknowns = cold_guess(model).replace(
        price=np.linspace(0.7, 0.5, count),
        wage=np.linspace(1.05, 0.95, count),
        pension=2.5 * scenario.income.payroll_tax,
        entry_share=np.full(count, 1 / count),
        entry_wealth=np.linspace(0.1, 0.9, count),
    )
    return Conditions(model, Closure(Parameters([model]), "isoelastic").prices(unknowns))


def one_pass(scenario, backend="fast", trend=None):
    given = conditions(scenario, trend)
    life = Life.at(given.model, given.prices, make_backend(backend))
    return life, life.from_entry()


def figures(solution):
    return np.r_[solution.economy.to_numpy(), solution.locations.to_numpy().ravel()]


def bare_path(base, other, years, **options):
    """Without the coarser paths that give its grid error."""
    return natalis.transition(base, other, years, grid_error=False, **options)


def run(*arguments):
    return CliRunner().invoke(app, [str(argument) for argument in arguments], catch_exceptions=False)
