"""Each inversion takes a known economy's figures as data, starts from neutral values, and must find that economy."""

from math import inf

import numpy as np
import pandas as pd
import pytest
from helpers import run
from mechanisms import DISTANCE, NAMES, commuters, data_of, economy, truth

import natalis
from natalis import InputError, NoEquilibriumError

close = np.testing.assert_allclose
SKILLS, SECTORS = ("skill_wage", "skill_population"), ("sector_output", "sector_wage")
MOST = ("hours", "sequence", "skills", "commuting", "schooling", "college")
NEUTRAL = {
    "skill_wage": {"locations.NAME.skill_productivity": 1.0},
    "skill_population": {"locations.NAME.skill_amenity": 1.0},
    "tfr": {"locations.NAME.child_value": 0.0, "locations.NAME.birth_norm": 0.0},
    "ownership": {"locations.NAME.owner_cost": 0.0},
    "sector_output": {
        f"sectors.{j}.{key}": 1.0 for j in ("goods", "services") for key in ("productivity", "labour_weight")
    },
    "commuting": {"commuting.cost": np.zeros((3, 3))},
    "distance": {"commuting.cost": np.zeros((3, 3))},
    "migration": {"mobility.moving_wedge": 0.1},
}


def inverted(known, columns=(), changes=None, **matrices):
    """The calibration from neutral values, and the keys that had them."""
    scenario = known.scenario
    level = np.exp(np.mean([np.log(place.amenity) for place in scenario.locations.values()]))
    neutral = {"locations.NAME.amenity": level, "locations.NAME.supply_scale": 1.0}
    neutral |= {"locations.NAME.productivity": 1.0} if "sector_output" not in columns else {}
    for part in (*columns, *matrices):
        neutral |= NEUTRAL.get(part, {})
    neutral = {key.replace("NAME", name): x for key, x in neutral.items() for name in NAMES} | (changes or {})
    data = {"locations": data_of(known, *columns), **matrices}
    return natalis.calibrate(scenario.replace(neutral), {"inversion": data}), list(neutral)


def assert_recovered(known, result, keys):
    for key in keys:
        close(result.scenario[key], known.scenario[key], rtol=1e-6, atol=1e-6, err_msg=key)
    assert max(result.summary()["inversion"].values()) < 1e-6
    assert result.warnings == []


@pytest.mark.parametrize("names", [("hours", "schooling"), ("skills",), ("commuting",), ("trade",), ("capital",)])
def test_the_usual_inversion_allows_for_each_mechanism(names):
    known = truth(*names)
    assert_recovered(known, *inverted(known, ["tfr"], migration=900 * known.flows.to_numpy()))


@pytest.mark.parametrize("substitution", [2.5, inf])
def test_skills_come_from_wages_and_population_by_skill(substitution):
    known = natalis.solve(economy("skills").replace({"production.skill_substitution": substitution}))
    equal = {"skills.school.entry_share": 0.5, "skills.college.entry_share": 0.5}
    assert_recovered(known, *inverted(known, SKILLS, equal))


def test_three_skills_and_first_skill_amenities_that_are_not_1():
    changes = {"skills.college.entry_share": 0.3, "skills.doctor": {"earnings": 1.5, "entry_share": 0.1}}
    for name, amenity in zip(NAMES, ([1.05, 1.1, 1.25], [1.0, 1.0, 1.0], [0.9, 1 / 1.1, 0.8]), strict=True):
        changes[f"locations.{name}"] = {"skill_amenity": amenity, "skill_productivity": [0.7, 0.5, 0.3 * amenity[2]]}
    known = natalis.solve(economy("skills").replace(changes))
    first = {
        f"locations.{name}.skill_amenity": [own.skill_amenity[0], 1, 1]
        for name, own in known.scenario.locations.items()
    }
    assert_recovered(known, *inverted(known, SKILLS, first))


def test_without_a_wage_the_first_skills_stands_in():
    known = truth("skills", "commuting")
    data = {name: {k: x for k, x in row.items() if k != "wage"} for name, row in data_of(known, *SKILLS).items()}
    found = natalis.calibrate(known.scenario, {"inversion": {"locations": data}}).solution
    close(found.locations.wage, known.skills_by_location.wage.xs("school", level="skill"), rtol=1e-6)
    close(found.skills_by_location, known.skills_by_location, rtol=1e-6)


def test_commuting_costs_come_from_flows():
    known = truth("skills", "commuting")
    result, keys = inverted(known, commuting=commuters(known))
    assert_recovered(known, result, keys)
    assert result.scenario.commuting.cost[0][2] == inf


