"""natalis compare"""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from natalis.cli.options import BaseArgument, GridOption, OutOption, QuietOption, SetOtherOption, economy_from
from natalis.cli.terminal import Progress, deliver, reporting


def command(
    base: BaseArgument,
    other: Annotated[str, typer.Argument(help="Likewise.")],
    grid: GridOption = None,
    changes: SetOtherOption = None,
    out: OutOption = None,
    quiet: QuietOption = False,
) -> None:
    """Show what changes from one economy to another, and why."""
    with reporting(quiet):
        from natalis.experiments.comparing import make_comparison
        from natalis.storage.files import make_folder

        second = economy_from(other, changes)
        folder = make_folder(out or Path("outputs", f"{Path(base).stem}-vs-{Path(other).stem}"))
        with Progress(quiet) as progress:
            comparison = make_comparison(base, second, grid, progress.on_pass)
        deliver(comparison, folder, quiet)
