"""natalis responses"""

from __future__ import annotations

from pathlib import Path

from natalis.cli.options import BaseArgument, GridOption, OutOption, QuietOption, SetOption, economy_from
from natalis.cli.terminal import Progress, reporting, say


def command(
    scenario: BaseArgument,
    grid: GridOption = None,
    changes: SetOption = None,
    out: OutOption = None,
    quiet: QuietOption = False,
) -> None:
    """Show how births respond to cash, house prices and income, beside published figures."""
    with reporting(quiet):
        from natalis.display.blocks import as_text, figure_table
        from natalis.display.export import as_csv
        from natalis.experiments.comparing import given_economy
        from natalis.solution.responses import printed_responses, response_rows
        from natalis.solving.solve import attempt, tolerance_of
        from natalis.storage.files import make_folder, write_together

        resolved, start = given_economy(economy_from(scenario, changes), grid)
        folder = make_folder(out or Path("outputs", f"{Path(scenario).stem}-responses"))
        with Progress(quiet) as progress:
            solution = attempt(resolved, start, tolerance=tolerance_of(start), progress=progress.on_pass)
        rows = response_rows(solution._equilibrium)
        if not quiet:
            say(as_text(printed_responses(rows)))
        for message in solution.warnings:
            say(f"Warning: {message}", aside=True)
        write_together(folder, {"responses.csv": as_csv(figure_table(rows).rename_axis("response"))})
        if not quiet:
            say(f"\nSaved in {folder}")