def test_the_diagonal_of_the_costs_is_kept():
    known = natalis.solve(economy("commuting").replace({"commuting.cost.0.0": 0.05}))
    assert_recovered(known, *inverted(known, (), {"commuting.cost": np.diag([0.05, 0, 0])}, commuting=commuters(known)))


def test_commuting_costs_come_from_distances_and_a_share():
    known = truth("skills", "distance")
    result, keys = inverted(known, distance=DISTANCE, commuter_share=known.economy.commuter_share)
    assert_recovered(known, result, keys)
    assert "Commuting costs 0.01 per unit of distance." in str(result)


def test_sectors_come_from_output_and_wages():
    known = truth("trade")
    assert_recovered(known, *inverted(known, SECTORS))


def test_output_alone_identifies_all_that_matters_for_an_experiment():
    known = truth("trade")
    result, _ = inverted(known, ["sector_output"], {"locations.rural.productivity": 1.3})

    def identified(scenario, name):
        own, local = scenario.sectors[name], np.array([place.productivity for place in scenario.locations.values()])
        return own.productivity * (local * np.array(own.labour_weight) ** (1 / 1.5)) ** own.labour_share

    for name in ("goods", "services"):
        close(identified(result.scenario, name), identified(known.scenario, name), rtol=1e-6)
    close(result.solution.sectors_by_location.wage, known.locations.wage.repeat(2), rtol=1e-6)
    ours, theirs = (
        natalis.solve(s.replace({"sectors.goods.trade_cost": 1.4})) for s in (result.scenario, known.scenario)
    )
    close(ours.sectors_by_location.drop(columns="wage"), theirs.sectors_by_location.drop(columns="wage"), rtol=1e-6)
    close(ours.economy, theirs.economy, rtol=1e-6, atol=1e-9)


@pytest.mark.parametrize(("last", "more"), [("trade", SECTORS), ("capital", ())])
def test_everything_at_once(last, more):
    known, columns = truth(*MOST, last), (*SKILLS, "tfr", "ownership", *more)
    assert_recovered(
        known, *inverted(known, columns, commuting=commuters(known), migration=900 * known.flows.to_numpy())
    )


def test_where_parents_choose_the_national_shares_are_left_to_effort():
    known = truth("skills", "college")
    start, data = known.scenario.replace({"skills.college.effort.0": 3.0}), {"locations": data_of(known, *SKILLS)}
    (warning,) = natalis.calibrate(start, {"inversion": data}).warnings
    assert 'free skills.college.effort, or an entry of it, and add the moment figure = "skill_entry_share' in warning
    moment = {"figure": "skill_entry_share[college]", "value": known.skills.entry_share.college, "error": 0.001}
    targets = {"inversion": data, "parameters": {"skills.college.effort.0": [0, 5]}, "moments": {"college": moment}}
    result = natalis.calibrate(start, targets)
    assert result.parameters.estimate.item() == pytest.approx(2.0, rel=1e-3)
    assert result.warnings == []


def test_the_command_reads_it_all_from_tables(tmp_path):
    known = truth("skills", "commuting", "trade")
    rows = pd.DataFrame.from_dict(data_of(known, *SKILLS, "sector_output"), orient="index")
    headings = {key: key for key in ("population", "wage", "price")}
    for key in (*SKILLS, "sector_output"):
        for place, part in enumerate(known.scenario["skills" if key in SKILLS else "sectors"]):
            headings[f"{key}.{part}"] = f"{part} {key[key.index('_') + 1 :]}"
            rows[headings[f"{key}.{part}"]] = rows[key].str[place]
    rows[list(headings.values())][::-1].rename_axis("Region").to_csv(tmp_path / "regions.csv")
    (1e3 * known.commuting.T).rename_axis("Workplace").to_csv(tmp_path / "trips.csv")
    (tmp_path / "s.toml").write_text(known.scenario.replace(NEUTRAL["commuting"] | NEUTRAL["sector_output"]).to_toml())
    columns = ", ".join(f'{ours} = "{theirs}"' for ours, theirs in headings.items())
    text = f'[inversion.locations]\nfile = "regions.csv"\ncolumns = {{ name = "Region", {columns} }}\n'
    text += '[inversion.commuting]\nfile = "trips.csv"\n'

    def calibrated(text):
        (tmp_path / "t.toml").write_text(text)
        return run("calibrate", tmp_path / "s.toml", tmp_path / "t.toml", "--out", tmp_path / "out")

    assert "the rows are destinations" in " ".join(calibrated(text).output.split())
    assert calibrated(text + 'columns = { destination = "Workplace" }').exit_code == 0
    found = natalis.solve(tmp_path / "out/calibrated.toml")
    close(found.scenario.commuting.cost, known.scenario.commuting.cost, atol=1e-6)
    close(found.skills_by_location, known.skills_by_location, rtol=1e-6)
    close(found.sectors_by_location.output, known.sectors_by_location.output, rtol=1e-6)


