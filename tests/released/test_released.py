"""Programs and files of the release at commit 4763b79 keep working."""

import json
import shutil

import h5py
import numpy as np
import program
import pytest

import natalis

EXPECTED = json.loads((program.HERE / "expected.json").read_text())
FORMATS = program.HERE.parent / "formats"


@pytest.fixture(scope="module")
def observed(tmp_path_factory):
    return program.observe(tmp_path_factory.mktemp("program"))


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(program.HERE / "stored", tmp_path / "stored")


def test_names_arguments_flags_and_keys_remain(observed):
    found = program.interface(observed[0])
    for name, old in EXPECTED["interface"].items():
        # An argument that had to be given may have gained a default.
        now = [each if each in old else each.partition(" = ")[0] for each in found[name]]
        assert [each for each in now if each in old] == old, name


@pytest.mark.parametrize("table", EXPECTED["figures"])
def test_figures_remain(observed, table):
    old, new = EXPECTED["figures"][table], observed[1][table]
    assert [label for label in new if label in old] == list(old)
    for label, value in old.items():
        # A grid error comes from solves that stop at 1e-4, and rounding in their Jacobian moves that point by 1e-9.
        assert new[label] == pytest.approx(value, rel=1e-6 if "grid_error" in table + label else 1e-8, abs=1e-8), label


def test_a_stored_sweep_is_not_solved_again(stored):
    point = next((stored / "sweep/points").iterdir())
    record = json.loads(point.read_text())
    record["figures"]["tfr"] = 9.0
    point.write_text(json.dumps(record))
    assert (program.sweep(stored / "sweep").table.tfr == 9).sum() == 1


def test_a_stored_sweep_gives_starts_to_new_points(stored):
    table = natalis.sweep(program.SMALL, {"housing.max_ltv": [0.7, 0.75, 0.9, 0.85]}, out=stored / "sweep").table
    assert table.ownership_rate[1] == pytest.approx(
        natalis.solve(program.SMALL.replace({"housing.max_ltv": 0.75})).economy.ownership_rate, abs=1e-7
    )


def test_a_stored_path_resumes_at_its_root(stored):
    assert program.transition(stored / "transition").summary()["sweeps"] == 1


def test_a_stored_estimate_is_taken_up(stored):
    (record,) = json.loads((stored / "calibration/checkpoint.json").read_text())["done"].values()
    assert program.calibrate(stored / "calibration").parameters.estimate.tolist() == record["theta"]


def test_stored_results_open_with_their_figures():
    with h5py.File(FORMATS / "solution_v1.h5") as file:
        written = json.loads(file["summary"][()])["locations"]
    for name, row in natalis.open(FORMATS / "solution_v1.h5").locations.iterrows():
        assert row.to_dict() == pytest.approx(written[name], rel=1e-12, abs=1e-15)
    with h5py.File(FORMATS / "transition_v1.h5") as file:
        path = natalis.open_transition(FORMATS / "transition_v1.h5").path
        for key, stored in file["path"].items():
            np.testing.assert_array_equal(path[key], stored[()].ravel())
