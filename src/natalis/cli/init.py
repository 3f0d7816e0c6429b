"""natalis init"""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from natalis.cli.terminal import reporting, say
from natalis.errors import InputError


def command(
    name: Annotated[str, typer.Argument(help="The file to write; .toml is added if it is missing.")],
    source: Annotated[
        str | None,
        typer.Option("--from", metavar="SCENARIO", help="By default NAME if bundled, or us_families."),
    ] = None,
) -> None:
    """Write a scenario to edit, with a comment on every key."""
    with reporting():
        from natalis.scenario.files import bundled, load
        from natalis.scenario.template import commented
        from natalis.storage.files import write_together

        path = Path(name if name.lower().endswith(".toml") else f"{name}.toml")
        if path.exists():
            raise InputError(f"{path} already exists. Choose another name, or move it away.")
        text = commented(load(source or (name if name in bundled("scenario") else "us_families")))
        write_together(path.parent, {path.name: text})
        say(f"Wrote {path}. Solve it with: natalis solve {path}")
