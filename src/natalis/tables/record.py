"""The account of what was read from a table, and who hears it."""

from __future__ import annotations

import logging
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path

from natalis.errors import NatalisWarning


class TableWarning(NatalisWarning):
    """A table was read, but something in it is in doubt."""


@dataclass
class Reading:
    """What was read from one table. Rows are numbered as in the file, from 1."""

    file: Path
    sheet: str | None
    form: str  # the encoding and the separator of a text file
    header: list[int]
    columns: dict[str, str] = field(default_factory=dict)  # our names, and the headings in full
    used: list[int] = field(default_factory=list)
    set_aside: dict[int, str] = field(default_factory=dict)  # every other row that is not empty, with the reason
    remarks: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def __str__(self) -> str:
        source = f"{self.file}, sheet {self.sheet!r}" if self.sheet else f"{self.file} ({self.form})"
        lines = [f"Read {source}: header in {row_numbers(self.header)}; used {row_numbers(self.used)}"]
        if self.columns:
            lines.append(", ".join(f"{ours} from {theirs!r}" for ours, theirs in self.columns.items()))
        reasons: dict[str, list[int]] = {}
        for line, reason in sorted(self.set_aside.items()):
            reasons.setdefault(reason, []).append(line)
        lines += [f"set aside {row_numbers(own)}: {reason}" for reason, own in reasons.items()]
        return "\n  ".join([*lines, *self.remarks])


def row_numbers(lines: Iterable[int]) -> str:
    """As "rows 2-5, 9"."""
    ordered = sorted(set(lines))
    runs = [[line for _, line in run] for _, run in groupby(enumerate(ordered), lambda pair: pair[1] - pair[0])]
    spans = ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
    return f"{'row' if len(ordered) == 1 else 'rows'} {spans}"


_listeners: ContextVar[tuple[Callable[[Reading], None], ...]] = ContextVar("listeners", default=())


@contextmanager
def listening(listener: Callable[[Reading], None]) -> Iterator[None]:
    """Calls the listener for each table that is read meanwhile."""
    token = _listeners.set((*_listeners.get(), listener))
    try:
        yield
    finally:
        _listeners.reset(token)


def announce(reading: Reading) -> None:
    logging.getLogger("natalis.tables").info("%s", reading)
    for listener in _listeners.get():
        listener(reading)
    for message in reading.warnings:
        warnings.warn(message, TableWarning, stacklevel=2)
