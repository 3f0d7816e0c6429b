"""Keys given by year."""

import numpy as np
import pandas as pd
import pytest
from helpers import bare_path, run
from short_lives import tiny

import natalis
from natalis.storage.files import from_json, to_json
from natalis.transitions.timetable import Timetable

close = np.testing.assert_allclose
BASE = tiny({"policy.balanced_by": "earnings_tax"})
BENEFIT = "policy.child_benefit"
pytestmark = pytest.mark.filterwarnings("ignore:In its last year")


def test_a_ramp_is_a_change_phased_in():
    phased = bare_path(BASE, BASE.replace({BENEFIT: 0.03}), 12, delay=2, phase_in=3, tolerance=1e-8)
    ramp = bare_path(BASE, BASE, 12, schedule={BENEFIT: {1: 0.0, 4: 0.03}}, tolerance=1e-8)
    close(ramp.path, phased.path, atol=1e-6)
    close(ramp.cohorts.welfare, phased.cohorts.welfare, atol=1e-6)
    assert ramp.summary()["final_gap"] == pytest.approx(phased.summary()["final_gap"], abs=1e-5)
    assert (ramp.economy.balancing_instrument[2:] > 1e-3).all()


def test_each_year_has_the_mortality_of_its_schedule():
    path = bare_path(BASE, BASE, 10, schedule={"life.mortality.scale": {2: 1.0, 6: 0.5}}, tolerance=1e-3)
    heads = path.pyramid.sum("location").to_numpy()
    hazard = np.outer(np.interp(range(9), [2, 6], [1, 0.5]), np.where(np.arange(3, 14) < 9, 0.004, 0.03))
    close(heads[1:, 1:], heads[:-1, :-1] * np.exp(-hazard), rtol=1e-12)


@pytest.mark.parametrize("form", ["frame", "indexed", "csv", "semicolons", "xlsx", "toml"])
def test_tables_and_files_are_read_alike(form, tmp_path):
    frame = pd.DataFrame({"year": [0, 2, 4], BENEFIT: [0.0, None, 0.04], "income.payroll_tax": [None, 0.2, 0.1]})
    given = {"frame": frame, "indexed": frame.set_index("year")}.get(form, tmp_path / f"years.{form}")
    if form == "csv":
        frame.to_csv(given, index=False, encoding="utf-8-sig")
    elif form == "semicolons":
        frame.to_csv(given := given.with_suffix(".csv"), index=False, sep=";", decimal=",")
    elif form == "xlsx":
        frame.to_excel(given, index=False)
    elif form == "toml":
        given.write_text(f'"{BENEFIT}" = {{0 = 0, 4 = 0.04}}\n"income.payroll_tax" = {{2 = 0.2, 4 = 0.1}}')
    timetable = Timetable(given, BASE, 10)
    found = [[timetable.applied(BASE, year)[key] for year in (0, 1, 3, 9)] for key in frame.columns[1:]]
    close(found, [[0, 0.01, 0.03, 0.04], [0.179, 0.179, 0.15, 0.1]])


def test_the_command_takes_a_schedule_and_a_new_one_is_no_resumption(tmp_path):
    base, table, out = tmp_path / "base.toml", tmp_path / "years.csv", tmp_path / "out"
    base.write_text(BASE.to_toml(), encoding="utf-8")
    taxes = []
    for benefit in (0.01, 0.02):
        table.write_text(f"year,{BENEFIT}\n0,0\n2,{benefit}\n")
        options = ["--years", 5, "--schedule", table, "--no-grid-error", "--tolerance", 1e-4, "--out", out]
        assert run("transition", base, base, *options).exit_code == 0
        path = natalis.open_transition(out)
        assert path.summary()["schedule"] == {BENEFIT: {"0": 0.0, "2": benefit}}
        taxes.append(path.economy.balancing_instrument[2])
    assert taxes[1] / taxes[0] == pytest.approx(2, rel=0.1)


def test_a_key_that_the_base_solves_for_cannot_be_scheduled_while_it_does():
    with pytest.raises(natalis.InputError, match="is solved for while"):
        natalis.transition(BASE, tiny(), 8, delay=4, schedule={"policy.earnings_tax": {0: 0.1}})


def test_a_stored_schedule_can_be_given_again():
    first = Timetable({"housing.max_rental_size": {2: 6.0, 3: np.inf}}, BASE, 8)
    assert Timetable(from_json(to_json(first.summary()))["schedule"], BASE, 8).knots == first.knots


@pytest.mark.parametrize(
    ("schedule", "words"),
    [
        ({BENEFIT: {2030: 0.1}}, "not by the calendar"),
        ({BENEFIT: {-1: 0.1}}, "whole years"),
        ({BENEFIT: {1.5: 0.1}}, "whole years"),
        ({BENEFIT: {}}, "no value"),
        ({BENEFIT: 0.1}, "values by year"),
        ({"policy.child_benfit": {1: 0.1}}, "child_benefit"),
        ({"housing.max_ltv": {3: 1.5}}, "in year 3"),
        ({"policy.earnings_tax": {1: 0.1}}, "is solved for"),
        ({"life.retirement_age": {1: 13}}, "not a real number"),
        ({"grid.wealth_max": {1: 30.0}}, "no parameter"),
        ({"housing.owner_sizes": {1: [3.0, 5.0]}}, "cannot change"),
        ({f"{BENEFIT}.scale": {1: 2.0}}, "is 0"),
        ("missing.csv", "missing.csv"),
    ],
)
def test_bad_schedules(schedule, words):
    with pytest.raises(natalis.InputError, match=words):
        natalis.transition(BASE, BASE, 10, schedule=schedule)
