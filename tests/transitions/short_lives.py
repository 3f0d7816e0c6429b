"""Each mechanism on a life of 12 years, which is short enough to solve many paths of."""

from helpers import case, small

SHORT = {
    "life": {"entry_age": 3, "retirement_age": 12, "max_age": 15, "child_maturity": 3},
    "life.mortality": {3: 0.004, 9: 0.03},
    "fertility": {"first_age": 4, "last_age": 7, "age_value": {4: 1.0, 7: -1.0}, "parity_value": [2.0, 9.5]},
    "fertility.children": [1.0, 2.6],
    "preferences.bequest_weight": 40.0,
    "income.age_profile": {3: 0.8, 9: 1.1},
    "housing": {"owner_sizes": [3.5, 5.5], "owner_premium": 1.3, "transaction_cost": 0.03},
    "mobility": {"moving_wedge": 0.12, "sensitivity": 0.2},
    "grid": {"wealth_points": 16, "wealth_max": 20.0, "steps_per_year": 1},
}
HOURS = {
    "income": {"labour_elasticity": 0.4, "reference_wage": 0.8, "time_per_child": 0.02},
    "policy": {"child_benefit": 0.01, "childless_tax": 0.02, "balanced_by": "consumption_tax"},
}
SKILLS = {
    "skills.school": {"earnings": 0.9, "entry_share": 0.6},
    "skills.college": {"earnings": 1.2, "age_profile": {3: 0.7, 9: 1.2}, "child_value": -0.5},
    "production.skill_substitution": 3.0,
    "locations.centre": {"skill_productivity": [0.8, 0.78], "skill_amenity": [1.0, 1.02]},
    "locations.periphery.skill_productivity": [0.86, 0.72],
}
COMMUTING = {"commuting": {"elasticity": 5.0, "cost": [[0.0, 0.5], [0.3, 0.0]]}}
TRADE = {table: case("extensions/trade")[table] for table in ("trade", "sectors")}
CAPITAL = {"capital": {"share": 0.3, "depreciation": 0.08, "outside_wealth": 4.0}}
SCHOOLING = {"schooling": {"weight": [0.001, 0.0015], "status": 0.3, "peers": "local"}, "policy.schooling_tax": 0.1}
COLLEGE = SKILLS | {
    "skills.college.fee": 0.1,
    "skills.college.effort": [2.0, 0.0],
    "education": {"altruism": 0.08, "reference_value": -25.0, "sensitivity": 0.6, "transfers": [0.0, 0.05]},
    "policy.college_grant": 0.3,
    "policy.college_grant_limit": 0.9,
}
IN_SEQUENCE = {
    "fertility": {"births": "sequential", "sensitivity": 0.05, "parity_value": [3.0, 3.0], "parity_norm": [0.4, 0.2]}
}
TYPES = {"income": {"types": [0.8, 1.2], "transition": [[0.9, 0.1], [0.2, 0.8]], "entry_types": [0.6, 0.4]}}
CLOSURES = {
    "isoelastic": {},
    "fixed_land": {"housing.supply": "fixed_land"},
    "construction": {"housing.supply": "construction"},
}
OPEN = (HOURS, COMMUTING, SCHOOLING, COLLEGE, TRADE)
CLOSED = (HOURS, COMMUTING, SCHOOLING, COLLEGE, CAPITAL)


def tiny(*parts):
    scenario = small(SHORT)
    for part in parts:
        scenario = scenario.replace(part)
    return scenario
