import json
import shutil
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray as xr
from helpers import small

import natalis
from natalis import InputError

FORMATS = Path(__file__).parents[1] / "formats"


def test_a_saved_solution_comes_back_whole(solved, tmp_path):
    solved.save(tmp_path)
    opened = natalis.open(tmp_path)
    assert opened.scenario == solved.scenario == natalis.load(tmp_path / "scenario.toml")
    assert opened.summary() == solved.summary() == json.loads((tmp_path / "summary.json").read_text(encoding="utf-8"))
    for view in (
        lambda s: s.values(),
        lambda s: s.policies(9, 1),
        lambda s: s.density(),
        lambda s: s.choices("tenure", 9),
    ):
        xr.testing.assert_identical(view(opened), view(solved))
    assert (opened.generator(9, 1) != solved.generator(9, 1)).nnz == 0
    assert natalis.solve(opened.scenario, start=opened).economy.tfr == pytest.approx(solved.economy.tfr, abs=1e-6)
    opened.save(tmp_path)
    assert natalis.open(tmp_path / "solution.h5").summary() == solved.summary()


def test_the_file_reads_without_natalis(solved, tmp_path):
    with h5py.File(solved.save(tmp_path) / "solution.h5") as file:
        density = file["states/density"]
        assert [axis.label for axis in density.dims] == ["family_state", "location", "type", "house", "x"]
        assert list(density.dims[1][0].asstr()) == ["centre", "periphery", "rural"]
        assert density.attrs["units"] == "share of households"
        assert density[:, :, :, 1:].sum() == pytest.approx(solved.economy.ownership_rate)
        assert (file.attrs["format_version"], file.attrs["natalis_version"]) == (4, natalis.__version__)


@pytest.mark.parametrize("version", [1, 2, 3, 4])
def test_each_format_version_opens(version):
    solution = natalis.open(FORMATS / f"solution_v{version}.h5")
    with h5py.File(FORMATS / f"solution_v{version}.h5") as file:
        assert file.attrs["format_version"] == version
        written = json.loads(file["summary"][()])
    assert solution.economy[list(written["economy"])].to_dict() == pytest.approx(written["economy"], rel=1e-12)
    assert float(solution.density().sum()) == pytest.approx(1)
    np.testing.assert_allclose(solution.jump_operator(8).sum(axis=1), 1)


def test_without_its_states_a_file_is_small_and_gives_the_same_arrays(solved, tmp_path):
    full, slim = (solved.save(tmp_path / str(states), states=states) / "solution.h5" for states in (True, False))
    with h5py.File(slim) as file:
        assert "value" not in file["states"] and slim.stat().st_size < full.stat().st_size
    opened = natalis.open(slim)
    assert opened.summary() == solved.summary() and natalis.check(opened).passed.equals(natalis.check(solved).passed)
    for view in (lambda own: own.values(), lambda own: own.density(), lambda own: own.policies(8)):
        xr.testing.assert_allclose(view(opened), view(solved), rtol=1e-11)


def test_rebuilt_states_that_miss_the_stored_sums_are_announced(solved, tmp_path):
    path = solved.save(tmp_path, states=False) / "solution.h5"
    with h5py.File(path, "r+") as file:
        file["unknowns/price"][0] *= 1.05
    with pytest.warns(natalis.NatalisWarning, match="rebuilt.*Solve its scenario again"):
        natalis.open(path).density()


def test_an_older_file_says_that_it_has_no_extrapolation():
    old = natalis.open(FORMATS / "solution_v3.h5")
    assert old.extrapolated.isna().all() and "Solve its scenario again" in old.extrapolation_doubts[0]


def datasets(file):
    names = []
    file.visit(names.append)
    return [name for name in names if isinstance(file[name], h5py.Dataset)]


@pytest.fixture(scope="module", params=["solution", "transition"])
def saved_again(request, tmp_path_factory):
    """A file of version 1, and the same result as natalis saves it now."""
    old, folder = FORMATS / f"{request.param}_v1.h5", tmp_path_factory.mktemp("again")
    opened = natalis.open(old) if request.param == "solution" else natalis.open_transition(old)
    return old, opened.save(folder) / f"{request.param}.h5"


