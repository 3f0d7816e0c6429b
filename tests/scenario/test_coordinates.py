from pathlib import Path

import pytest
from helpers import small

import natalis
from natalis.equilibrium.identity import identity
from natalis.scenario.schema import keys_of
from natalis.scenario.sections import Kind

SEOUL = {"locations.centre": {"latitude": 37.54, "longitude": 126.98}}


def test_coordinates_are_kept_and_absent_when_unset(tmp_path):
    placed = small(SEOUL)
    (tmp_path / "placed.toml").write_text(placed.to_toml())
    assert natalis.load(tmp_path / "placed.toml")["locations.centre.longitude"] == 126.98
    assert "latitude" not in placed.to_dict()["locations"]["periphery"]
    assert placed.replace({"locations.centre": {"latitude": "none", "longitude": "none"}}) == small()


def test_coordinates_are_no_part_of_a_digest_or_of_tastes():
    assert identity(small(SEOUL)) == identity(small())
    assert keys_of(small(SEOUL), ~Kind(0)) == keys_of(small(), ~Kind(0))


@pytest.mark.parametrize(
    ("place", "words"),
    [
        ({"latitude": 37.5}, "latitude = 37.5 has no longitude"),
        ({"longitude": 0}, "longitude = 0.0 has no latitude"),
        ({"latitude": 127, "longitude": 37.5}, "latitude = 127 is not allowed.*at least -90 and at most 90"),
        ({"latitude": 37.5, "longitude": 200}, "at least -180 and at most 180"),
        ({"latitude": "37N", "longitude": 127}, "without quotes"),
    ],
)
def test_bad_coordinates_are_refused(place, words):
    with pytest.raises(natalis.InputError, match=words):
        small({"locations.centre": place})


def test_coordinates_come_from_a_table(tmp_path):
    (tmp_path / "places.csv").write_text("town,wage,lat,lon\nLima,1.1,-12.05,-77.04\nCusco,0.9,-13.53,-71.97\n")
    columns = {"name": "town", "productivity": "wage", "latitude": "lat", "longitude": "lon"}
    peru = small({"locations": {"file": str(tmp_path / "places.csv"), "columns": columns}})
    assert [(own.latitude, own.longitude) for own in peru.locations.values()] == [(-12.05, -77.04), (-13.53, -71.97)]


@pytest.mark.parametrize("name", ["korea", "korea_families", "us_metros", "us_states"])
def test_bundled_coordinates_are_those_of_the_data(name):
    bundled, source = natalis.load(name), natalis.load(Path(__file__).parents[2] / f"calibrations/{name}.toml")
    own, data = ([(at.latitude, at.longitude) for at in each.locations.values()] for each in (bundled, source))
    assert own == data and (None, None) not in own