def test_distances_come_from_a_table_of_pairs(tmp_path):
    known = truth("distance")
    pairs = [f"{NAMES[i]},{NAMES[k]},{x}" for (i, k), x in np.ndenumerate(DISTANCE) if 0 < x < inf]
    (tmp_path / "km.csv").write_text("\n".join(["Home,Work,Km", *pairs]))
    table = {"file": str(tmp_path / "km.csv"), "columns": {"origin": "Home", "destination": "Work", "value": "Km"}}
    share = known.economy.commuter_share
    assert_recovered(known, *inverted(known, distance=table | {"blank": {"value": inf}}, commuter_share=share))


def test_a_commute_that_pays_is_warned_of():
    known = truth("commuting")
    result, _ = inverted(known, commuting=commuters(known) * [[1, 1, 1], [1, 1, 1], [1, 20, 1]])
    assert result.scenario.commuting.cost[2][1] < 0
    assert "More commute from rural to periphery" in result.warnings[0]


def test_output_that_nobody_can_buy_is_explained():
    data = {name: row | {"sector_output": [1, 50]} for name, row in data_of(truth("trade")).items()}
    with pytest.raises(NoEquilibriumError, match="at no productivities do the goods markets take the output"):
        natalis.calibrate(
            economy("trade").replace({"sectors.services.foreign_demand": 0}), {"inversion": {"locations": data}}
        )


FLOWS = [[9, 1, 1], [1, 9, 1], [1, 1, 9]]
CLOSED = {"sectors.services.border_cost": [2.0, 2.0, inf], "sectors.services.trade_cost": inf}


@pytest.mark.parametrize(
    ("changes", "row", "more", "words"),
    [
        ({"trade": "none", "sectors": "none"}, {"sector_output": [1, 2]}, {}, r"has no \[sectors.NAME\]"),
        ({}, {"skill_wage": [1, 2, 3]}, {}, "is not a list by skill"),
        ({}, {"skill_wage": {"school": 1}}, {}, "has no skill_wage.college. Give one for every skill"),
        ({}, {"skill_wage.colege": 1}, {}, "Did you mean 'skill_wage.college'"),
        ({}, {"sector_output": [1, 0]}, {}, "sector_output.services of centre = 0 is not allowed"),
        ({}, {"skill_wage": [4e4, 6e4]}, {}, "skill_wage and wage differ by a factor of over 100"),
        ({}, {"sector_wage": [1, 1]}, {}, "sector_wage without sector_output"),
        (CLOSED, {"sector_output": [1, 1]}, {}, "sectors.services in rural trades neither"),
        ({"commuting": "none"}, {}, {"commuting": FLOWS}, r"needs \[commuting\]"),
        ({}, {}, {"commuting": 1 - np.eye(3)}, "nobody who both lives and works in centre"),
        ({}, {}, {"commuting": FLOWS, "commuter_share": 0.1}, "either commuting, or distance with commuter_share"),
        ({}, {}, {"distance": DISTANCE}, "either commuting, or distance with commuter_share"),
        ({}, {}, {"distance": DISTANCE, "commuter_share": 12}, "commuter_share = 12 is not allowed"),
        ({}, {}, {"distance": DISTANCE, "commuter_share": 0.9}, "out of reach: about 0.611"),
        ({}, {}, {"distance": np.triu(FLOWS), "commuter_share": 0.1}, "from periphery to centre is 0"),
        ({}, {}, {"distance": np.full((3, 3), inf), "commuter_share": 0.1}, "lets nobody commute"),
    ],
)
def test_bad_data(changes, row, more, words):
    rows = {name: {"population": 1, "wage": 1, "price": 1} | row for name in NAMES}
    with pytest.raises(InputError, match=words):
        natalis.calibrate(
            economy("skills", "commuting", "trade").replace(changes), {"inversion": {"locations": rows} | more}
        )


@pytest.mark.parametrize(
    "key",
    [
        "locations.rural.skill_productivity.1",
        "locations.rural.skill_amenity.1",
        "skills.college.entry_share",
        "commuting.cost[0][1]",
        "sectors.goods.labour_weight.2",
    ],
)
def test_what_is_inverted_cannot_be_free(key):
    known = truth("skills", "commuting", "trade")
    data = {"locations": data_of(known, *SKILLS, *SECTORS), "commuting": FLOWS}
    with pytest.raises(InputError, match="is recovered by the inversion"):
        natalis.calibrate(known.scenario, {"inversion": data, "parameters": {key: [0.01, 2]}})
