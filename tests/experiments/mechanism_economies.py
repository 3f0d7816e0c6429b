"""Tiny economies with the optional mechanisms on."""

from helpers import small

import natalis
from natalis.markets.closure import declared

MECHANISMS = {
    "hours": {"income": {"labour_elasticity": 0.4, "reference_wage": 0.85}, "policy.consumption_tax": 0.05},
    "skills": {
        "skills": {"school": {"earnings": 0.9}, "college": {"earnings": 1.2}},
        "production.skill_substitution": 4.0,
        "locations.centre.skill_productivity": [0.82, 0.86],
        "locations.periphery.skill_productivity": [0.88, 0.8],
    },
    "commuting": {"commuting": {"elasticity": 5.0, "cost": [[0.0, 0.5], [0.3, 0.0]]}},
    "trade": {
        "trade": {"elasticity": 5.0, "sector_elasticity": 1.5},
        "sectors": {
            "goods": {
                **{"labour_share": 0.5, "inputs": [0.3, 0.2], "consumption_share": 0.35, "trade_cost": 1.15},
                **{"foreign_demand": 0.3, "border_cost": [1.3, 1.45], "productivity": 0.9, "labour_weight": 0.35},
            },
            "services": {
                **{"labour_share": 0.7, "inputs": [0.1, 0.2], "consumption_share": 0.65, "trade_cost": 1.7},
                **{"foreign_demand": 0.15, "border_cost": 2.0, "labour_weight": 0.65},
            },
        },
    },
    "capital": {"capital": {"share": 0.3, "depreciation": 0.07, "outside_wealth": 5.5}},
    "schooling": {"schooling": {"weight": [0.001, 0.002, 0.003], "status": 0.3}},
    "college": {
        "skills": {"school": {"earnings": 0.9}, "college": {"earnings": 1.2, "fee": 0.1, "effort": [1.0, 0.2]}},
        "education": {"altruism": 0.04, "reference_value": -90.0, "sensitivity": 0.6, "transfers": [0.0, 0.1]},
        "policy": {"college_grant": 0.3, "college_grant_limit": 0.8},
    },
}
OPEN = ("hours", "skills", "commuting", "trade", "schooling", "college")
CLOSED = ("hours", "skills", "commuting", "capital", "schooling", "college")  # capital excludes trade


def economy(*names, changes=None):
    scenario = small({"grid": {"wealth_points": 16, "steps_per_year": 1}})
    for name in names:
        scenario = scenario.replace(MECHANISMS[name])
    return scenario.replace(changes or {})


def at_unknowns_of(solution, changes=None, **others):
    """One pass, under isoelastic supply and with no balancing instrument."""
    held = {name: solution for name, kind in declared(solution.scenario).items() if kind.held_in}
    del held["population"]
    return natalis.solve_partial(solution.scenario.replace(changes or {}), **held | others)
