"""Saving while another program holds a file open, with Windows' refusals imitated."""

import errno
import os
from pathlib import Path

import pandas as pd
import pytest
from helpers import small

import natalis
from natalis import InputError
from natalis.storage.files import write_together

BEFORE = {"a.csv": "old a", "b.csv": "old b", "c.csv": "old c", "stale.html": "old page"}
NEW = {"a.csv": "new a", "added.csv": "new", "b.csv": "new b", "c.csv": "new c"}


def hold_open(monkeypatch, name, late=False):
    """Windows neither renames, replaces nor removes an open file. A `late` one is opened after natalis has looked."""

    def refusing(function):
        def call(*paths, **options):
            if name in [Path(path).name for path in paths] and not (late and len(set(paths)) < len(paths)):
                raise PermissionError(errno.EACCES, "Access is denied")
            return function(*paths, **options)

        return call

    for function in ("replace", "rename", "unlink"):
        monkeypatch.setattr(os, function, refusing(getattr(os, function)))


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


def no_links(*_):
    raise OSError(errno.EPERM, "Operation not permitted")


@pytest.mark.parametrize("name", BEFORE)
@pytest.mark.parametrize(("late", "links"), [(False, True), (True, True), (True, False)])
def test_nothing_is_replaced_and_the_open_file_is_named(name, late, links, tmp_path, monkeypatch):
    write_together(tmp_path, BEFORE)
    with monkeypatch.context() as patch:
        hold_open(patch, name, late)
        if not links:
            patch.setattr(os, "link", no_links)
        with pytest.raises(InputError, match=f"{name}: it is open in another program.*Nothing was replaced. Close it"):
            write_together(tmp_path, NEW, outdated=("stale.html",))
    assert contents(tmp_path) == BEFORE
    write_together(tmp_path, NEW, outdated=("stale.html",))
    assert contents(tmp_path) == NEW


def test_a_folder_in_the_way(tmp_path):
    write_together(tmp_path, {"a.csv": "old a"})
    (tmp_path / "c.csv").mkdir()
    with pytest.raises(InputError, match=r"c\.csv: it is a folder"):
        write_together(tmp_path, NEW)
    (tmp_path / "c.csv").rmdir()
    assert contents(tmp_path) == {"a.csv": "old a"}


def test_a_sweep_solves_every_point_while_its_table_is_open(tmp_path, monkeypatch):
    vary = {"housing.max_ltv": [0.7, 0.8]}
    with monkeypatch.context() as patch:
        hold_open(patch, "sweep.csv")
        with pytest.raises(InputError, match=r"sweep\.csv: it is open"):
            natalis.sweep(small(), vary, out=tmp_path)
    assert len(list(tmp_path.glob("points/*.json"))) == 2
    natalis.sweep(small(), vary, out=tmp_path)
    assert pd.read_csv(tmp_path / "sweep.csv").converged.tolist() == [True, True]
