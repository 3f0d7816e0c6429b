"""natalis table"""

from __future__ import annotations

import re
from pathlib import Path
from typing import Annotated, Any

import typer

from natalis.cli.terminal import reporting, say
from natalis.errors import InputError


def command(
    file: Annotated[Path, typer.Argument(help="A CSV, TSV, text or xlsx file.")],
    column: Annotated[str | None, typer.Option(metavar="HEADING", help="The column of numbers to read.")] = None,
    sheet: Annotated[str | None, typer.Option(metavar="NAME", help="By default the first with numbers.")] = None,
    encoding: Annotated[str | None, typer.Option(metavar="NAME", help="Such as cp949 or gbk.")] = None,
    decimal: Annotated[str | None, typer.Option(metavar=".|,", help="The decimal mark.")] = None,
    brackets: Annotated[str | None, typer.Option(metavar="negative|caution", help="What (1,234) means.")] = None,
) -> None:
    """Show how a table is understood, and print a description to paste into a scenario."""
    given = {"file": file.as_posix(), "sheet": sheet, "encoding": encoding, "decimal": decimal, "brackets": brackets}
    with reporting(quiet=True):
        say(table_account({part: value for part, value in given.items() if value is not None}, column))


def table_account(given: dict[str, Any], column: str | None) -> str:
    """TOML to paste, under comments that say how the file is understood."""
    from natalis.scenario.references import as_section
    from natalis.tables.cells import listed
    from natalis.tables.description import Refusal
    from natalis.tables.guess import guess

    try:
        found = guess(given, column, "productivity")
    except Refusal as refusal:
        # Here the parts of a description are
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
