"""Extrapolated figures against solves on much finer grids."""

from pathlib import Path

import numpy as np
import pytest

import natalis

CASES = Path(__file__).parents[1] / "cases"
TAXED = {"housing.property_tax": 0.02}


def limit(scenario, start):
    """From grids two and four times as fine as the default."""
    rough = natalis.solve(scenario, grid={"wealth_points": 240, "steps_per_year": 8}, start=start, tolerance=1e-6)
    fine = natalis.solve(scenario, grid={"wealth_points": 480, "steps_per_year": 16}, start=rough, tolerance=1e-5)
    return 2 * fine.economy - rough.economy, 2 * fine.locations - rough.locations


@pytest.fixture(scope="module")
def us():
    solution = natalis.solve("us")
    return solution, *limit(solution.scenario, solution)


def test_the_median_figure_comes_three_times_closer_and_its_error_covers_the_rest(us):
    solution, economy, locations = us
    before, after = (solution.economy - economy).abs(), (solution.extrapolated - economy).abs()
    moves = before > 1e-8
    assert solution.extrapolation_doubts == [] and (before / after)[moves].median() > 3
    assert (after <= solution.extrapolated_error)[moves].all()
    keys = ["price", "tfr", "ownership_rate", "population_share"]
    left = (solution.location_extrapolated - locations).abs()
    assert (left <= solution.location_extrapolated_error)[keys].all(axis=None)
    assert solution.location_extrapolated.population_share.sum() == pytest.approx(1)


def test_the_summary_has_the_keys_of_economy(us):
    summary = us[0].summary()
    assert list(summary["extrapolated"]) == list(summary["extrapolated_error"]) == list(summary["economy"])
    assert summary["extrapolated"]["tfr"] == us[0].extrapolated.tfr != summary["economy"]["tfr"]


def test_a_change_is_extrapolated_as_its_two_levels_are():
    found = natalis.compare("us", natalis.load("us").replace(TAXED), grid="coarse")
    miss = found.extrapolated - (found.other.extrapolated - found.base.extrapolated)
    np.testing.assert_allclose(miss.drop("safety_net"), 0, atol=1e-12)  # whose levels stop at 0
    change = found.other.location_extrapolated.price - found.base.location_extrapolated.price
    np.testing.assert_allclose(found.location_extrapolated.price, change)
    assert 0 < found.extrapolated_error.tfr < found.economy.grid_error.tfr
    assert found.summary()["extrapolated"]["tfr"] == found.extrapolated.tfr and "extrapolated" in repr(found)


def test_house_nodes_that_nobody_reaches_leave_the_extrapolation_alone():
    still = natalis.load("us").replace({"growth.trend": "price", "grid": {"wealth_points": 30, "steps_per_year": 1}})
    one, three = (natalis.solve(still.replace({"grid.house_refinement": parts})) for parts in (1, 3))
    np.testing.assert_allclose(three.extrapolated, one.extrapolated, rtol=1e-3, atol=1e-5)


@pytest.mark.filterwarnings("ignore::natalis.NatalisWarning")
@pytest.mark.parametrize(
    ("scenario", "grid", "words"),
    [
        (CASES / "corners.toml", None, "floors bind"),
        (CASES / "paper.toml", "coarse", "taste shocks"),
        ("us", {"wealth_points": 30, "steps_per_year": 1}, "too coarse"),
        ("us", {"wealth_points": 60, "steps_per_year": 3}, "steps_per_year = 3"),
        ("us", {"wealth_points": 60, "steps_per_year": 1, "wealth_max": 4.0}, "too short"),
    ],
)
def test_doubts_are_stated_and_printed(scenario, grid, words):
    solution = natalis.solve(scenario, grid=grid, tolerance=1e-3)
    assert any(words in doubt for doubt in solution.extrapolation_doubts)
    assert "Do not rely on the extrapolated" in repr(solution)
    assert solution.extrapolated.filter(like="share").between(0, 1).all() and solution.extrapolated.safety_net >= 0
