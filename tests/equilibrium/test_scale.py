"""Many locations, hard economies, little memory, and other ways of running the kernels."""

import json
import multiprocessing
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest
from economies import korean_provinces, us_metros
from helpers import SHORT_LIFE, figures, one_pass, rich, run, small, twins

import natalis
from natalis.equilibrium import climb, failure
from natalis.equilibrium.continuation import continue_to
from natalis.equilibrium.system import System
from natalis.household import memory
from natalis.household.engines import make_backend
from natalis.household.model import Model


def test_many_locations_converge_from_cold():
    solution = natalis.solve(korean_provinces(), grid={"wealth_points": 24, "steps_per_year": 1})
    assert solution.gaps.abs().max() <= 1e-8
    assert solution.diagnostics.passed[["population_flows", "housing_clearing", "bequest_budget"]].all()


def test_indifferent_households_split_where_no_other_equilibrium_exists(tmp_path):
    solution = natalis.solve(us_metros().replace(SHORT_LIFE), grid={"wealth_points": 24, "steps_per_year": 1})
    assert solution.gaps.abs().max() <= 1e-8
    (tie,) = solution.summary()["ties"]
    assert 0.01 < tie["saving"] < 0.99
    opened = natalis.open(solution.save(tmp_path))
    assert opened.summary() == solution.summary()
    assert natalis.check(opened).passed.all(), "both ways are optimal, and the density is that of the figures"


def test_a_search_finds_both_mirror_images(tmp_path):
    found = natalis.find_equilibria(twins(), starts=6)
    shares = sorted(solution.locations.population_share.centre for solution in found)
    assert shares[0] < 0.3
    assert shares[0] == pytest.approx(1 - shares[-1], abs=1e-6)
    assert len(natalis.find_equilibria(small(), starts=4)) == 1

    (tmp_path / "twins.toml").write_text(twins().to_toml())
    result = run("equilibria", tmp_path / "twins.toml", "--starts", 6, "--out", tmp_path / "out")
    assert f"Distinct equilibria: {len(found)}" in result.stdout
    assert len(json.loads((tmp_path / "out/equilibria.json").read_text())) == len(found)


def test_continuation_says_how_far_it_got_before_a_fold():
    crowded = max(natalis.find_equilibria(twins(), starts=4), key=lambda s: s.locations.population_share.centre)
    target = twins({"locations.periphery.productivity": 1.6})
    reached, point, _ = continue_to(
        System(target, "building", {}, make_backend("fast")), crowded.scenario, crowded._totals.prices, 1e-6
    )
    assert 0 < reached < 0.9
    assert point.totals.prices.entry_share[0] > 0.5, "it stayed on its branch"
    words = failure.fold("the start", reached, crowded.scenario, target)
    assert f"{reached:.0%} of the way (locations.periphery.productivity = {1.05 + 0.55 * reached:.4g})" in words


def test_continuation_takes_over_when_the_direct_search_fails(solved, monkeypatch):
    direct = climb.find_root
    monkeypatch.setattr(climb, "approach", lambda gaps, point: point)
    monkeypatch.setattr(climb, "find_root", lambda *a, **k: direct(*a, **k | {"passes": 0} if k["passes"] > 99 else k))
    np.testing.assert_allclose(figures(natalis.solve(solved.scenario)), figures(solved), rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize("share", [0.0, 0.4])
def test_recomputed_policies_give_the_same_result(share, monkeypatch):
    stored = one_pass(rich())[1]
    monkeypatch.setenv(memory.BUDGET_VARIABLE, str(share * 6 * sum(memory.bytes_by_age(rich())) / 1e9))
    life, recomputed = one_pass(rich())
    assert life.model.years_stored < 12
    for name, array in vars(stored).items():
        np.testing.assert_array_equal(getattr(recomputed, name), array)


def test_the_largest_promised_grid_is_planned_within_4_gb():
    scenario = natalis.load("us").replace({"grid": {"wealth_points": 960, "steps_per_year": 32}})
    assert memory.bytes_needed(scenario) < 3.7e9
    assert 0 < Model(scenario).years_stored < 67


def test_results_do_not_depend_on_the_number_of_threads():
    serial = one_pass(rich())[1]
    numba.set_num_threads(numba.config.NUMBA_NUM_THREADS)
    try:
        threaded = one_pass(rich())[1]
    finally:
        numba.set_num_threads(1)
    for name, array in vars(threaded).items():
        np.testing.assert_array_equal(getattr(serial, name), array)


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_forked_worker_can_solve(solved):
    with multiprocessing.get_context("fork").Pool(1) as pool:
        theirs = pool.apply_async(natalis.solve, [solved.scenario]).get(timeout=240)
    np.testing.assert_allclose(figures(theirs), figures(solved), rtol=1e-7, atol=1e-7)


def test_a_copy_of_the_package_uses_the_cache_without_writing_to_itself(solved, small_file, tmp_path):
    """Root can write anywhere, so look for writes. The cache is keyed by place, so this runs one small kernel."""
    copy = shutil.copytree(Path(natalis.__file__).parent, tmp_path / "natalis", ignore=shutil.ignore_patterns("__py*"))
    before = set(copy.rglob("*"))
    program = (
        "import numpy as np; from natalis.household.fast.tenure import _sale_forward as kernel\n"
        "kernel(np.zeros((1, 1, 1, 2, 8)), np.zeros((1, 1, 0, 2, 8)), np.zeros((1, 1, 2), int), np.zeros((1, 1, 2)))"
    )
    env = os.environ | {"PYTHONPATH": str(tmp_path), "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    command = [sys.executable, "-B", "-c", program]
    said = [subprocess.run(command, env=env, capture_output=True, text=True, check=True).stderr for _ in range(2)]
    assert ["compiling" in text for text in said] == [True, False]
    assert set(copy.rglob("*")) == before
