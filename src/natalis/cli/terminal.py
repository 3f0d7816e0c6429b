"""What the commands share: printing, showing progress, and turning errors into an exit status."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from natalis.equilibrium.heartbeat import HEARTBEAT
from natalis.errors import InputError, NoEquilibriumError

if TYPE_CHECKING:
    from natalis.equilibrium.outcome import Pass


def say(text: str, aside: bool = False, end: str = "\n") -> None:
    """Print text as it is. A terminal that lacks a letter gets its code instead."""
    stream = sys.stderr if aside else sys.stdout
    encoding = stream.encoding or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding), file=stream, end=end, flush=True)


@contextmanager
def reporting(quiet: bool = False) -> Iterator[None]:
    """Say once what was read from each table, and end on an error with its message and exit status."""
    from natalis.tables.record import Reading, TableWarning, listening

    said: list[Reading] = []

    def report(reading: Reading) -> None:
        if reading not in said:
            said.append(reading)
            for text in [str(reading)] * (not quiet) + [f"Warning: {message}" for message in reading.warnings]:
                say(text, aside=True)

    HEARTBEAT.muted = quiet
    try:
        with listening(report), warnings.catch_warnings(action="ignore", category=TableWarning):
            yield
    except (InputError, NoEquilibriumError) as error:
        say(f"Error: {error}", aside=True)
        raise typer.Exit(2 if isinstance(error, InputError) else 3) from None
    except MemoryError:
        say("Error: the machine ran out of memory. Use a coarser grid.", aside=True)
        raise typer.Exit(2) from None
    finally:
        HEARTBEAT.muted = False


def deliver(result: Any, folder: Path, quiet: bool, saved: bool = False) -> None:
    """Print first, so that a full disk does not lose the result."""
    if not quiet:
        say(repr(result))
    else:
        for message in getattr(result, "warnings", ()):
            say(f"Warning: {message}", aside=True)
    if not saved:
        result.save(folder)
    if not quiet:
        say(f"\nSaved in {folder}")


class Progress:
    """One line that is rewritten on a terminal, and a line for each new stretch of work in a log."""

    def __init__(self, quiet: bool) -> None:
        self._quiet, self._live = quiet, sys.stderr.isatty()
        self._stretch: Any = None
        self._passes = 0

    def __enter__(self) -> Progress:
        self._muted, HEARTBEAT.muted = HEARTBEAT.muted, self._quiet or self._live
        return self

    def __exit__(self, *_: object) -> None:
        HEARTBEAT.muted = self._muted
        if self._live and not self._quiet:
            say("\r\x1b[K", aside=True, end="")

    def show(self, text: str, stretch: Any) -> None:
        if self._quiet:
            return
        if self._live:
            say(f"\r\x1b[K{text}", aside=True, end="")
        elif stretch is not None and stretch != self._stretch:
            say(text, aside=True)
        self._stretch = stretch

    def on_pass(self, done: Pass) -> None:
        self._passes += 1
        grid = f"{done.wealth_points} x {done.steps_per_year}"
        self.show(f"Solving on the {grid} grid: pass {self._passes}, residual {done.residual:.1e}", grid)
