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


def test_a_location_needs_a_route_abroad():
    inland = {f"sectors.{name}.border_cost": [1.3, inf] for name in ("goods", "services")}
    closed = inland | {"sectors.services.trade_cost": inf}
    inland = natalis.solve(mechanisms("trade", changes=closed)).sectors_by_location.loc["periphery"]
    assert inland.exports.sum() == 0 and inland.output.goods > inland.spending.goods
    with pytest.raises(natalis.InputError, match=r"No goods of periphery can reach abroad.*border_cost.*trade_cost"):
        mechanisms("trade", changes=closed | {"sectors.goods.trade_cost": [[1.0, 1.2], [inf, 1.0]]})


def test_a_cost_of_working_at_home_is_flagged():
    with pytest.warns(natalis.NatalisWarning, match=r"commuting.cost has 0.3 on its diagonal.*by 0.741"):
        natalis.solve(mechanisms("commuting", changes={"commuting.cost.1.1": 0.3}))


def test_a_failure_gives_the_cautions():
    with pytest.raises(natalis.NoEquilibriumError, match=r"trade.elasticity = 1.01.*raise it"):
        natalis.solve(mechanisms("trade", changes={"trade.elasticity": 1.01}))


def test_skills_are_in_the_order_written_or_refused(tmp_path):
    (tmp_path / "two.toml").write_text(mechanisms("skills").to_toml(), encoding="utf-8")

    def heir(names, productivity):
        lists = f"skill_amenity = 1.0\nskill_productivity = {productivity}\n"
        tables = [f"[skills.{name}]\n" for name in names] + [f"[locations.{x}]\n{lists}" for x in small().locations]
        (tmp_path / "heir.toml").write_text('base = "two.toml"\n' + "".join(tables), encoding="utf-8")
        return natalis.load(tmp_path / "heir.toml")

    three = heir(["dropout", "school", "college"], [0.3, 0.7, 0.9])
    assert list(three["skills"]) == ["dropout", "school", "college"] and three["skills.college.earnings"] == 1.25
    assert list(heir(["doctorate"], [0.3, 0.7, 0.9])["skills"]) == ["school", "college", "doctorate"]
    assert list(heir(["college", "school"], 0.8)["skills"]) == ["school", "college"]
    with pytest.raises(natalis.InputError, match=r"come first: \['school', 'college', 'dropout'\]"):
        heir(["dropout", "school"], [0.3, 0.7, 0.9])
    with pytest.raises(natalis.InputError, match=r"come first: \['school', 'college'\]"):
        heir(["college", "school"], [0.9, 0.7])


def test_depreciation_moves_technology_unless_productivity_offsets_it():
    base = natalis.solve(mechanisms("capital", changes={"growth.population_growth": 0.0}))
    worn = base.scenario.replace({"capital.depreciation": 0.09})
    assert any("one in technology too" in note for note in natalis.compare(base, worn).summary()["notes"])
    factor = {"scale": (0.11 / 0.13) ** (0.33 / 0.67)}
    held = natalis.solve(worn.replace({f"locations.{name}.productivity": factor for name in worn.locations}))

    def technology(own):
        return own.locations.output.sum() / own.economy.capital**0.33

    assert technology(held) == pytest.approx(technology(base), rel=1e-3)
    assert technology(natalis.solve(worn)) > 1.05 * technology(base)
    with pytest.warns(natalis.NatalisWarning, match="capital.depreciation is one in technology"):
        natalis.elasticities(base, "capital.depreciation")


def test_sweeping_a_share_that_parents_choose_is_flagged():
    with pytest.warns(natalis.NatalisWarning, match="entry_share has no effect"):
        natalis.sweep(mechanisms("skills", "college"), {"skills.college.entry_share": [0.3]})
