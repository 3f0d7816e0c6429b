"""`natalis.maximise` on economies, against solves made without it."""

import json
import shutil
from itertools import product

import numpy as np
import pandas as pd
import pytest
from helpers import run, small
from matplotlib.figure import Figure

import natalis
from natalis.optimising import objectives
from natalis.scenario.schema import validate
from natalis.transitions.run import find_path

BRIEF = {
    "life": {"entry_age": 2, "retirement_age": 6, "max_age": 7, "child_maturity": 2},
    "life.mortality": {2: 0.004, 5: 0.03},
    "fertility": {"first_age": 3, "last_age": 4, "age_value": {3: 1.0, 4: 0.0}, "parity_value": [2.0, 7.0]},
    "fertility.children": [1.0, 2.6],
    "preferences.bequest_weight": 20.0,
    "income.age_profile": {2: 0.8, 5: 1.1},
    "housing.owner_sizes": [],
    "growth.agglomeration": 0.0,
    "mobility.moving_wedge": 0.1,
    "policy.balanced_by": "earnings_tax",
    "grid": {"wealth_points": 12, "wealth_max": 6.0, "steps_per_year": 2},
}
ECONOMY = validate(small(BRIEF).to_dict() | {"locations": {"town": {"productivity": 1.0, "supply_scale": 8.0}}})
# On a few wealth points the scheme puts ripples on the top, and a scan may find a higher one.
SCHOOLED = ECONOMY.replace({"schooling": {"weight": [0.002, 0.003], "status": 0.4}, "grid.wealth_points": 96})
TAX, BENEFIT = "policy.schooling_tax", "policy.child_benefit"
BOUNDS = {TAX: (0, 2), BENEFIT: (0, 0.3)}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("optimum")


@pytest.fixture(scope="module")
def best(folder):
    return natalis.maximise(SCHOOLED, BOUNDS, out=folder)


def test_no_point_of_a_scan_is_better(best):
    wide = product(np.linspace(0.2, 1.8, 3), np.linspace(0.03, 0.27, 3))
    near = np.array(list(best.values.values())) + np.array(list(product((-0.04, 0, 0.04), (-0.006, 0, 0.006))))
    solved = [natalis.solve(SCHOOLED.replace({TAX: x, BENEFIT: y}), start=best.solution) for x, y in (*near, *wide)]
    assert np.argmax([each.economy.entry_value for each in solved]) == 4
    assert best.solution.economy.entry_value == pytest.approx(solved[4].economy.entry_value, abs=1e-6)
    assert not best.at_bound
    assert best.trials.policy_deficit.abs().max() < 1e-7


def test_the_gain_is_that_of_a_comparison(best):
    welfare = natalis.compare(SCHOOLED, best.solution).summary()["welfare"]
    assert best.gain == pytest.approx(welfare["overall"], abs=1e-6)
    assert best.gain_grid_error == pytest.approx(welfare["grid_error"], rel=0.05)
    assert best.trials.gain.iloc[0] == pytest.approx(0, abs=1e-9)
    assert f"{100 * best.gain:.3g}%" in repr(best)


def test_one_skills_gain_is_that_of_a_comparison():
    skilled = ECONOMY.replace({"skills": {"school": {"earnings": 0.8}, "college": {"earnings": 1.3}}})
    found = natalis.maximise(skilled, {BENEFIT: (0, 0.02)}, figure="skill_entry_value[school]")
    assert (found.key, found.value, found.at_bound) == (BENEFIT, 0.02, True)
    by_skill = natalis.compare(skilled, found.solution).summary()["welfare"]["by_skill"]
    assert found.gain == pytest.approx(by_skill["school"], abs=1e-6)


def test_an_interrupted_search_resumes_on_workers_to_the_same_numbers(best, folder, tmp_path):
    pytest.importorskip("distributed")
    from distributed import Client

    kept, said = shutil.copytree(folder / "trials", tmp_path / "trials"), []
    lost = sorted(kept.iterdir())[::6]
    for trial in lost:
        (trial / "checkpoint.json").write_text("{")
    options = {"protocol": "tcp", "host": "127.0.0.1", "dashboard_address": None}
    with Client(processes=False, n_workers=1, threads_per_worker=1, **options) as client:
        again = natalis.maximise(SCHOOLED, BOUNDS, out=tmp_path, client=client, progress=said.append)
    assert sum("resumed" not in line for line in said) == len(lost)
    pd.testing.assert_frame_equal(again.trials, best.trials, check_exact=True)
    assert again.summary() == best.summary()


