"""The command line. Each command imports what it needs when it runs, so that --help is quick."""

from __future__ import annotations

import gc
from pathlib import Path
from runpy import run_path
from typing import Annotated

import typer

from natalis._version import __version__
from natalis.cli import (
    calibrate,
    check,
    compare,
    converge,
    elasticities,
    equilibria,
    hit_target,
    init,
    list_bundled,
    maximise,
    responses,
    solve,
    sweep,
    table,
    transition,
)
from natalis.cli.terminal import reporting, say

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
_EXPERIMENTS = (compare, sweep, elasticities, hit_target, maximise)
for _module in (solve, check, responses, converge, equilibria, *_EXPERIMENTS, calibrate, transition, init, table):
    app.command(_module.__name__.rpartition(".")[2].replace("_", "-"))(_module.command)
app.command("list")(list_bundled.command)


def _show_version(asked: bool) -> None:
    if asked:
        say(f"natalis {__version__}")
        raise typer.Exit


@app.callback()
def main(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Print the version.")] = False,
    mechanisms: Annotated[
        list[Path] | None,
        typer.Option(
            "--with", metavar="FILE", exists=True, dir_okay=False, help="Run a file that registers a mechanism."
        ),
    ] = None,
) -> None:
    """Solve life-cycle models of fertility, housing and location.

    Exit status: 0 solved, 1 a check failed, 2 bad input, 3 no equilibrium found.
    """
    gc.set_threshold(50_000)  # the libraries' imports make many objects and no garbage
    with reporting():
        for file in mechanisms or ():
            run_path(str(file), run_name="natalis_mechanism")
