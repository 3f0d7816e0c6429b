"""natalis sweep"""

from __future__ import annotations

from contextlib import suppress
from math import isfinite
from pathlib import Path
from typing import Annotated, Any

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
    toml_value,
)
from natalis.cli.terminal import reporting, say
from natalis.errors import InputError, NoEquilibriumError


def command(
    scenario: ScenarioArgument,
    vary: Annotated[list[str], typer.Option(metavar="KEY=START:STOP:COUNT", help="Give it once for each parameter.")],
    grid: GridOption = None,
    changes: SetOption = None,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    out: OutOption = None,
    quiet: QuietOption = False,
) -> None:
    """Solve over a grid of parameter values. Run it again to resume."""
    with reporting(quiet):
        resolved, ranges = scenario_from(scenario, grid, changes), dict(map(range_from, vary))
        if len(ranges) < len(vary):
            raise InputError("--vary names one key twice. Give each once.")

        from natalis.experiments import sweeping

        folder = out or Path("outputs", f"{Path(scenario).stem}-sweep")
        result = sweeping.sweep(resolved, ranges, out=folder, workers=workers, client=scheduler, progress=not quiet)
        if not quiet:
            say(f"{result!r}\n\nSaved in {folder}")
        if not result.table.converged.any():
            raise NoEquilibriumError(f"No point converged. The first: {result.table.reason.iloc[0]}")


def range_from(option: str) -> tuple[str, list[Any]]:
    """KEY=START:STOP:COUNT, KEY=[a, b, c], or either with *= for multiples of the scenario's value."""
    key, _, spec = option.partition("=")
    values = toml_value(spec)
    with suppress(ValueError, OverflowError):
        start, stop, count = (float(part) for part in spec.split(":"))
        if isfinite(start - stop) and count == int(count) and 1 <= count <= 10**6:
            values = [float(f"{start + (stop - start) * n / max(count - 1, 1):.14g}") for n in range(int(count))]
    if not key.strip() or not isinstance(values, list):
        raise InputError(f"--vary {option} is not KEY=START:STOP:COUNT. Write it like housing.max_ltv=0.7:0.9:5.")
    return key.removesuffix("*").strip(), [{"scale": x} for x in values] if key.endswith("*") else values
