"""natalis check"""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from natalis.cli.terminal import reporting, say


def command(folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder that solve wrote.")]) -> None:
    """Run every diagnostic on a saved solution, and write diagnostics.json beside it."""
    with reporting():
        from natalis.diagnostics.checking import all_checks
        from natalis.solution.checks import printed_checks
        from natalis.solution.solution import open_solution
        from natalis.storage.files import to_json, write_together

        solution = open_solution(folder)
        checks = all_checks(solution)
        say(solution._resources.printed().text() + "\n")
        say(printed_checks(checks).text())
        failed = [check for check in checks if not check.passed]
        for each in failed:
            say(f"Failed: {each}", aside=True)
        written = to_json({check.name: check.entry() for check in checks})
        write_together(folder if folder.is_dir() else folder.parent, {"diagnostics.json": written})
    raise typer.Exit(1 if failed else 0)
