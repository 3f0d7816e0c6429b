"""What the commands share: reading options, showing progress, and turning errors into an exit status."""

from __future__ import annotations

import re
import sys
import tomllib
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from math import isfinite
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from natalis.errors import InputError, NoEquilibriumError

if TYPE_CHECKING:
    from natalis.equilibrium.outcome import Pass
    from natalis.scenario.schema import Scenario


def say(text: str, aside: bool = False, end: str = "\n") -> None:
    """Print text as it is. A terminal that lacks a letter gets its code instead."""
    stream = sys.stderr if aside else sys.stdout
    encoding = stream.encoding or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding), file=stream, end=end, flush=True)


@contextmanager
def reporting_errors() -> Iterator[None]:
    try:
        yield
    except (InputError, NoEquilibriumError) as error:
        say(f"Error: {error}", aside=True)
        raise typer.Exit(2 if isinstance(error, InputError) else 3) from None
    except MemoryError:
        say("Error: the machine ran out of memory. Use a coarser grid.", aside=True)
        raise typer.Exit(2) from None


@contextmanager
def reporting_tables(quiet: bool = False) -> Iterator[None]:
    """Say once what was read from each table."""
    from natalis.tables.record import Reading, TableWarning, listening

    said: list[Reading] = []

    def report(reading: Reading) -> None:
        if reading not in said:
            said.append(reading)
            for text in [str(reading)] * (not quiet) + [f"Warning: {message}" for message in reading.warnings]:
                say(text, aside=True)

    with listening(report), warnings.catch_warnings(action="ignore", category=TableWarning):
        yield


def table_account(given: dict[str, Any], column: str | None) -> str:
    """TOML to paste, under comments that say how the file is understood."""
    from natalis.scenario.references import as_section
    from natalis.tables.cells import listed
    from natalis.tables.description import Refusal
    from natalis.tables.guess import guess

    try:
        found = guess(given, column, "productivity")
    except Refusal as refusal:
        # Here the parts of a description are options.
        message = re.sub(r'\b(sheet|encoding|decimal|brackets) = (?=")', r"--\1 ", str(refusal))
        message = re.sub(r'columns = \{.* = ("(?:[^"\\]|\\.)*") \}', r"--column \1", message)
        raise InputError(message) from None
    lines = str(found.reading).split("\n")
    lines += [f"Warning: {message}" for message in (found.reading.warnings if found.reading else ())]
    lines += [f"Values ({len(found.values)}):", *(f"  {name}: {x:.10g}" for name, x in list(found.values.items())[:8])]
    if found.names:
        lines.append(f"The scenario must have these locations: {listed(found.names, 1000)}")
    if len(found.headings) > 1 and (not found.names or len(found.description.get("columns", ())) == 3):
        lines.append(f"Columns of numbers, for --column: {listed(found.headings, 30)}")
    if found.names and "destination" not in found.description.get("columns", ()):
        lines.append("If the rows are destinations, add their heading to columns, as destination.")
    lines += [f"Check {choice}" for choice in found.choices]
    lines.append("Check that the columns are the ones you mean, and add a scale if their unit is not the model's.")
    comments = [f"# {''.join(filter(str.isprintable, line))}" for line in lines]
    return "\n".join([*comments, as_section(found.shape, found.description)])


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


def scenario_from(source: str, grid: str | None, changes: list[str] | None) -> Scenario:
    """The file, then --grid, then each --set. Only the result has to be valid."""
    from natalis.scenario.files import grid_keys, load_changed

    edits: list[tuple[str, Any]] = [] if grid is None else [("grid", grid_keys(grid))]
    for change in changes or []:
        key, equals, value = change.partition("=")
        if not equals or not key.strip():
            raise InputError(f"--set {change} is not KEY=VALUE. Write it like --set housing.max_ltv=0.9.")
        scaled = key.endswith("*")
        edits.append((key.removesuffix("*").strip(), {"scale": _value(value)} if scaled else _value(value)))
    return load_changed(source, edits)


def economy_from(source: str, changes: list[str] | None) -> Any:
    """The name of a scenario or a saved solution as it is, or with changes its scenario."""
    from natalis.solution.solution import is_saved

    if not changes:
        return source
    if is_saved(source):
        source = str((Path(source) if Path(source).is_dir() else Path(source).parent) / "scenario.toml")
    return scenario_from(source, None, changes)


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


def range_from(option: str) -> tuple[str, list[Any]]:
    """KEY=START:STOP:COUNT, KEY=[a, b, c], or either with *= for multiples of the scenario's value."""
    key, _, spec = option.partition("=")
    values = _value(spec)
    with suppress(ValueError, OverflowError):
        start, stop, count = (float(part) for part in spec.split(":"))
        if isfinite(start - stop) and count == int(count) and 1 <= count <= 10**6:
            values = [float(f"{start + (stop - start) * n / max(count - 1, 1):.14g}") for n in range(int(count))]
    if not key.strip() or not isinstance(values, list):
        raise InputError(f"--vary {option} is not KEY=START:STOP:COUNT. Write it like housing.max_ltv=0.7:0.9:5.")
    return key.removesuffix("*").strip(), [{"scale": x} for x in values] if key.endswith("*") else values


def _value(text: str) -> Any:
    text = text.strip()
    with suppress(tomllib.TOMLDecodeError):
        return tomllib.loads(f"value = {text}")["value"]
    with suppress(ValueError):
        return float(text)
    return text


class Progress:
    """One line that is rewritten on a terminal, and a line for each new stretch of work in a log."""

    def __init__(self, quiet: bool) -> None:
        self._quiet, self._live = quiet, sys.stderr.isatty()
        self._stretch: Any = None
        self._passes = 0

    def __enter__(self) -> Progress:
        return self

    def __exit__(self, *_: object) -> None:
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
