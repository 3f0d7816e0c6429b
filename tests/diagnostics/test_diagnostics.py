"""Every check passes on a sound solution, and fails on a planted fault."""

import json
from dataclasses import replace

import h5py
import numpy as np
import pytest
from helpers import rich, run, small

import natalis
from natalis.diagnostics.checking import all_checks, cheap_checks
from natalis.household import drift, ledger
from natalis.household.fast.drift import FastDrift
from natalis.household.year import Year
from natalis.markets.aggregates import Aggregates
from natalis.markets.demography import Weights


@pytest.fixture
def copy(solved, tmp_path):
    return natalis.open(solved.save(tmp_path))


def failed(checks):
    return {check.name for check in checks if not check.passed}


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"preferences.risk_aversion": 2.0, "fertility.entry_timing": "birth", "bequests.pool": "national"},
        {"growth.population_growth": 0.01, "housing.tenure_sensitivity": 15.0, "preferences.risk_aversion": 1.0},
        {"housing.supply": "fixed_land", "growth.productivity_growth": 0.0},
        {"housing.supply": "construction", "preferences.consumption_floor": 0.3, "preferences.housing_floor": 1.2},
    ],
)
def test_a_sound_solution_passes(changes):
    table = natalis.check(natalis.solve(rich(changes)))
    assert set(table.index[~table.passed]) <= {
        "mass_at_wealth_max",
        "safety_net_use",
        "house_drift_lost",
        "price_drift",
    }
    assert len(table) >= 23


def test_a_flat_age_distribution_passes_the_papers_test_only(monkeypatch):
    solution = natalis.solve(small({"growth.population_growth": 0.01, "life.mortality": {}}))
    solution._totals.weights = Weights(solution._totals.model, 0.0)
    assert failed(cheap_checks(solution._equilibrium)) == {"age_distribution_exact"}


@pytest.mark.parametrize(
    ("name", "entry", "factor"),
    [
        ("age_distribution_paper", ("stocks", np.s_[3, :, ledger.MASS]), 2.0),
        ("age_distribution_exact", ("stocks", np.s_[3, 1, ledger.MASS]), 1 + 1e-9),
        ("euler_lotka", ("parents", np.s_[:]), 1 + 1e-5),
        ("population_flows", ("moves", np.s_[:, 0, 1]), 1 + 1e-5),
        ("migration_balance", ("moves", np.s_[4, 0, 1]), 1 + 1e-6),
        ("housing_clearing", ("stocks", np.s_[:, :, ledger.RENTED]), 1 + 1e-5),
        ("pension_budget", ("stocks", np.s_[-3:, :, ledger.MASS]), 1 + 1e-4),
        ("bequest_budget", ("gifts", np.s_[:]), 1.001),
    ],
)
def test_a_fault_in_the_ledger(copy, name, entry, factor):
    getattr(copy._totals.ledger, entry[0])[entry[1]] *= factor
    assert name in failed(cheap_checks(copy._equilibrium))


@pytest.mark.parametrize(
    "fault",
    [{"price": np.array([0.67, 0.58])}, {"price": np.array([0.65, 0.58])}, {"population_growth": -0.03}],
    ids=["above cost", "below cost while building", "negative building"],
)
def test_a_fault_in_construction(fault):
    sound = natalis.solve(small({"housing.supply": "construction"}))._equilibrium
    totals = Aggregates(sound.totals.parameters, sound.totals.prices.replace(**fault), sound.totals.ledger)
    (check,) = (c for c in cheap_checks(replace(sound, totals=totals)) if c.name == "construction_complementarity")
    assert not check.passed
    assert '"building"' in check.note


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("mass_at_wealth_max", {"grid.wealth_max": 1.5}),
        ("entry_wealth_on_grid", {"bequests.entry_wealth": 26.0}),
        ("house_drift_lost", {"growth.productivity_growth": -0.02, "housing.owner_sizes": [3.5, 4.5]}),
        ("safety_net_use", {"preferences.consumption_need": 0.6}),
        ("paper_trend_levels", {"growth.productivity_growth": 0.015}),
        ("price_drift", {"growth.population_growth": 0.04}),
    ],
)
def test_a_strained_grid_or_model_is_warned_of(name, changes):
    assert natalis.solve(small()).warnings == []
    with pytest.warns(natalis.NatalisWarning, match=name):
        natalis.solve(small(changes))


@pytest.mark.parametrize(
    ("name", "array", "node", "change"),
    [
        ("hjb_residual", "value", (0, 0, 1, 9), 1e-4),
        ("first_order_conditions", "consumption", (0, 0, 1, 9), 1e-4),
        ("kuhn_tucker_floors", "consumption", (0, 0, 0, 9), -10.0),
        ("kuhn_tucker_rental_cap", "rented", (0, 0, 0, 9), 10.0),
        ("negative_mass", "density", (0, 0, 0, -1), -1e-10),
        ("stored_sums", "density", (0, 0, 0, 3), 1e-7),
    ],
)
def test_a_fault_in_the_states(copy, name, array, node, change):
    getattr(copy._states, array)[0][node] += change
    assert name in failed(all_checks(copy))


def test_standing_at_the_wall_while_wealth_is_worth_more(copy):
    assert copy.policies(5).saving.values[0, 0, 0, 0, 0] == pytest.approx(0, abs=1e-14)
    copy._states.value[0][0, 0, 0, 0] -= 5
    assert "kuhn_tucker_wall" in failed(all_checks(copy))


@pytest.mark.parametrize(("name", "amount"), [("row_sums", 1e-6), ("off_diagonals", -1e-6)])
def test_a_fault_in_the_generator(copy, monkeypatch, name, amount):
    sound = drift.generator

    def faulty(year, speeds):
        matrix = sound(year, speeds).tolil()
        matrix[0, 5] = amount
        return matrix.tocsr()

    monkeypatch.setattr(drift, "generator", faulty)
    assert name in failed(all_checks(copy))


def test_a_fault_in_the_kfe(copy, monkeypatch):
    sound = FastDrift.forward
    monkeypatch.setattr(FastDrift, "forward", lambda *args: np.multiply(sound(*args), 1 + 1e-9, out=args[1]))
    assert "kfe_residual" in failed(all_checks(copy))


def test_money_from_nowhere_breaks_the_cohorts_budget(monkeypatch):
    sound = Year.cash
    monkeypatch.setattr(Year, "cash", lambda year: sound(year) + 1e-6)
    assert failed(all_checks(natalis.solve(small()))) == {"cohort_budget", "resource_constraint"}


def test_the_check_command(small_file, tmp_path):
    folder = tmp_path / "out"
    run("solve", small_file, "--out", folder, "--no-report")
    assert run("check", folder).exit_code == 0
    with h5py.File(folder / "solution.h5", "r+") as file:
        file["states/value"][3, 0, 0, 0, 4] = np.nan
    result = run("check", folder)
    written = json.loads((folder / "diagnostics.json").read_text(encoding="utf-8"))
    assert result.exit_code == 1
    assert (written["hjb_residual"]["value"], written["hjb_residual"]["passed"]) == (None, False)
    assert written["euler_lotka"]["passed"] is True
    assert run("check", tmp_path / "nothing").exit_code == 2
