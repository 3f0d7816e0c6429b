"""The files and pictures of a path with the optional mechanisms, and files of each format version."""

from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
from helpers import run
from short_lives import CAPITAL, COLLEGE, COMMUTING, IN_SEQUENCE, tiny

import natalis
from natalis.transitions import solver

FORMATS = Path(__file__).parents[1] / "formats"
TABLES = {
    1: ("path", "economy", "cohorts", "living"),
    3: ("skills", "skills_by_location", "cohorts_by_skill", "sectors", "sectors_by_location", "commuting"),
}


@pytest.mark.parametrize("version", [1, 2, 3, 4])
def test_each_format_version_opens_whole(version, tmp_path):
    opened = natalis.open_transition(FORMATS / f"transition_v{version}.h5")
    with h5py.File(FORMATS / f"transition_v{version}.h5") as file:
        assert file.attrs["format_version"] == version
        for name in TABLES[1] + TABLES[3]:
            table = getattr(opened, name)
            assert set(table) == set(file.get(name, ())) and table.empty == (version != 3 and name in TABLES[3])
            for key in table:
                np.testing.assert_array_equal(table[key], file[name][key][()].ravel())
                stored = file[f"grid_error/{name}/{key}"][()].ravel() if version > 3 else np.nan
                np.testing.assert_array_equal(getattr(opened.grid_error, name)[key], stored)
    if version > 1:
        assert natalis.open_transition(opened.save(tmp_path)).summary() == opened.summary()
        added = {3: TABLES[3], 4: [f"{name}_grid_error" for name in TABLES[1]]}.get(version, ())
        assert {file.stem for file in tmp_path.glob("*.csv")} == {*TABLES[1], *added}


def test_pictures_draw_their_tables():
    path = natalis.open_transition(FORMATS / "transition_v3.h5")
    for ax, column in (
        (path.plot.skills("premium"), path.skills.premium),
        (path.plot.sectors(), path.sectors.employment_share),
        (path.plot.welfare_by_skill(), 100 * path.cohorts_by_skill.welfare),
    ):
        np.testing.assert_array_equal(np.transpose([line.get_ydata() for line in ax.lines[:2]]).ravel(), column)
    with pytest.raises(natalis.InputError, match="has no skills"):
        natalis.open_transition(FORMATS / "transition_v2.h5").plot.welfare_by_skill()


def test_the_command_saves_with_units_and_resumes(tmp_path, monkeypatch):
    base, out = tmp_path / "base.toml", tmp_path / "out"
    base.write_text(tiny(COLLEGE, CAPITAL, IN_SEQUENCE, {"education.transfers": [0.0]}).to_toml(), encoding="utf-8")
    changes = [part for key, x in COMMUTING["commuting"].items() for part in ("--set", f"commuting.{key}={x}")]
    arguments = ["transition", base, base, *changes, "--years", 6, "--delay", 1, "--tolerance", 1e-4, "--out", out]
    arguments.append("--no-grid-error")
    with monkeypatch.context() as patch:
        patch.setattr(solver, "MOST_SWEEPS", 3)
        assert run(*arguments).exit_code == 3
    stopped = natalis.open_transition(out)
    assert run(*arguments).exit_code == 0
    opened = natalis.open_transition(out)
    assert opened._arrays["residuals"][0] == pytest.approx(stopped.residual, rel=1e-4)

    table = pd.read_csv(out / "skills_by_location.csv", index_col=["year", "location", "skill"])
    pd.testing.assert_frame_equal(table, opened.skills_by_location)
    with h5py.File(out / "transition.h5") as file:
        assert [axis.label for axis in file["commuting/workers"].dims] == ["year", "residence", "workplace"]
        units = [file[name].attrs["units"] for name in ("economy/interest_rate", "economy/capital", "skills/tfr")]
        assert units == ["per year", "money, detrended", "children"]
