"""natalis maximise"""

from __future__ import annotations

import warnings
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
    bounds_from,
    scenario_from,
)
from natalis.cli.terminal import Progress, deliver, reporting
from natalis.cli.transition import ages_from
from natalis.errors import InputError, NatalisWarning


def command(
    scenario: ScenarioArgument,
    vary: Annotated[list[str], typer.Option(metavar="KEY=LOW:HIGH", help="Give it once for each key.")],
    figure: Annotated[
        str, typer.Option(metavar="NAME", help="Any figure, or living_welfare for those alive along a transition.")
    ] = "entry_value",
    years: Annotated[int | None, typer.Option(metavar="T", help="The length of the path, for living_welfare.")] = None,
    delay: Annotated[int | None, typer.Option(metavar="N", help="As for transition.")] = None,
    phase_in: Annotated[int | None, typer.Option(metavar="N", help="As for transition.")] = None,
    duration: Annotated[int | None, typer.Option(metavar="N", help="As for transition.")] = None,
    initial_ages: Annotated[Path | None, typer.Option(metavar="FILE", help="As for transition.")] = None,
    supply_keeps_pace: Annotated[bool, typer.Option(help="As for transition.")] = True,
    tolerance: Annotated[float | None, typer.Option(metavar="X", help="As for transition.")] = None,
    precision: Annotated[
        float | None, typer.Option(metavar="X", help="As a share of each range; by default 0.001, or 0.01 on a path.")
    ] = None,
    grid: GridOption = None,
    changes: SetOption = None,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    out: OutOption = None,
    quiet: QuietOption = False,
) -> None:
    """Find the values of some keys that maximise welfare or another figure. Run it again to resume."""
    with reporting(quiet), warnings.catch_warnings(action="ignore", category=NatalisWarning):
        resolved, bounds = scenario_from(scenario, grid, changes), dict(map(bounds_from, vary))
        if len(bounds) < len(vary):
            raise InputError("--vary names one key twice. Give each once.")
        options = {"years": years, "delay": delay, "phase_in": phase_in, "duration": duration, "tolerance": tolerance}
        options |= {"supply_keeps_pace": None if supply_keeps_pace else False}
        path = {name: x for name, x in (options | {"initial_ages": ages_from(initial_ages)}).items() if x is not None}

        from natalis.optimising.run import maximise

        folder = out or Path("outputs", f"{Path(scenario).stem}-optimum" + "-path" * bool(path))
        with Progress(quiet) as progress:
            result = maximise(
                resolved,
                bounds,
                figure=figure,
                transition=path or None,
                precision=precision,
                out=folder,
                workers=workers,
                client=scheduler,
                progress=lambda text: progress.show(text, text),
            )
        deliver(result, folder, quiet, saved=True)
