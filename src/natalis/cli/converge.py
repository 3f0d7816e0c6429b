"""natalis converge"""

from __future__ import annotations

from pathlib import Path

from natalis.cli.options import GridOption, OutOption, QuietOption, ScenarioArgument, SetOption, scenario_from
from natalis.cli.terminal import Progress, deliver, reporting


def command(
    scenario: ScenarioArgument,
    grid: GridOption = None,
    changes: SetOption = None,
    out: OutOption = None,
    quiet: QuietOption = False,
) -> None:
    """Solve on a ladder of grids, and give each figure's limit and error."""
    with reporting(quiet):
        resolved = scenario_from(scenario, grid, changes)

        from natalis.solving.convergence import study
        from natalis.storage.files import make_folder

        folder = make_folder(out or Path("outputs", f"{Path(scenario).stem}-convergence"))
        with Progress(quiet) as progress:
            result = study(resolved, progress.on_pass)
        deliver(result, folder, quiet)
