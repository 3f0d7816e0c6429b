"""natalis calibrate"""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from natalis.cli.options import (
    GridOption,
    OutOption,
    QuietOption,
    ScenarioArgument,
    SchedulerOption,
    SetOption,
    WorkersOption,
    scenario_from,
)
from natalis.cli.terminal import Progress, deliver, reporting


def command(
    scenario: ScenarioArgument,
    targets: Annotated[Path, typer.Argument(help="A TOML file of free parameters, moments and data to invert.")],
    grid: GridOption = None,
    changes: SetOption = None,
    starts: Annotated[int, typer.Option(help="Starting points: the scenario's, and random ones.")] = 1,
    seed: int = 0,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    out: OutOption = None,
    quiet: QuietOption = False,
) -> None:
    """Fit a scenario to data, and write calibrated.toml. Run it again to resume."""
    with reporting(quiet):
        resolved = scenario_from(scenario, grid, changes)

        from natalis.calibration.run import run

        folder = out or Path("outputs", f"{Path(scenario).stem}-calibration")
        with Progress(quiet) as progress:
            result = run(
                resolved, targets, folder, starts, seed, workers, scheduler, lambda text: progress.show(text, text)
            )
        deliver(result, folder, quiet)
