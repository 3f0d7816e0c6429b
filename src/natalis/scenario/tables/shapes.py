"""The three shapes of table: by location, location against location, and by age."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from natalis.errors import InputError, suggest
from natalis.scenario.tables.cells import Cell, folded
from natalis.scenario.tables.numbers import is_number, to_ages
from natalis.scenario.tables.table import Reference, Table

MOST_LOCATIONS = 1000
_TOTALS = {
    "total",
    "totals",
    "grand total",
    "sum",
    "all",
    "national",
    "nationwide",
    "whole country",
    "전국",
    "합계",
    "계",
}


def _named_rows(table: Table) -> dict[str, tuple[int, list[Cell]]]:
    if len(table.rows) > MOST_LOCATIONS:
        raise table.problem(table.rows[MOST_LOCATIONS][0], f"there are over {MOST_LOCATIONS:,} locations. Merge some")
    rows: dict[str, tuple[int, list[Cell]]] = {}
    seen: dict[str, int] = {}
    for line, row in table.rows:
        label = table.label(row)
        name = label if isinstance(label, str) else folded(label)
        if not name:
            raise table.problem(line, "the location has no name. Name it, or remove the row")
        if folded(name) in _TOTALS:
            raise table.problem(line, f'{name!r} looks like a total. Leave it out with skip = ["{name}"]')
        if folded(name) in seen:
            raise table.problem(line, f"{name!r} is also the name in row {seen[folded(name)]}. Give each its own")
        rows[name], seen[folded(name)] = (line, row), line
    return rows


def matched(found: Sequence[str], names: Sequence[str], where: object) -> list[str]:
    """For each location, the table's spelling of it. Neither may have one that the other lacks."""
    theirs, ours = {folded(name): name for name in found}, {folded(name) for name in names}
    extra = [name for name in found if folded(name) not in ours]
    for name in names:
        if folded(name) not in theirs:
            raise InputError(f"{where} has no row for {name!r}. {suggest(name, extra) if extra else 'Add one.'}")
    if extra:
        raise InputError(f"{where} has a row for {extra[0]!r}, which is not a location. Leave it out with skip.")
    return [theirs[folded(name)] for name in names]


def _open(reference: Reference, label: str, allowed: Sequence[str]) -> tuple[Table, list[str]]:
    for ours in reference.columns:
        if ours not in (label, *allowed):
            raise InputError(f"columns.{ours}, for {reference.file}, is not a name of ours. {suggest(ours, allowed)}")
    ours_in_order = [name for name in reference.columns if name != label]
    if label not in reference.columns or not ours_in_order:
        raise InputError(
            f'For {reference.file}, say which column is which: columns = {{ {label} = "...", {allowed[0]} = "..." }}.'
        )
    return Table(reference, [reference.columns[name] for name in (label, *ours_in_order)]), ours_in_order


def by_location(reference: Reference, allowed: Sequence[str]) -> dict[str, dict[str, float]]:
    table, keys = _open(reference, "name", allowed)
    return {
        name: {ours: table.number(*row, column, ours) for column, ours in enumerate(keys, 1)}
        for name, row in _named_rows(table).items()
    }


def matrix(reference: Reference, names: Sequence[str], diagonal: float) -> list[list[float]]:
    """Rows are origins. A cell of the diagonal that holds no number gets the given one."""
    table = Table(reference, [None, *names])
    rows, result = _named_rows(table), []
    for origin, name in enumerate(matched(list(rows), names, reference.file)):
        line, row = rows[name]
        unset = not is_number(table._cells(row)[origin + 1])
        result.append(
            [diagonal if unset and d == origin else table.number(line, row, d + 1) for d in range(len(names))]
        )
    return result


class Bracket(NamedTuple):
    first: int
    last: int | None
    values: dict[str, float]


def by_age(reference: Reference, allowed: Sequence[str] = ("value",)) -> list[Bracket]:
    table, keys = _open(reference, "age", allowed)
    brackets: list[Bracket] = []
    for line, row in table.rows:
        try:
            first, last = to_ages(table.label(row))
        except ValueError as error:
            raise table.problem(line, error) from None
        end = 999 if last is None else last
        if end < first or any(first <= (999 if b.last is None else b.last) and b.first <= end for b in brackets):
            raise table.problem(
                line, f"the ages {table.label(row)!r} are reversed or overlap an earlier row. Give each once"
            )
        brackets.append(
            Bracket(first, last, {ours: table.number(line, row, n, ours) for n, ours in enumerate(keys, 1)})
        )
    return sorted(brackets, key=lambda bracket: bracket.first)
