import pickle
import re
from pathlib import Path

import numpy as np
import pytest

import natalis
from natalis import InputError
from natalis.scenario.registry import SECTIONS
from natalis.scenario.template import commented

US = natalis.load("us")


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"housing.max_lvt": 0.9}, "housing.max_lvt = 0.9 is not a scenario key. Did you mean 'max_ltv'"),
        ({"housng.max_ltv": 0.9}, "Did you mean 'housing'"),
        ({"income.max_ltv": 0.9}, "It belongs under [housing]"),
        ({"locations.center.productivity": 1.0}, "Did you mean 'centre'"),
        ({"housing.max_ltv": "0.9"}, "housing.max_ltv = '0.9' is not allowed. Give a finite number"),
        ({"housing.max_ltv": True}, "housing.max_ltv = True"),
        ({"housing.max_ltv": np.nan}, "housing.max_ltv = nan"),
        ({"housing.max_ltv": 80}, "at most 1"),
        ({"housing.supply": "isoelastik"}, "Did you mean 'isoelastic'"),
        ({"housing.owner_sizes": 4.0}, "Give a list"),
        ({"housing.owner_sizes": [4.0, np.inf]}, "Entry 2 is inf"),
        ({"housing.owner_sizes": [5.0, 4.0]}, "not ascending"),
        ({"grid.wealth_points": 60.5}, "whole number"),
        ({"grid.wealth_points": 10**400}, "whole number"),
        ({"life.mortality": {"old": 0.1}}, "An age is 'old'"),
        ({"life": 3}, "[life] heading"),
        ({"fertility.parity_value.3": 1.0}, "the list has 3 entries"),
        ({"housing.max_ltv": 0.95}, "housing.max_ltv = 0.95 with housing.transaction_cost = 0.06"),
        ({"housing.max_ltv": 1.0, "housing.transaction_cost": 0.0}, "unable to sell up"),
        ({"growth.productivity_growth": 0.07}, "user cost"),
        ({"housing.max_rental_size": 3.9}, "come to 3.95"),
        ({"fertility.last_age": 67}, "fertility.last_age = 67 plus life.child_maturity = 18"),
        ({"life.retirement_age": 90}, "out of order"),
        ({"fertility.children": [1.0, 2.0]}, "differ in length"),
        ({"preferences.housing_weight": [1.0, 2.0]}, "List 4 weights"),
        ({"income.types": [0.5, 1.5]}, "Give 2 rows of 2"),
        ({"income.transition": [[0.9]]}, "sums to 0.9"),
        ({"mobility.moving_wedge": [[1.0, 0.1]]}, "Give 2 rows of 2"),
        ({"housing.supply": "fixed_land", "growth.productivity_growth": 0.01}, "Set it to 0"),
    ],
)
def test_bad_input_names_key_value_and_remedy(changes, words):
    with pytest.raises(InputError, match=re.escape(words)):
        US.replace(changes)


def test_limits_that_hold_with_equality_are_accepted():
    assert US.replace({"housing.max_ltv": 0.93, "housing.transaction_cost": 0.07, "housing.max_rental_size": 3.95})


def test_a_scenario_is_frozen_and_replace_copies():
    changed = US.replace(
        {"fertility.parity_value.1": np.float64(3), "fertility.age_value.30": 1, "grid.wealth_points": np.int64(9)}
    )
    assert (changed.fertility.parity_value[1], changed["fertility.age_value.30"]) == (3.0, 1.0)
    assert US == natalis.load("us") != changed
    with pytest.raises(ValueError, match="frozen"):
        US.housing.max_ltv = 0.5
    with pytest.raises(TypeError, match="replace"):
        US.life.mortality[20] = 1.0
    with pytest.raises(TypeError, match="replace"):
        del US.locations["centre"]
    assert pickle.loads(pickle.dumps(US)) == US


def test_inheritance_merges_sections_and_replaces_tables(tmp_path):
    (tmp_path / "sub").mkdir()
    (tmp_path / "a.toml").write_text('base = "us"\n[life]\nmortality = { 50 = 0.01 }\n[locations.b]\nproductivity = 1')
    (tmp_path / "sub/b.toml").write_text('base = "../a.toml"\n[locations.centre]\namenity = 2')
    scenario = natalis.load(tmp_path / "sub/b.toml")
    assert (scenario.life.mortality, scenario.life.max_age) == ({50: 0.01}, 85)
    assert list(scenario.locations) == ["centre", "periphery", "b"]
    assert (scenario.locations["centre"].amenity, scenario.locations["centre"].productivity) == (2, 1.047795)


def test_a_base_cycle_is_named(tmp_path):
    (tmp_path / "a.toml").write_text('base = "b.toml"')
    (tmp_path / "b.toml").write_text('base = "a.toml"')
    with pytest.raises(InputError, match=r"cycle: .*a.toml -> .*b.toml -> .*a.toml"):
        natalis.load(tmp_path / "a.toml")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("write", [commented, natalis.Scenario.to_toml])
def test_written_scenarios_read_back_however_they_are_saved(tmp_path, encoding, newline, write):
    scenario = US.replace(
        {"locations": {'서울 "St." <b>$&': {"productivity": 1.1}}, "housing.tenure_sensitivity": np.inf}
    )
    (tmp_path / "s.toml").write_bytes(write(scenario).replace("\n", newline).encode(encoding))
    assert natalis.load(tmp_path / "s.toml") == scenario


def test_a_location_name_may_hold_dots():
    scenario = US.replace({"locations": {"St. Louis": {"productivity": 1.0}}})
    assert scenario.replace({"locations.St. Louis.amenity": 2.0}).locations["St. Louis"].amenity == 2


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("# é".encode("cp1252"), "line 1.*UTF-8"),
        (b"a = 0,5", "not valid TOML.*line 1"),
        (b"", "life is missing"),
        (b"base = 3", "base in"),
    ],
)
def test_unreadable_files(tmp_path, content, words):
    (tmp_path / "s.toml").write_bytes(content)
    with pytest.raises(InputError, match=words):
        natalis.load(tmp_path / "s.toml")


@pytest.mark.parametrize("key", ["wealth_points", "steps_per_year", "house_refinement"])
def test_a_grid_too_large_is_refused_before_anything_is_built(key, monkeypatch):
    monkeypatch.setattr("natalis.household.space.StateSpace.__init__", None)
    with pytest.raises(InputError, match=rf"needs about [\d,.]+ GB.*{key} = 1000000000"):
        natalis.solve("us", grid={key: 10**9})


def test_the_manual_lists_every_key():
    page = (Path(__file__).parents[2] / "docs/scenarios.md").read_text(encoding="utf-8")
    assert [key for section in SECTIONS.values() for key in section.model_fields if f"`{key}`" not in page] == []
