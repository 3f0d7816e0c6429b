import json
import subprocess
import sys

import pytest
from helpers import run

import natalis

NO_EQUILIBRIUM = [
    "--set",
    "locations.centre={supply_scale=0.01, supply_elasticity=0}",
    "--set",
    "mobility.sensitivity=1e-9",
]


def summary(folder):
    return json.loads((folder / "summary.json").read_text(encoding="utf-8"))


def test_solve_prints_and_saves(small_file, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = run("solve", small_file, "--grid", "coarse", "--set", "growth.trend=price", "--set", "housing.max_ltv=.9")
    assert result.exit_code == 0
    assert "Solving on" in result.stderr
    assert f"{summary(tmp_path / 'outputs/small')['economy']['tfr']:.3f}" in result.stdout
    scenario = natalis.load("outputs/small/scenario.toml")
    assert (scenario.grid.wealth_points, scenario.growth.trend, scenario.housing.max_ltv) == (60, "price", 0.9)


def test_a_grid_file_and_quiet(small_file, tmp_path):
    (tmp_path / "grid.toml").write_text("wealth_points = 31")
    result = run("solve", small_file, "--grid", tmp_path / "grid.toml", "--quiet", "--out", tmp_path / "out")
    assert (result.exit_code, result.stdout) == (0, "")
    assert "Solving" not in result.stderr
    assert natalis.open(tmp_path / "out").scenario.grid.wealth_points == 31


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["uss"], "Did you mean 'us'"),
        (["us", "--grid", "corse"], "Did you mean 'coarse'"),
        (["us", "--set", "housing.max_ltv"], "not KEY=VALUE"),
        (["us", "--set", "housing.max_ltv=nan"], "housing.max_ltv = nan"),
        (["us", "--set", "grid.wealth_points=1e9"], "GB"),
        (["us", "--backend", "gpu"], "fast, sparse"),
        (["us", "--out", __file__], "Cannot write"),
    ],
)
def test_bad_input_exits_2(arguments, words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = run("solve", *arguments)
    assert result.exit_code == 2
    assert words in result.stderr


def test_no_equilibrium_exits_3_and_keeps_both_results(small_file, tmp_path):
    assert run("solve", small_file, *NO_EQUILIBRIUM, "--out", tmp_path / "out").exit_code == 3
    assert summary(tmp_path / "out")["converged"] is False
    assert run("solve", small_file, "--out", tmp_path / "out").exit_code == 0
    result = run("solve", small_file, *NO_EQUILIBRIUM, "--out", tmp_path / "out")
    assert result.exit_code == 3
    assert "housing in centre is off by" in result.stderr
    assert summary(tmp_path / "out")["converged"] is True
    assert not natalis.open(tmp_path / "out/unconverged").converged


def test_init_and_list(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert run("init", "mine").exit_code == run("init", "paper").exit_code == 0
    assert (natalis.load("mine.toml"), natalis.load("paper.toml")) == (
        natalis.load("us_families"),
        natalis.load("paper"),
    )
    assert run("init", "mine").exit_code == 2
    listed = run("list").stdout
    assert all(f"  {name} " in listed for name in ("us", "paper", "coarse", "default", "fine"))


def test_help_imports_nothing_heavy():
    program = "import sys; from natalis.cli import app; app(['--help'], standalone_mode=False); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout.split()
    assert not {"numba", "numpy", "pandas", "pydantic"} & set(loaded)