def test_every_dataset_of_version_1_keeps_its_path_and_scales(saved_again):
    with h5py.File(saved_again[0]) as old, h5py.File(saved_again[1]) as new:
        for name in set(datasets(old)) - {"summary", "scenario", "base", "other"}:
            np.testing.assert_array_equal(new[name][()], old[name][()])
            corrected = {"unknowns/rebate": "money, detrended, a year"}  # version 1 has "1"
            assert new[name].attrs["units"] == corrected.get(name, old[name].attrs["units"])
            for before, after in zip(old[name].dims, new[name].dims, strict=True):
                assert not len(before) or list(after[0]) == list(before[0])


@pytest.mark.filterwarnings("error::UserWarning")
def test_xarray_finds_every_dataset_with_its_axes(saved_again):
    with h5py.File(saved_again[1]) as file, xr.open_datatree(saved_again[1]) as tree:
        for name in datasets(file):
            stored, found = file[name], tree[name]
            np.testing.assert_array_equal(found, stored.asstr()[()] if stored.dtype == object else stored[()])
            if not stored.is_scale:
                assert found.dims == tuple(axis.label for axis in stored.dims)
                assert set(found.dims) <= set(found.coords)


def test_xarray_opens_a_solution_with_no_children(tmp_path):
    changes = {"fertility": {"parity_value": [], "children": None}, "growth.population_growth": 0.0}
    one_place = natalis.Scenario.model_validate(small().to_dict() | {"locations": {"centre": {"productivity": 1.0}}})
    solution = natalis.solve(one_place.replace(changes))
    with xr.open_datatree(solution.save(tmp_path) / "solution.h5") as tree:
        assert tree["cohort/parents"].sizes["parity"] == 0
        owners = tree["states/density"].sel(location="centre", house=slice(1e-9, None))
        assert float(owners.sum()) == pytest.approx(solution.economy.ownership_rate)


def test_a_transition_of_version_2_opens():
    old, new = (natalis.open_transition(FORMATS / f"transition_v{version}.h5") for version in (1, 2))
    xr.testing.assert_identical(new.pyramid, old.pyramid)
    assert new.path.equals(old.path)


def test_files_that_cannot_be_opened(solved, tmp_path):
    good = solved.save(tmp_path) / "solution.h5"
    with pytest.raises(InputError, match="no solution at"):
        natalis.open(tmp_path / "other")
    (tmp_path / "cut.h5").write_bytes(good.read_bytes()[:50_000])
    with pytest.raises(InputError, match="damaged"):
        natalis.open(tmp_path / "cut.h5")

    with h5py.File(good) as file:
        offset = file["states/value"].id.get_chunk_info(3).byte_offset
    with Path(shutil.copy(good, tmp_path / "flipped.h5")).open("r+b") as file:
        file.seek(offset + 16)
        file.write(b"wrong")
    with pytest.raises(InputError, match="damaged"):
        natalis.open(tmp_path / "flipped.h5")

    with h5py.File(good, "r+") as file:
        file.attrs["format_version"] = 99
    with pytest.raises(InputError, match=r"version 99.*Upgrade"):
        natalis.open(good)


@pytest.mark.parametrize(
    ("sabotage", "status"),
    [
        ("signal.signal(signal.SIGXFSZ, signal.SIG_IGN); resource.setrlimit(resource.RLIMIT_FSIZE, (99999, 99999))", 2),
        ("os.fsync = lambda _: os.kill(os.getpid(), signal.SIGKILL)", -9),
    ],
    ids=["full disk", "crash"],
)
def test_a_failed_write_leaves_the_earlier_result(solved, small_file, tmp_path, sabotage, status):
    folder = solved.save(tmp_path / "out")
    before = {path.name: path.read_bytes() for path in folder.iterdir()}
    program = f"import os, resource, signal; from natalis.cli import app; {sabotage}; app()"
    done = subprocess.run(
        [sys.executable, "-c", program, "solve", small_file, "--out", folder], capture_output=True, text=True
    )
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr
    assert {path.name: path.read_bytes() for path in folder.glob("*" if status == 2 else "[!.]*")} == before


def test_the_users_own_scenario_file_is_not_replaced(solved, tmp_path):
    (tmp_path / "scenario.toml").write_text('base = "us"  # mine')
    with pytest.raises(InputError, match="not written by natalis"):
        solved.save(tmp_path)
