import pickle
from pathlib import Path

import pytest
from helpers import small

import natalis
from natalis.equilibrium.continuation import blend
from natalis.equilibrium.identity import identity
from natalis.scenario.files import as_scenario, load_changed

US = natalis.load("us")
LOOSER = {"housing.max_ltv": 0.9}


def written(folder, name, text):
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


def test_a_name_is_the_bundled_one_the_stem_or_the_key_and_is_not_inherited(tmp_path):
    assert US.name == "us"
    assert natalis.load(written(tmp_path, "a.toml", 'name = "서울 reform"\nbase = "us"')).name == "서울 reform"
    assert natalis.load(written(tmp_path, "heir.toml", 'base = "a.toml"')).name == "heir"


def test_a_name_says_when_the_economy_has_changed():
    assert US.replace(LOOSER).name == load_changed("us", list(LOOSER.items())).name == "us (changed)"
    assert US.replace({"locations.rural": {"productivity": 1.0}}).name == "us (changed)"
    assert US.replace(LOOSER).replace({"housing.max_ltv": US.housing.max_ltv}).name == "us"
    assert as_scenario("us", "coarse").name == load_changed("us", [("grid.wealth_points", 9)]).name == "us"
    assert US.replace({"locations.centre": {"latitude": 1, "longitude": 2}}).name == "us"


def test_a_new_name_covers_the_changes_made_with_it():
    reform = US.replace(LOOSER | {"name": "Reform"})
    assert reform.name == load_changed("us", [("name", "Reform"), *LOOSER.items()]).name == "Reform"
    assert reform.replace({"housing.max_ltv": 0.5}).name == "Reform (changed)"
    assert pickle.loads(pickle.dumps(reform)).name == blend(US, reform, 1.0).name == "Reform"
    assert US.name == "us"


def test_a_file_that_a_change_mends_is_called_changed(tmp_path):
    path = written(tmp_path, "broken.toml", 'base = "us"\n[housing]\nmax_ltv = 80')
    assert load_changed(path, list(LOOSER.items())).name == "broken (changed)"


def test_a_name_is_no_part_of_equality_or_a_digest():
    other = US.replace({"name": "Other"})
    assert (other, hash(other), identity(other), other.to_dict()) == (US, hash(US), identity(US), US.to_dict())


@pytest.mark.parametrize("name", [2024, "", " ", "two\nlines", "x" * 201])
def test_a_bad_name_is_refused(name):
    with pytest.raises(natalis.InputError, match="Give one line"):
        US.replace({"name": name})


def test_a_name_under_a_heading_is_sent_to_the_top(tmp_path):
    with pytest.raises(natalis.InputError, match="top of its file"):
        natalis.load(written(tmp_path, "a.toml", 'base = "us"\n[housing]\nname = "Mine"'))


def test_a_name_survives_saving_until_the_file_is_edited(tmp_path):
    natalis.solve(small({"name": 'My "base"'}).replace(LOOSER)).save(tmp_path)
    for scenario in (natalis.open(tmp_path).scenario, natalis.load(tmp_path / "scenario.toml")):
        assert scenario.name == 'My "base" (changed)'
    text = (tmp_path / "scenario.toml").read_text(encoding="utf-8")
    assert natalis.load(written(tmp_path, "mine.toml", text.replace("max_ltv = 0.9", "max_ltv = 0.7"))).name == "mine"
    assert natalis.open(Path(__file__).parents[1] / "formats/solution_v1.h5").scenario.name == "Unnamed scenario"
