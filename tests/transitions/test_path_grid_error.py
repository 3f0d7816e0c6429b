"""A path's grid error, against a much finer path."""

import h5py
import numpy as np
import pandas as pd
import pytest
from helpers import bare_path
from short_lives import tiny

import natalis
from natalis.transitions import search

BASE = tiny({"grid": {"wealth_points": 40, "steps_per_year": 2}})
CHANGE = {"locations.centre.productivity": {"scale": 1.06}, "fertility.parity_value": [1.0, 8.0]}
TABLES = ("path", "economy", "cohorts", "living")
pytestmark = pytest.mark.filterwarnings("ignore:In its last year")


@pytest.fixture(scope="module")
def path():
    return natalis.transition(BASE, BASE.replace(CHANGE), 14)


def test_it_covers_the_distance_to_a_finer_path_without_being_far_above_it(path):
    fine = bare_path(BASE, BASE.replace(CHANGE), 14, grid={"wealth_points": 480, "steps_per_year": 16})
    for name in TABLES:
        distance = (getattr(path, name) - getattr(fine, name)).abs().to_numpy()
        error, moves = getattr(path.grid_error, name).to_numpy(), distance > 1e-7
        assert np.array_equal(np.isnan(error), getattr(path, name).isna())
        assert np.mean(distance[moves] <= error[moves]) > 0.9, name
        assert np.median(error[moves] / distance[moves]) < 8, name


def test_asking_for_it_does_not_move_the_path(path):
    bare = bare_path(BASE, BASE.replace(CHANGE), 14)
    np.testing.assert_allclose(path.path, bare.path, rtol=2e-5, atol=2e-6)
    assert bare.grid_error.path.isna().all(axis=None)
    assert path._arrays["residuals"][0] < bare._arrays["residuals"][0] / 5, "the half grid gives the start"


def test_it_is_saved_and_none_outlives_its_path(path, tmp_path):
    opened = natalis.open_transition(path.save(tmp_path))
    for name in TABLES:
        pd.testing.assert_frame_equal(getattr(opened.grid_error, name), getattr(path.grid_error, name))
    table = pd.read_csv(tmp_path / "cohorts_grid_error.csv", index_col=0)
    np.testing.assert_allclose(table, path.grid_error.cohorts)
    with h5py.File(tmp_path / "transition.h5") as file:
        assert file["grid_error/path/price"].attrs["units"] == file["path/price"].attrs["units"]
    bare_path(BASE, BASE, 3, out=tmp_path)
    assert not list(tmp_path.glob("*_grid_error.csv"))


def test_a_similar_path_saves_sweeps(path):
    other = BASE.replace(CHANGE | {"policy.birth_bonus": 0.002})
    cold, warm = bare_path(BASE, other, 14), bare_path(BASE, other, 14, start=path)
    np.testing.assert_allclose(warm.path, cold.path, rtol=2e-5, atol=2e-6)
    assert warm.summary()["sweeps"] < cold.summary()["sweeps"]


def test_a_half_grid_with_no_path_costs_only_the_error(path, monkeypatch):
    def no_base(*_):
        raise natalis.NoEquilibriumError("None on this grid.")

    monkeypatch.setattr(search.Search, "_base_on", no_base)
    with pytest.warns(natalis.NatalisWarning, match="grid error is not known"):
        alone = natalis.transition(BASE, BASE.replace(CHANGE), 14)
    assert alone.grid_error.path.isna().all(axis=None)
    np.testing.assert_allclose(alone.path, path.path, rtol=2e-5, atol=2e-6)


def test_a_grid_that_cannot_be_halved_has_no_known_error():
    least = tiny({"grid.wealth_points": 3})
    with pytest.warns(natalis.NatalisWarning) as caught:
        path = natalis.transition(least, least, 3)
    assert path.grid_error.economy.isna().all(axis=None)
    assert any("grid error is not known" in str(each.message) for each in caught)