def test_the_files_and_pictures_hold_the_result(best, folder):
    assert json.loads((folder / "optimum.json").read_text()) == best.summary()
    assert pd.read_csv(folder / "optimum.csv", index_col="key").value.to_dict() == pytest.approx(best.values)
    assert natalis.open(folder / "solution").scenario == SCHOOLED.replace(best.values)
    assert (folder / "optimum.html").read_text().count("<img") == 3

    levels, gains = best.plot.slice(BENEFIT, ax=Figure().subplots()).lines[0].get_data()
    assert (levels[np.argmax(gains)], max(gains)) == pytest.approx((best.values[BENEFIT], 100 * best.gain))
    (filled,) = best.plot.contour(ax=Figure().subplots()).collections
    assert filled.zmax == pytest.approx(100 * best.gain)
    assert not hasattr(best, "value")


def test_the_living_are_weighted_by_their_number(tmp_path):
    base = ECONOMY.replace({"policy.balanced_by": "none", "growth.population_growth": 0.0, "income.payroll_tax": 0.2})
    (file := tmp_path / "brief.toml").write_text(base.to_toml())
    # A pension is a gift to those who are old when it comes, and entrants pay for it all their lives.
    arguments = ["--vary", "income.payroll_tax=0.2:0.22", "--figure", "living_welfare", "--years", 3]
    assert run("maximise", file, *arguments, "--no-supply-keeps-pace", "--out", tmp_path).exit_code == 0
    summary = json.loads((tmp_path / "optimum.json").read_text())
    assert summary["keys"]["income.payroll_tax"]["value"] == 0.22
    path = natalis.transition(base, base.replace({"income.payroll_tax": 0.22}), 3, supply_keeps_pace=False)
    living = path.living.dropna()
    assert summary["gain"] == pytest.approx(living.welfare @ living.households / living.households.sum(), abs=2e-6)
    assert summary["gain"] > 0 > path.cohorts.welfare[1]
    assert natalis.open_transition(tmp_path / "transition").summary()["supply_keeps_pace"] is False

    path._arrays["living/welfare"][0] = np.nan
    with pytest.raises(natalis.NoEquilibriumError, match="more than any consumption equivalent"):
        objectives.living_welfare(path)


def test_a_path_starts_from_a_similar_one():
    def path(benefit, offset=None):
        return find_path(ECONOMY, ECONOMY.replace({BENEFIT: benefit}), 4, offset=offset)

    (cold, _), (warm, _) = path(0.1), path(0.1, path(0.101)[1])
    assert warm.summary()["sweeps"] < cold.summary()["sweeps"]
    assert objectives.living_welfare(warm) == pytest.approx(objectives.living_welfare(cold), abs=2e-6)


def test_a_policy_that_cannot_be_paid_for_is_stepped_around():
    with pytest.warns(natalis.NatalisWarning, match="have no equilibrium, and were stepped around"):
        found = natalis.maximise(ECONOMY, BENEFIT, (0, 1.2), precision=0.05)
    failed = found.trials[~found.trials.converged]
    assert failed[BENEFIT].min() > 0.5 > found.value > 0
    assert failed.reason.str.len().min() > 0


def test_money_from_outside_is_refused_or_warned_of():
    unfunded = ECONOMY.replace({"policy.balanced_by": "none"})
    with pytest.raises(natalis.InputError, match="Nothing balances the budget"):
        natalis.maximise(unfunded, {BENEFIT: (0, 0.05)})
    with pytest.warns(natalis.NatalisWarning, match="NOTHING BALANCES THE BUDGET"):
        found = natalis.maximise(unfunded, key=BENEFIT, bounds=(0, 0.05))
    assert (found.value, found.at_bound) == (0.05, True)


@pytest.mark.parametrize(
    ("keys", "options", "message"),
    [
        ({"policy.earnings_tax": (0, 0.1)}, {}, "balances the budget, so it is an unknown"),
        ({}, {}, "Give keys with their bounds"),
        (BENEFIT, {}, "Give keys with their bounds"),
        ({BENEFIT: (0, 1)}, {"bounds": (0, 1)}, "Give keys with their bounds"),
        ({BENEFIT: (1, 0)}, {}, "is not a range"),
        ({"fertility.parity_value.0": (0, 1), "fertility.parity_value[0]": (0, 1)}, {}, "the same key"),
        ({BENEFIT: (0, 1)}, {"figure": "tfrr"}, "Did you mean 'tfr'"),
        ({BENEFIT: (0, 1)}, {"precision": 0}, "precision"),
        ({BENEFIT: (0, 1)}, {"figure": "living_welfare"}, "needs the length of the path"),
        ({BENEFIT: (0, 1)}, {"transition": {"years": 9}}, "no transition affects"),
        ({BENEFIT: (0, 1)}, {"figure": "living_welfare", "transition": {"years": 9, "phasein": 2}}, "'phase_in'"),
        ({BENEFIT: (0, 1)}, {"figure": "living_welfare", "transition": {"years": 5, "delay": 9}}, "run its course"),
    ],
)
def test_bad_requests_are_refused(keys, options, message):
    with pytest.raises(natalis.InputError, match=message):
        natalis.maximise(ECONOMY, keys, **options)
