"""Each refusal and warning names its keys."""

from math import inf

import pytest
from helpers import WITH_TRADE, mechanisms, small

import natalis
from natalis.scenario.keys import leaves

REFUSED = [
    (["commuting"], {"commuting.cost.1.1": inf}, "commuting.cost has inf on its diagonal"),
    (["commuting"], {"commuting.cost": [[0.0]]}, "commuting.cost has rows"),
    (["commuting"], {"commuting.elasticity": 1.0}, "commuting.elasticity"),
    (["skills"], {"skills.school.entry_share": 0.0}, "skills.school.entry_share is 0.*production.skill_substitution"),
    (["skills"], {"locations.centre.skill_amenity": [1.0]}, "locations.centre.skill_amenity has 1 entries"),
    (["skills"], {"skills.college.fee": 0.1}, r"skills.college.fee.*\[education\]"),
    ([], {"locations.centre.skill_productivity": 0.9}, r"skill_productivity.*\[skills.NAME\]"),
    ([], {"policy.schooling_tax": 0.1}, r"policy.schooling_tax.*\[schooling\]"),
    (["hours"], {"policy": {"earnings_tax": 0.5, "childless_tax": 0.4}}, "earnings_tax"),
    (["hours"], {"policy.consumption_tax": -1.0}, "policy.consumption_tax"),
    (["schooling"], {"policy.schooling_tax": -1.0}, "policy.schooling_tax"),
    (["schooling"], {"schooling.weight.0": 0.0}, "schooling.weight"),
    (["schooling"], {"schooling.status": 1.0}, "schooling.status"),
    (["skills", "college"], {"policy.college_grant": 1.1}, "policy.college_grant"),
    (["skills", "college"], {"education.altruism": 0.4}, "education.altruism.*explode.*below 0.3"),
    (["skills", "college"], {"education.transfers": [0.1]}, "costs nothing.*education.transfers"),
    (["skills", "college"], {"fertility.entry_timing": "birth"}, "fertility.entry_timing"),
    (["trade"], {"sectors.goods": {"labour_share": 0.0, "inputs": [0.5, 0.5]}}, "sectors.goods.labour_share"),
    (["trade"], {"sectors.goods.foreign_demand": 0.0}, "exported.*foreign_demand"),
    (["trade"], {"sectors.goods.consumption_share": 0.5}, "consumption_share sum to 1.15"),
    (["trade", "capital"], {}, r"\[capital\] cannot go with \[trade\]"),
    (["capital"], {"growth.productivity_growth": 0.015}, 'growth.trend = "paper"'),
]


@pytest.mark.parametrize(("names", "changes", "message"), REFUSED)
def test_refused_when_read(names, changes, message):
    with pytest.raises(natalis.InputError, match=message):
        mechanisms(*names, changes=changes)


@pytest.mark.parametrize(
    ("names", "changes", "message"),
    [
        (["capital"], {"capital.outside_wealth": 1e4}, "user cost.*capital.outside_wealth"),
        (
            ["skills", "college"],
            {"policy": {"earnings_tax": 0.2, "balanced_by": "college_grant"}},
            "college_grant.*0 to 1",
        ),
    ],
)
def test_refused_when_solved(names, changes, message):
    with pytest.raises(natalis.NoEquilibriumError, match=f"(?s){message}"):
        natalis.solve(mechanisms(*names, changes=changes), grid={"wealth_points": 12, "steps_per_year": 1})


@pytest.mark.parametrize(
    ("names", "changes", "message"),
    [
        (
            ["commuting"],
            {"locations.centre.agglomeration": 0.17},
            "locations.centre.agglomeration.*commuting.elasticity",
        ),
        (
            ["hours"],
            {"income": {"labour_elasticity": 2.0, "reference_wage": 4.0}},
            "negative_consumption.*reference_wage",
        ),
        (
            ["schooling"],
            {"preferences": {"risk_aversion": 1.0, "housing_weight": 0.4}},
            "risk_aversion = 1 and a trend",
        ),
    ],
)
def test_warned(names, changes, message):
    with pytest.warns(natalis.NatalisWarning, match=message):
        natalis.solve(mechanisms(*names, changes=changes))


def test_every_number_that_a_scenario_lists_can_be_moved():
    scenario = small()
    numbers = {key: x for key, x in leaves(scenario.to_dict()).items() if key.startswith("locations.") and x}
    assert scenario.replace({key: 1.01 * x for key, x in numbers.items()}) != scenario


def test_scaling_a_matrix_leaves_its_diagonal():
    scenario = mechanisms(*WITH_TRADE, changes={"sectors.goods.trade_cost": [[1.0, 1.2], [inf, 1.0]]})
    scaled = scenario.replace(
        {"sectors.goods.trade_cost": {"scale": 2}, "commuting.cost": {"scale": 0.5, "into": "centre"}}
    )
    assert scaled["sectors.goods.trade_cost"] == [[1.0, 2.4], [inf, 1.0]]
    assert scaled["commuting.cost"] == [[0.0, 0.4], [0.125, 0.0]]
