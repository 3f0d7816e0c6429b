"""natalis equilibria"""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from natalis.cli.options import GridOption, OutOption, QuietOption, ScenarioArgument, SetOption, scenario_from
from natalis.cli.terminal import Progress, deliver, reporting


def command(
    scenario: ScenarioArgument,
    starts: Annotated[int, typer.Option(help="How many starting points to try.")] = 12,
    seed: int = 0,
    grid: GridOption = None,
    changes: SetOption = None,
    out: OutOption = None,
    quiet: QuietOption = False,
) -> None:
    """Search from several starts, and save each distinct equilibrium in a numbered folder."""
    with reporting(quiet):
        resolved = scenario_from(scenario, grid, changes)

        from natalis.solving.search import search
        from natalis.storage.files import make_folder

        folder = make_folder(out or Path("outputs", f"{Path(scenario).stem}-equilibria"))
        with Progress(quiet) as progress:
            found = search(resolved, starts, seed, progress.on_pass)
        deliver(found, folder, quiet)
