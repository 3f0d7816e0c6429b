"""Tables of location against location: square, or with a row for each pair."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from math import inf

from natalis.errors import InputError, suggest
from natalis.tables.cells import Faulty, Row, folded, listed, shown, unmarked
from natalis.tables.description import Fix, Reference
from natalis.tables.header import Header
from natalis.tables.numbers import is_number
from natalis.tables.repeats import repeated
from natalis.tables.search import plain_header
from natalis.tables.table import Table
from natalis.tables.values import Values

ENDS = ("origin", "destination")
_FROM = r"(?<![a-z])(from|orig|von(?![a-z])|previous)|year ago|herkunft|전출|출발|移動前|迁出"
_TO = r"(?<![a-z])((to|into|nach)(?![a-z])|dest|ziel)|전입|도착|移動後|迁入"
_HOME = r"(?<![a-z])(resid|home|sell(er|ing)|export(er|ing))|wohnort|거주지|常住地|居住地"
_WORK = r"(?<![a-z])(work(?![a-z])|workpl|job|buy(er|ing)|import(er|ing))|arbeitsort|근무지|통근지|従業地|工作地"
# A residence is where a move ends, but where a commute begins.
_MOVES = re.compile(rf"(?P<origin>{_FROM})|(?P<destination>{_TO}|(?<![a-z])current residence)")
_COSTS = re.compile(rf"(?P<origin>{_FROM}|{_HOME})|(?P<destination>{_TO}|{_WORK})")
Cells = dict[tuple[int, int], tuple[Row, int]]  # for each origin and destination, the row and the column


def side(heading: str, costs: bool = False) -> str | None:
    """Which end a heading names first, if any: of a move, or with `costs` of a commute or a sale."""
    found = (_COSTS if costs else _MOVES).search(re.sub(r"(\w+)[- ]to[- ]\1", "", folded(heading)))
    return found.lastgroup if found else None


def suggests_costs(heading: str) -> bool:
    """Whether it names a workplace or a buyer."""
    return bool(re.search(_WORK, folded(heading)))


def matrix(reference: Reference, names: Sequence[str], diagonal: float, commutes: bool = False) -> list[list[float]]:
    """Rows of the result are origins. A cell of the diagonal that holds no number gets the given one.

    The headings of a table that counts `commutes` are read as those of costs: a residence is the origin.
    """
    reference = replace(reference, columns={ours: own for ours, own in reference.columns.items() if ours != "name"})
    for ours in reference.columns:
        if ours not in (known := (*ENDS, "value")):
            raise InputError(f"columns.{ours}, for {reference.file}, is not a name of ours. {suggest(ours, known)}")
    unlinked = inf if reference.infinite else 0
    if reference.infinite and reference.blank.get("value") == 0:
        remedy = "Close such pairs with {}, or write their costs in the table. The diagonal needs no blank"
        raise reference.refusal(None, "blank would make a missing pair cost 0", remedy, {"blank": {"value": inf}})
    is_long, costs = all(end in reference.columns for end in ENDS), reference.infinite or commutes
    table, cells = _long(reference, names) if is_long else _square(reference, names, costs)
    values = Values(table, {"value": unlinked}, can_skip=False)

    def entry(origin: int, destination: int) -> float:
        if (origin, destination) in cells:
            row, place = cells[origin, destination]
            cell = row.at(place)
            if origin != destination or isinstance(cell, float | Faulty) or re.search(r"\d", cell):
                return values.number(row, place, "value")
        if origin == destination:
            return diagonal
        if "value" in reference.blank:
            return float(reference.blank["value"])
        cause = f"it has no row from {names[origin]!r} to {names[destination]!r}"
        remedy = "Add one, or say what it stands for, as in {}"
        raise reference.refusal(None, cause, remedy, {"blank": {"value": unlinked}})

    result = [[entry(origin, destination) for destination in range(len(names))] for origin in range(len(names))]
    if absent := len(names) * (len(names) - 1) - sum(origin != destination for origin, destination in cells):
        table.reading.remarks.append(f"blank stands in for pairs that have no row: {absent}")
    values.done()
    return result


def _long(reference: Reference, names: Sequence[str]) -> tuple[Table, Cells]:
    if "value" not in reference.columns:
        raise InputError(f'For {reference.file}, say which column holds the numbers: add value = "..." to columns.')
    table = Table(reference, ENDS)
    (place,) = table.columns("value")
    table.choose_rows([place], known=lambda name: folded(name) in map(folded, names))
    cells: Cells = {}
    for row, (origin, destination) in zip(table.rows, _locations(table, names), strict=True):
        if (first := cells.setdefault((origin, destination), (row, place))[0]) is not row:
            raise repeated(table, row, f"{names[origin]!r} to {names[destination]!r} is also in row {first.line}")
    return table, cells


def _square(reference: Reference, names: Sequence[str], costs: bool) -> tuple[Table, Cells]:
    stated = [end for end in ENDS if end in reference.columns]
    table = Table(reference, stated, across=names)
    if fix := _as_long(plain_header(table.header.sheet).grown([0]), names, costs):
        raise reference.refusal(None, "it seems to have a row for each pair of locations", "Say so with {}", fix)
    header, places = table.header, [_across(table, name) for name in names]
    corner = header.name(table.labels[0])
    over = " ".join(part for part in header.parts[places[0]] if folded(part) != folded(names[0]))
    if not stated and (side(corner, costs) or {"origin": "destination"}.get(side(over, costs) or "")) == "destination":
        fixes = (reference.naming(**{end: corner}) for end in ENDS[::-1])
        remedy = "If they are, say so with {}; if they are origins, with {}"
        raise table.at_header("the headings suggest that the rows are destinations", remedy, *fixes)
    table.choose_rows(places, known=lambda name: folded(name) in map(folded, names))
    rows: dict[int, Row] = {}
    for row, (down,) in zip(table.rows, _locations(table, names), strict=True):
        if rows.setdefault(down, row) is not row:
            raise repeated(table, row, f"{names[down]!r} is also the name in row {rows[down].line}")
    turned = stated == ["destination"]
    table.reading.remarks.append(f"rows are {ENDS[turned]}s, and columns {ENDS[not turned]}s")
    if unused := [
        header.full_name(p) for p in range(header.width) if header.parts[p] and p not in places + table.labels
    ]:
        table.reading.remarks.append(f"columns not used: {listed(dict.fromkeys(unused), 3)}")
    pairs = ((down, across, row, place) for down, row in rows.items() for across, place in enumerate(places))
    return table, {(across, down) if turned else (down, across): (row, place) for down, across, row, place in pairs}


def _across(table: Table, name: str) -> int:
    """The column of one location. Where it has several, columns.value says which."""
    header, reference = table.header, table.reference
    places = [place for place in header.under(name) if place not in table.labels]
    if not places:
        if header.under(name):
            raise table.at_header("no column names the rows", "Add one, with a location in each row")
        found = dict.fromkeys(part for parts in header.parts[:200] for part in parts)
        raise table.at_header(f"the header has no column {name!r}", suggest(name, found))
    subheadings = [" ".join(p for p in header.parts[place] if folded(unmarked(p)) != folded(name)) for place in places]
    if "value" in reference.columns:
        value = table.reading.columns["value"] = str(reference.columns["value"])
        places = [p for p, own in zip(places, subheadings, strict=True) if p in header.under(value) or own == value]
    if len(places := header.distinct(places)) == 1:
        return places[0]
    lowest = [header.parts[place][-1] for place in header.under(name)]
    choices = lowest if len(set(lowest)) == len(lowest) and folded(lowest[0]) != folded(name) else subheadings
    cause = f"{name!r} heads the columns {listed(map(header.full_name, header.under(name)))}"
    if len(set(choices)) < len(choices) or not choices[0]:
        raise table.at_header(f"{cause}, and which to read is not clear", "Give each location one column")
    raise table.at_header(cause, "Say which to read, such as {}", reference.naming(value=choices[0]))


def _as_long(header: Header, names: Sequence[str], costs: bool) -> Fix | None:
    wanted = set(map(folded, names))
    rows = [row for row in header.body[:500] if any(map(is_number, row.cells))]
    ends = [p for p in range(header.width) if any(folded(row.at(p)) in wanted for row in rows)]
    numeric = [p for p in range(header.width) if p not in ends and any(is_number(row.at(p)) for row in rows)]
    if len(ends) != 2 or not numeric or any(map(header.under, names)) or any(map(is_number, names)):
        return None
    origin, destination = in_order([header.name(place) for place in ends], costs)
    value = next((place for place in numeric if place > ends[1]), numeric[0])
    return {"columns": {"origin": origin, "destination": destination, "value": header.name(value)}}


def in_order(headings: list[str], costs: bool = False) -> list[str]:
    """Two headings, the origin's first."""
    first, second = (side(heading, costs) for heading in headings)
    return headings[::-1] if first == "destination" or second == "origin" else headings


def _locations(table: Table, names: Sequence[str]) -> list[list[int]]:
    """For each row, the locations that it names. Every location must be named, and nothing else."""
    reference, index = table.reference, {folded(name): n for n, name in enumerate(names)}
    found: dict[str, int] = {}
    extra: dict[str, Row] = {}
    for row in table.rows:
        for text in (shown(row.at(place)) for place in table.labels):
            if not text and not any(shown(row.at(place)) in extra for place in table.labels):
                raise reference.refusal(row.line, "the location has no name", "Name it, or remove the row")
            if text and text not in found and text not in extra:
                if (n := index.get(folded(text), index.get(folded(unmarked(text))))) is None:
                    extra[text] = row
                else:
                    found[text] = n
    for name in (name for n, name in enumerate(names) if n not in found.values()):
        raise InputError(f"{reference.file} has no row for {name!r}. {suggest(name, extra) if extra else 'Add one.'}")
    for text, row in extra.items():
        fix = reference.adding("skip", extra)
        raise reference.refusal(row.line, f"{text!r} is not a location", "Leave it out with {}", fix)
    return [[found[shown(row.at(place))] for place in table.labels] for row in table.rows]
