"""Runs every cell of the notebooks on small economies, side by side, and saves nothing. Usage: check.py [NOTEBOOK...]

This shows that the code runs. The stored figures come from the full economies.
"""

from __future__ import annotations

import os
import shutil
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from time import perf_counter
from typing import Any

import nbformat
import numpy as np
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError

import natalis
from natalis.scenario import files
from natalis.scenario.schema import validate
from natalis.transitions import response

HERE = Path(__file__).parent
PROVINCES = ["Seoul", "Incheon", "Gyeonggi"]
SMALL = {"grid": {"wealth_points": 14, "steps_per_year": 1}, "housing.owner_sizes": [5.0]}
PATH_TOLERANCE = 3e-3


def few_locations(scenario: natalis.Scenario) -> natalis.Scenario:
    """The Seoul area's provinces, or every 25th district."""
    names = PROVINCES if PROVINCES[0] in scenario.locations else list(scenario.locations)[::25]
    data, kept = scenario.to_dict(), [list(scenario.locations).index(name) for name in names]
    housed = sum(own.inherited_stock for own in scenario.locations.values())
    data["locations"] = {name: data["locations"][name] for name in names}
    share = sum(own["inherited_stock"] for own in data["locations"].values()) / housed
    for own in data["locations"].values():
        own["supply_scale"] /= share
    for table, key in (("mobility", "moving_wedge"), ("commuting", "cost")):
        if table in data:
            data[table][key] = np.array(data[table][key])[np.ix_(kept, kept)].tolist()
    for own in data.get("sectors", {}).values():
        own |= {key: np.array(own[key])[kept].tolist() for key in ("productivity", "labour_weight")}
    return validate(data)


def write_small_scenarios(folder: Path) -> None:
    for path in files.bundled("scenario").values():
        shutil.copy(path, folder)
    for name in (
        "korea",
        "korea_families",
        "korea_skills",
        "korea_sectors",
        "korea_districts",
        "korea_status",
        "japan",
    ):
        scenario = natalis.load(name).replace(SMALL)
        scenario = few_locations(scenario) if len(scenario.locations) > 1 else scenario
        (folder / f"{name}.toml").write_text(scenario.to_toml(), encoding="utf-8")


def shrink(folder: str) -> None:
    """In the notebook's kernel: the bundled names load the folder's scenarios, and paths are rough."""
    files._FOLDERS["scenario"], whole = Path(folder), natalis.transition

    def transition(base: Any, other: Any, years: int, **options: Any) -> Any:
        options |= {"tolerance": PATH_TOLERANCE, "grid_error": False}
        if schedule := options.get("schedule"):  # a deep bust takes minutes on any grid, so each key stays as it starts
            first = {key: {0: own[0]} for key, own in schedule.items()}
            options |= {"schedule": first, "grid": SMALL["grid"], "tolerance": 0.1}
        return whole(base, other, years, **options)

    natalis.transition, response._MOST_SOLVES = transition, 0


def run(path: Path, folder: str) -> str:
    """What went wrong, if anything."""
    notebook, start = nbformat.read(path, as_version=4), perf_counter()
    notebook.cells.insert(0, nbformat.v4.new_code_cell(f"import check; check.shrink({folder!r})"))
    try:
        NotebookClient(notebook, resources={"metadata": {"path": HERE}}).execute()
    except CellExecutionError as error:
        print(f"{path.name} failed with {error.ename}: {error.evalue}", flush=True)
        return f"{path.name}: {error}"
    print(f"{path.name} ran in {perf_counter() - start:.0f} s", flush=True)
    return ""


def main(*names: str) -> None:
    latest_first = sorted(HERE.glob("*.ipynb"), key=lambda path: path.name.split("_")[0].zfill(3), reverse=True)
    paths = [Path(name) for name in names] or latest_first  # as those take longest
    os.environ |= {"NUMBA_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(min(os.cpu_count() or 1, 4)) as pool:
        write_small_scenarios(Path(folder))
        failed = [problem for problem in pool.map(run, paths, [folder] * len(paths)) if problem]
    sys.exit("\n".join(failed) or None)


if __name__ == "__main__":
    main(*sys.argv[1:])
