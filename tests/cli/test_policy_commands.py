import json

import pandas as pd
import pytest
from helpers import run, small

import natalis


def test_hit_target_saves_an_economy_that_hits_it(small_file, tmp_path):
    options = "--vary", "policy.child_benefit=0:0.1", "--target", "tfr[centre]=2.1", "--no-report"
    done = run("hit-target", small_file, *options, "--set", "policy.balanced_by=earnings_tax", "--out", tmp_path)
    value = json.loads((tmp_path / "target.json").read_text())["value"]
    assert (done.exit_code, f"policy.child_benefit = {value:.6g}" in done.stdout) == (0, True)
    again = natalis.solve(small({"policy": {"child_benefit": value, "balanced_by": "earnings_tax"}}))
    assert again.locations.tfr.centre == pytest.approx(2.1, abs=1e-6)
    assert natalis.open(tmp_path).scenario == again.scenario


def test_a_settings_grid_error_covers_a_finer_grid_and_a_deficit_is_noted():
    rough, fine = (
        natalis.hit_target(small(), "policy.child_benefit", (0, 0.1), figure="tfr[centre]", value=2.1, grid=grid)
        for grid in (None, {"wealth_points": 96, "steps_per_year": 4})
    )
    assert fine.grid_error < rough.grid_error and abs(rough.value - fine.value) < rough.grid_error < 0.1
    assert "deficit" in rough.notes[0]


def test_elasticities_are_those_of_two_solves(tmp_path):
    key, base = "preferences.housing_need_first_child", natalis.solve(small())
    done = run("elasticities", base.save(tmp_path / "base"), "--vary", key, "--out", tmp_path, "--quiet")
    assert (done.exit_code, done.stdout) == (0, "")
    low, high = (natalis.solve(small({key: {"scale": x}}), start=base).economy.tfr for x in (0.998, 1.002))
    table = pd.read_csv(tmp_path / "elasticities.csv", index_col="figure")
    assert table[f"elasticity {key}"].tfr == pytest.approx((high - low) / 0.004 / base.economy.tfr, rel=0.01)
    saved = json.loads((tmp_path / "elasticities.json").read_text())
    assert saved["derivative"][key]["price[centre]"] == pytest.approx(table[f"derivative {key}"]["price[centre]"])
    assert "price[centre]" in (tmp_path / "elasticities.html").read_text()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("maximise --vary housing.max_ltv=0.5:0.9:5", "is not KEY=LOW:HIGH"),
        ("maximise --vary housing.max_ltv=0.5:0.9 --vary housing.max_ltv=0:1", "one key twice"),
        ("maximise --vary policy.child_benefit=0:0.1", "Nothing balances the budget"),
        ("maximise --vary housing.max_ltv=0.5:0.9 --years 30", "living_welfare"),
        ("hit-target --vary housing.max_ltv=0.5:0.9 --target 2", "is not FIGURE=VALUE"),
        ("hit-target --vary housing.max_ltv=0.5:0.9 --target tfr=2 --target pension=1", "once each"),
        ("elasticities --vary housing.supply", "cannot be varied smoothly"),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(arguments, message, small_file, tmp_path):
    command, *options = arguments.split()
    done = run(command, small_file, *options, "--out", tmp_path / "out")
    assert (done.exit_code, message in done.stderr) == (2, True)
    assert not (tmp_path / "out").exists()
