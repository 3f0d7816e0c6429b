"""A table with a row for each year, and a column for each key."""

from __future__ import annotations

from pathlib import Path

from natalis.errors import InputError
from natalis.tables.cells import shown
from natalis.tables.description import Reference, Refusal
from natalis.tables.numbers import is_number
from natalis.tables.table import Table
from natalis.tables.values import Values


def by_year(path: Path) -> dict[str, dict[str, float]]:
    """An empty cell is left out."""
    try:
        return _read(Reference(path, {"year": "year"}))
    except Refusal as refusal:
        # A schedule takes no description, so a hint to change one could not be followed.
        remedy = "Give a UTF-8 file or a single sheet, with a column year and a column of plain numbers for each key."
        raise InputError(f"{refusal.cause}. {remedy}") from None


def _read(reference: Reference) -> dict[str, dict[str, float]]:
    table = Table(reference, ["year"])
    header = table.header
    places: dict[str, int] = {}
    for place in range(header.width):
        if place not in table.labels and header.parts[place] and places.setdefault(header.name(place), place) != place:
            raise table.at_header(f"the header has the column {header.name(place)!r} twice", "Drop one")
    if not places:
        raise table.at_header("the header has no column beside year", "Add one")
    table.choose_rows(list(places.values()), known=is_number)
    values, seen = Values(table, can_skip=False), set()
    for row in table.rows:
        if table.name(row) in seen:
            raise reference.refusal(row.line, f"the year {table.name(row)!r} is there twice", "Keep one")
        seen.add(table.name(row))
    found = {
        key: {table.name(row): values.number(row, place, key) for row in table.rows if shown(row.at(place))}
        for key, place in places.items()
    }
    values.done()
    return found
