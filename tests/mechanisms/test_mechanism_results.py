"""Tables, arrays, panels and files of an economy with mechanisms."""

import numpy as np
import pytest
import xarray as xr
from helpers import WITH_TRADE, mechanisms, run
from matplotlib import pyplot

import natalis

TABLES = "skills skill_grid_error skills_by_location skill_transitions sectors sector_grid_error sectors_by_location"
TABLES = [*TABLES.split(), "trade_shares", "schooling"]
TYPES = {"income": {"types": [0.7, 1.3], "transition": [[0.9, 0.1], [0.2, 0.8]], "entry_types": [0.6, 0.4]}}


@pytest.fixture(scope="module")
def together():
    return natalis.solve(mechanisms(*WITH_TRADE, changes=TYPES | {"grid.wealth_points": 60}))


def test_without_mechanisms_arrays_keep_their_axes_and_tables_are_empty(solved):
    assert solved.values(9).dims == ("location", "family", "type", "house", "x")
    assert all(getattr(solved, name).empty for name in TABLES)
    assert "skill" not in natalis.simulate(solved, 5)
    with pytest.raises(natalis.InputError, match="needs skills"):
        solved.profiles("skill")


def test_arrays_profiles_and_figures_agree_by_skill(together):
    density = together.density()
    assert density.dims == ("age", "location", "family", "skill", "type", "house", "x")
    np.testing.assert_array_equal(together.sparse_density().todense(), density)
    shares = density.sum(["age", "family", "type", "house", "x"]).to_series()
    np.testing.assert_allclose(shares, together.skills_by_location.population_share)

    profiles = together.profiles("skill")
    np.testing.assert_allclose(profiles.fertility.groupby("skill", observed=True).sum(), together.skills.tfr)
    assert together.skills.tfr @ together.skills.entry_share == pytest.approx(together.economy.tfr)
    assert profiles.earnings @ profiles.population_share == pytest.approx(together.locations.earnings.sum())
    assert profiles.schooling @ profiles.population_share == pytest.approx(together.resources.amount.schooling)


def test_simulated_lives_match_the_solution(together):
    panel = natalis.simulate(together, 20_000)
    assert (panel.groupby("household").skill.nunique() == 1).all()
    means = panel.query("age == 10").groupby("skill", observed=True)[["earnings", "schooling", "consumption"]].mean()
    np.testing.assert_allclose(means, together.profiles("skill").loc[10, means.columns], rtol=0.05)
    parents = panel.dropna(subset="child_skill").assign(
        children=lambda t: np.array([0, 1, 2, 3.6])[t.parity] * t.weight
    )
    chosen = parents.pivot_table("children", "skill", "child_skill", "sum", observed=True)[["school", "college"]]
    np.testing.assert_allclose(chosen.div(chosen.sum(axis=1), axis=0), together.skill_transitions, atol=0.025)


def test_saved_with_a_report_and_checked(together, tmp_path):
    opened = natalis.open(together.save(tmp_path, report=True))
    for name in (*TABLES, "commuting", "resources"):
        assert not getattr(opened, name).empty
        assert getattr(opened, name).equals(getattr(together, name))
    xr.testing.assert_identical(opened.choices("fertility", 8), together.choices("fertility", 8))
    with xr.open_datatree(tmp_path / "solution.h5") as tree:
        college = float(tree["states/density"].sel(skill="college").sum())
        assert tree["unknowns/entry_values"].dims == ("location", "skill", "transfer")
    assert college == pytest.approx(together.skills_by_location.population_share[:, "college"].sum())
    assert "Earnings by skill" in (tmp_path / "report.html").read_text(encoding="utf-8")
    printed = run("check", tmp_path).output
    assert "unclaimed_estates" in printed
    assert "resource_constraint" in printed


def test_pictures_take_a_skill(together):
    lines = [together.plot.policies(skill=skill).lines[0].get_ydata() for skill in ("school", "college")]
    assert (lines[1] > lines[0]).all()
    with pytest.raises(natalis.InputError, match="college"):
        together.plot.choices(skill="colege")
    pyplot.close("all")
