"""natalis hit-target"""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from natalis._version import __version__
from natalis.cli.options import (
    GridOption,
    OutOption,
    QuietOption,
    ScenarioArgument,
    SetOption,
    bounds_from,
    scenario_from,
)
from natalis.cli.terminal import Progress, reporting, say
from natalis.errors import InputError


def command(
    scenario: ScenarioArgument,
    vary: Annotated[list[str], typer.Option(metavar="KEY=LOW:HIGH", help="The key, and the range to look in.")],
    target: Annotated[list[str], typer.Option(metavar="FIGURE=VALUE", help="Such as tfr=2.")],
    grid: GridOption = None,
    changes: SetOption = None,
    out: OutOption = None,
    report: Annotated[bool, typer.Option(help="Write report.html.")] = True,
    quiet: QuietOption = False,
) -> None:
    """Find the value of one key at which a figure hits a target."""
    with reporting(quiet):
        if len(vary) > 1 or len(target) > 1:
            raise InputError("One key can hit one target. Give --vary and --target once each, or use calibrate.")
        resolved = scenario_from(scenario, grid, changes)
        (key, bounds), (figure, wanted) = bounds_from(vary[0]), target_from(target[0])

        import pandas as pd

        from natalis.display.blocks import as_text
        from natalis.display.export import as_csv
        from natalis.experiments.targeting import Line
        from natalis.storage import files

        with Progress(quiet) as progress:
            line = Line(resolved, key, bounds, figure, lambda text: progress.show(text, text))
            folder = files.prepare_folder(out or Path("outputs", f"{Path(scenario).stem}-target"))
            setting = line.hit(wanted)
        solution = setting.solution
        if not quiet:
            found = f"{figure} is {wanted:g} at {key} = {setting.value:.6g}."
            say(as_text([found, *setting._remarks(), *solution._blocks(warnings=False)]))
        for message in solution.warnings:
            say(f"Warning: {message}", aside=True)
        summary = {"key": key, "value": setting.value, "bounds": bounds, "figure": figure, "target": wanted}
        summary |= {"grid_error": setting.grid_error, "notes": setting.notes}
        summary |= {"warnings": solution.warnings, "format_version": 1, "natalis_version": __version__}
        trials = pd.DataFrame([(level, line(level)) for level in sorted(line.solved)], columns=[key, figure])
        solution.save(folder, report=report)
        files.write_together(folder, {"trials.csv": as_csv(trials), "target.json": files.to_json(summary)})
        if not quiet:
            say(f"\nSaved in {folder}")


def target_from(option: str) -> tuple[str, float]:
    figure, _, value = option.rpartition("=")
    with suppress(ValueError):
        if figure.strip():
            return figure.strip(), float(value)
    raise InputError(f"--target {option} is not FIGURE=VALUE. Write it like tfr=2.")
