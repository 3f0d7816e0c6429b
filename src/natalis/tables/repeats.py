"""The remedy for rows that have the same name: the other columns that tell them apart."""

from __future__ import annotations

from natalis.tables.cells import Row, filled_down, folded, shown
from natalis.tables.description import Fix, Refusal, several
from natalis.tables.numbers import is_number, is_year
from natalis.tables.table import Table


def repeated(table: Table, row: Row, cause: str) -> Refusal:
    reference, header = table.reference, table.header
    rows = filled_down(table.rows, range(max(table.labels)))
    places = _telling_apart(table, rows)
    if not places:
        return reference.refusal(row.line, cause, "Give each once")
    last = next((own for own in reversed(rows) if all(own.at(place) != "" for place in places)), row)
    choose: Fix = {"where": reference.where | {header.name(place): shown(last.at(place)) for place in places}}
    if "name" not in reference.columns or any(is_number(last.at(place)) for place in places):
        return reference.refusal(row.line, cause, "Choose rows by another column, as in {}", choose)
    join = reference.naming(name=[*map(header.name, places), *several(reference.columns["name"])])
    remedy = "Make the name of several columns with {}, or choose rows, as in {}"
    return reference.refusal(row.line, cause, remedy, join, choose)


def _telling_apart(table: Table, rows: list[Row]) -> list[int]:
    """Columns of words, years or codes that leave no name repeated. Those with fewest values are tried first."""

    def kinds(places: list[int]) -> int:
        return len({tuple(folded(row.at(place)) for place in places) for row in rows})

    def classifies(place: int) -> bool:
        cells = [row.at(place) for row in rows]
        return place < min(table.values) or all(is_year(cell) or not is_number(cell) for cell in cells)

    free = [p for p in range(table.header.width) if p not in (*table.labels, *table.values) and classifies(p)]
    chosen: list[int] = []
    for place in sorted(free, key=lambda place: kinds([place])):
        if kinds([*table.labels, *chosen, place]) > kinds([*table.labels, *chosen]):
            chosen.append(place)
    return sorted(chosen) if kinds([*table.labels, *chosen]) == len(rows) else []
