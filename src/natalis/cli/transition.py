"""natalis transition"""

from __future__ import annotations

import warnings
from pathlib import Path
from typing import Annotated

import typer

from natalis.cli.options import BaseArgument, GridOption, OutOption, QuietOption, SetOtherOption, economy_from
from natalis.cli.terminal import Progress, deliver, reporting
from natalis.errors import InputError, NatalisWarning


def command(
    base: BaseArgument,
    other: Annotated[str, typer.Argument(help="What it turns into.")],
    years: Annotated[int, typer.Option(metavar="T", help="The length of the path.")],
    delay: Annotated[int, typer.Option(help="Years from the announcement to the start of the change.")] = 0,
    phase_in: Annotated[int, typer.Option(help="Years that the change takes to complete.")] = 1,
    duration: Annotated[int | None, typer.Option(help="Years until it is reversed; by default never.")] = None,
    initial_ages: Annotated[Path | None, typer.Option(help="A table with the columns age and households.")] = None,
    schedule: Annotated[
        Path | None, typer.Option(help="Keys by year: a table with a column year and one for each key, or a TOML file.")
    ] = None,
    grid_error: Annotated[bool, typer.Option(help="Solve the path on coarser grids too, for its grid error.")] = True,
    supply_keeps_pace: Annotated[
        bool, typer.Option(help="Whether isoelastic supply grows with the population.")
    ] = True,
    tolerance: Annotated[float, typer.Option(help="The largest gap allowed in any market and year.")] = 1e-6,
    grid: GridOption = None,
    changes: SetOtherOption = None,
    out: OutOption = None,
    quiet: QuietOption = False,
) -> None:
    """Find the path in calendar time after an unexpected change. Run it again to resume."""
    with reporting(quiet), warnings.catch_warnings(action="ignore", category=NatalisWarning):
        from natalis.transitions import run as transitions

        folder = out or Path("outputs", f"{Path(base).stem}-to-{Path(other).stem}")
        with Progress(quiet) as progress:
            result = transitions.transition(
                base,
                economy_from(other, changes),
                years,
                delay=delay,
                phase_in=phase_in,
                duration=duration,
                initial_ages=ages_from(initial_ages),
                supply_keeps_pace=supply_keeps_pace,
                grid=grid,
                tolerance=tolerance,
                out=folder,
                schedule=schedule,
                grid_error=grid_error,
                progress=lambda text: progress.show(text, text if "lives" not in text else None),
            )
        deliver(result, folder, quiet, saved=True)


def ages_from(path: Path | None) -> dict[int, float] | None:
    """A bracket's households are spread evenly over its ages, and an open one is taken to span five."""
    if path is None:
        return None
    from natalis.tables.description import Reference, Refusal
    from natalis.tables.shapes import by_age

    try:
        brackets = by_age(Reference(path, {"age": "age", "value": "households"}))
    except Refusal as refusal:
        # The option takes no description, so a hint to change one could not be followed.
        remedy = "Give a UTF-8 file or a single sheet, with a row for each age and a plain number under households."
        raise InputError(f"{refusal.cause}. {remedy}") from None
    spans = [
        (range(first, first + 5 if last is None else last + 1), values["value"]) for first, last, values in brackets
    ]
    return {age: households / len(ages) for ages, households in spans for age in ages}
