"""Tiny economies with the optional mechanisms, and their figures as data."""

from functools import cache
from math import inf

import numpy as np
from helpers import IN_SEQUENCE, small

import natalis

NAMES = ["centre", "periphery", "rural"]
DISTANCE = [[0.0, 30.0, inf], [30.0, 0.0, 45.0], [70.0, 45.0, 0.0]]
PLACES = {
    "growth": {"agglomeration": 0.03},
    "mobility.moving_wedge": [[1.0, 0.04, 0.02], [0.04, 1.0, 0.03], [0.02, 0.03, 1.0]],
    "locations.centre.amenity": 1.05,
    "locations.periphery.amenity": 1.0,
    "locations.rural": {"productivity": 0.95, "supply_scale": 3.0, "amenity": 1 / 1.05},
    "grid": {"wealth_points": 16, "steps_per_year": 1},
}
ON = {
    "hours": {"income": {"labour_elasticity": 0.4, "reference_wage": 0.85}, "policy.childless_tax": 0.02},
    "types": {"income": {"types": [0.7, 1.3], "transition": [[0.9, 0.1], [0.2, 0.8]], "entry_types": [0.6, 0.4]}},
    "sequence": IN_SEQUENCE,
    "skills": {
        "skills": {"school": {"earnings": 0.9, "entry_share": 0.6}, "college": {"earnings": 1.2, "entry_share": 0.4}},
        "production.skill_substitution": 2.5,
        "locations.centre": {"skill_productivity": [0.68, 0.62], "skill_amenity": [1.0, 1.1]},
        "locations.periphery": {"skill_productivity": [0.73, 0.55]},
        "locations.rural": {"skill_productivity": [0.8, 0.5], "skill_amenity": [1.0, 1 / 1.1]},
    },
    "commuting": {"commuting": {"elasticity": 6.0, "cost": [[0.0, 0.3, inf], [0.2, 0.0, 0.4], [0.5, 0.35, 0.0]]}},
    "distance": {"commuting": {"elasticity": 6.0, "cost": 0.01 * np.array(DISTANCE)}},
    "trade": {
        "trade": {"elasticity": 5.0, "sector_elasticity": 1.5},
        "sectors.goods": {"labour_share": 0.45, "inputs": [0.35, 0.2], "consumption_share": 0.35, "trade_cost": 1.15}
        | {"foreign_demand": 0.3, "border_cost": [1.3, 1.45, 1.5]}
        | {"productivity": [0.85, 0.92, 1.0], "labour_weight": [0.3, 0.4, 0.5]},
        "sectors.services": {"labour_share": 0.7, "inputs": [0.1, 0.2], "consumption_share": 0.65, "trade_cost": 1.7}
        | {"foreign_demand": 0.15, "border_cost": 2.0}
        | {"productivity": [1.0, 0.95, 0.9], "labour_weight": [0.7, 0.6, 0.45]},
    },
    "capital": {"capital": {"share": 0.33, "depreciation": 0.07, "outside_wealth": 3.0}},
    "schooling": {"schooling": {"weight": [0.002, 0.004, 0.006], "status": 0.2, "peers": "local"}},
    "college": {
        "education": {"altruism": 0.04, "reference_value": -70.0, "sensitivity": 0.4},
        "skills.college": {"fee": 0.1, "effort": [2.0, 0.0]},
        "locations.periphery.amenity": 1.06,  # the level counts in children's values
    },
}


def economy(*mechanisms):
    scenario = small(PLACES)
    for name in mechanisms:
        scenario = scenario.replace(ON[name])
    return scenario


@cache
def truth(*mechanisms):
    return natalis.solve(economy(*mechanisms))


def data_of(solution, *columns):
    """Each location's population, wage and price, and these further columns. Units that do not matter are odd."""
    local, skills, sectors = solution.locations, solution.skills_by_location, solution.sectors_by_location
    found = {"population": 900 * local.population_share, "ownership": local.ownership_rate, **local}
    if len(skills):
        found |= {"skill_population": 70 * skills.population_share, "skill_wage": skills.wage}
    if len(sectors):
        found |= {"sector_output": 5e4 * sectors.output, "sector_wage": sectors.wage}
    keys = ("population", "wage", "price", *columns)
    return {name: {key: found[key][name].tolist() for key in keys} for name in local.index}


def commuters(solution):
    return 4e3 * solution.commuting.to_numpy()
