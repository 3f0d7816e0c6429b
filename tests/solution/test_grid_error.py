import json

import numpy as np
import pytest
from helpers import rich, run, small

import natalis
from natalis.solving.convergence import extrapolate


def test_extrapolation_of_known_sequences():
    spacing = np.array([2, 1, 0.5, 0.25])
    values = np.column_stack(
        [3 + spacing, 3 + spacing**2, 3 + spacing**0.7, 3 + spacing * [1, -1, 1, -1], 3 + 0 * spacing]
    )
    fit = extrapolate(values, np.full(5, 1e-9))
    np.testing.assert_allclose(fit.order, [1, 2, 0.7, np.nan, np.nan])
    assert fit.regular.tolist() == [True, True, True, False, True]
    assert fit.limit[0] == pytest.approx(3)
    assert (np.abs(fit.limit - 3) <= fit.doubt).all()


def test_the_study_bounds_the_distance_to_a_much_finer_solve(tmp_path):
    scenario = small({"grid.wealth_points": 40})
    (tmp_path / "s.toml").write_text(scenario.to_toml())
    result = run("converge", tmp_path / "s.toml", "--out", tmp_path / "out")
    assert result.exit_code == 0
    study = json.loads((tmp_path / "out/convergence.json").read_text(encoding="utf-8"))
    own = natalis.solve(scenario).economy
    fine = natalis.solve(scenario, grid={"wealth_points": 1280, "steps_per_year": 64}, tolerance=1e-7).economy
    assert set(study["ladders"]) == {"all", "wealth_points", "steps_per_year", "house_refinement"}
    for key, row in study["economy"].items():
        assert row["value"] == pytest.approx(own[key], abs=1e-6)
        assert abs(row["value"] - fine[key]) <= row["error"]
    smooth = study["economy"]["entry_value"]
    assert abs(smooth["limit"] - fine.entry_value) < 0.15 * abs(smooth["value"] - fine.entry_value)
    assert 0.8 < smooth["order"] < 1.3
    assert "Not yet regular enough to extrapolate: population_growth" in result.stdout, "its order here is about 1/2"


@pytest.mark.parametrize(("points", "steps", "axis"), [(12, 8, "wealth_points"), (200, 1, "steps_per_year")])
def test_the_study_names_the_axis_to_refine(points, steps, axis):
    study = natalis.converge(
        small({"growth.agglomeration": 0.0}), grid={"wealth_points": points, "steps_per_year": steps}
    )
    assert f"Refine grid.{axis} first" in repr(study)


@pytest.mark.parametrize(
    ("axis", "figure"), [("house_refinement", "ownership_rate"), ("steps_per_year", "entry_value")]
)
def test_a_solve_sees_the_error_of_an_axis_that_it_cannot_halve(axis, figure):
    grid = {"wealth_points": 300, "steps_per_year": 8, "house_refinement": 4, "house_range": [2.0]}
    scenario = small({"growth": {"productivity_growth": 0.02, "trend": "quantity"}, "grid": grid | {axis: 1}})
    solution = natalis.solve(scenario, tolerance=1e-6)
    distance = (solution.economy - natalis.solve(scenario, grid={axis: 16}, tolerance=1e-6).economy).abs()
    assert distance[figure] <= solution.grid_error[figure] < 5 * distance[figure]
    assert (solution.grid_error >= distance).mean() >= 0.9


def test_the_error_is_stored_and_printed(solved):
    summary = solved.summary()
    assert list(summary["grid_error"]) == list(summary["economy"])
    assert summary["grid_error"]["tfr"] > 0
    assert "grid error" in repr(solved)
    warm = natalis.solve(rich({"housing.max_ltv": 0.801}), start=solved)
    assert warm.grid_error.tfr == pytest.approx(solved.grid_error.tfr, rel=0.2)
