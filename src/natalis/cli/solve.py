"""natalis solve"""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from natalis.cli.options import GridOption, OutOption, QuietOption, ScenarioArgument, SetOption, scenario_from
from natalis.cli.terminal import Progress, reporting, say
from natalis.errors import NoEquilibriumError


def command(
    scenario: ScenarioArgument,
    grid: GridOption = None,
    changes: SetOption = None,
    backend: Annotated[str, typer.Option(metavar="fast|sparse", help="sparse is the slow textbook method.")] = "fast",
    tolerance: Annotated[float, typer.Option(help="The largest relative gap allowed in any market.")] = 1e-8,
    out: OutOption = None,
    report: Annotated[bool, typer.Option(help="Write report.html.")] = True,
    states: Annotated[bool, typer.Option(help="Save the arrays over states, which can be rebuilt.")] = True,
    quiet: QuietOption = False,
) -> None:
    """Find the balanced growth path, print it and save it."""
    with reporting(quiet):
        resolved = scenario_from(scenario, grid, changes)

        from natalis.display.blocks import as_text
        from natalis.solving.solve import attempt
        from natalis.storage.files import folder_for_failure, prepare_folder

        folder = prepare_folder(out or Path("outputs", Path(scenario).stem))
        try:
            with Progress(quiet) as progress:
                solution = attempt(resolved, None, backend, tolerance, None, progress.on_pass)
        except NoEquilibriumError as error:
            if error.solution is None:
                raise
            kept = error.solution.save(folder_for_failure(folder), states=states)
            raise NoEquilibriumError(f"{error}\nThe last iterate is in {kept}.") from None
        if not quiet:
            say(as_text(solution._blocks(warnings=False)))
        for message in solution.warnings:
            say(f"Warning: {message}", aside=True)
        solution.save(folder, report=report, states=states)
        if not quiet:
            say(f"\nSaved in {folder}")
