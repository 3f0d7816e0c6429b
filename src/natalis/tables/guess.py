"""Describing a table that nobody has described, for the user to check."""

from __future__ import annotations

import re
import warnings
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from natalis.errors import InputError
from natalis.tables.ages import to_ages
from natalis.tables.cells import Row, folded, shown, unmarked
from natalis.tables.description import PARTS, Reference, Refusal
from natalis.tables.header import Header
from natalis.tables.matrices import in_order, matrix, suggests_costs
from natalis.tables.numbers import is_infinity, is_missing, is_number, is_year, values_of
from natalis.tables.record import Reading, TableWarning, listening
from natalis.tables.shapes import by_age, by_location
from natalis.tables.table import Table
from natalis.tables.totals import is_total

# Only the user knows these, and a wrong guess would give wrong names or numbers.
_NEVER_GUESSED = {"encoding", "decimal", "brackets"}
_AGE = re.compile(r"(?<![a-z])(?<!mean.)(?<!median.)(ages?|alter|âge|edad)(?![a-z])|연령|나이|年齢|年龄")
_CODE = re.compile(r"(?<![a-z])(code|id|fips|no|nr)(?![a-z])|코드")


@dataclass
class Guess:
    description: dict[str, Any]
    shape: str = ""  # "locations", "ages" or "matrix"
    costs: bool = False  # a matrix seems to be of commuting or trade
    headings: list[str] = field(default_factory=list)  # of the columns that hold numbers
    names: list[str] = field(default_factory=list)  # of a matrix's locations
    choices: list[str] = field(default_factory=list)  # what was added to the description, and why
    values: dict[str, float] = field(default_factory=dict)
    reading: Reading | None = None


def guess(given: dict[str, Any], column: str | None, ours: str) -> Guess:
    """Reads the table, following the first hint of each refusal. `ours` is the name for a value by location."""
    found = Guess(dict(given))
    while True:
        reference = Reference.parse("table", found.description, Path(), found.costs or not found.shape)
        try:
            if found.shape:
                _read(found, reference, ours)
                found.description = {part: found.description[part] for part in PARTS if part in found.description}
                return found
            _lay_out(found, Table(reference, []), column, ours)
        except Refusal as refusal:
            fix = refusal.fixes[0] if refusal.fixes else {}
            overrules = given.keys() & fix or (column and "columns" in fix and column not in fix["columns"].values())
            stuck = found.description | fix == found.description or len(found.choices) > 20
            if overrules or stuck or _NEVER_GUESSED & fix.keys():
                raise
            found.description |= fix
            found.choices.append(f"{', '.join(fix)}: {refusal.cause.removeprefix(str(reference.file)).lstrip(',: ')}")


def _read(found: Guess, reference: Reference, ours: str) -> None:
    readings: list[Reading] = []
    with listening(readings.append), warnings.catch_warnings(action="ignore", category=TableWarning):
        if found.shape == "locations":
            found.values = {name: own[ours] for name, own in by_location(reference, [ours]).items()}
        elif found.shape == "ages":
            brackets = by_age(reference)
            found.values = {f"{a}+" if b is None else f"{a}-{b}": own["value"] for a, b, own in brackets}
        else:
            rows, names = matrix(reference, found.names, 1.0), list(enumerate(found.names))
            found.values = {f"{a} to {b}": rows[m][n] for m, a in names for n, b in names if m != n}
    found.reading = readings[0]


def _lay_out(found: Guess, table: Table, column: str | None, ours: str) -> None:
    header = table.header
    rows = [row for row in header.body if any(map(is_number, row.filled[1:]))]
    filled = header.distinct([p for p in range(header.width) if any(row.at(p) != "" for row in rows)])
    if not filled:
        raise InputError(f"{table.reference.file} has no rows of numbers under a header. Check the file.")
    texts = {place: _texts(rows, place) for place in filled}
    figures = {p: sum(is_number(t) or is_missing(t) or is_infinity(t) for t in texts[p]) for p in filled}
    numeric = [place for place in filled if 2 * figures[place] > len(texts[place])]
    words = [place for place in filled if place not in numeric] or filled[:1]
    ages = [place for place in filled if _holds_ages(header, place, texts[place], place in numeric)]
    pair = [(a, b) for a in words for b in words if a < b and _is_pair(texts[a], texts[b])]
    square = [p for p in words if 2 * sum(bool(header.under(text)) for text in texts[p]) > max(len(texts[p]), 2)]
    values = [place for place in numeric if place > words[0] and not all(map(is_year, texts[place]))]
    before = [place for place in words if place < min(values, default=header.width)]
    codes = [place for place in filled if _CODE.search(folded(header.full_name(place)))]
    named = [place for place in before if place not in codes] or before
    name = next((place for place in named if len(texts[place]) == len(rows)), named[-1])
    labels = square[:1] or (list(pair[0]) if pair else ages[:1] or [name])
    numeric = [place for place in numeric if place not in labels]
    if not numeric:
        raise InputError(f"{table.reference.file} has no column of numbers beside its names. Check the file.")
    found.headings = [header.name(place) for place in numeric]
    names = [header.name(place) for place in labels]
    if square or pair:
        closed = any(is_infinity(text) for place in numeric for text in texts[place])
        over = [part for place in numeric for part in header.parts[place][:-1]] if square else []
        found.costs = closed or any(map(suggests_costs, [*names, *over]))
    if square:
        columns = {} if column is None else {"value": column}
        found.shape, found.names = "matrix", [text for text in texts[labels[0]] if header.under(text)]
    else:
        value = column or header.name(max(numeric, key=lambda p: (p not in codes, p > max(labels), *_merit(texts[p]))))
        if pair:
            columns = dict(zip(("origin", "destination", "value"), [*in_order(names, found.costs), value], strict=True))
            found.shape, found.names = "matrix", list({folded(t): t for p in labels for t in texts[p]}.values())
        elif ages:
            found.shape, columns = "ages", {"age": names[0], "value": value}
        else:
            found.shape, columns = "locations", {"name": names[0], ours: value}
    found.names = [unmarked(name) for name in found.names if not is_total(name)]
    if columns:
        found.description["columns"] = columns


def _texts(rows: list[Row], place: int) -> list[str]:
    return list(dict.fromkeys(shown(row.at(place)) for row in rows if row.at(place) != ""))


def _holds_ages(header: Header, place: int, texts: list[str], numeric: bool) -> bool:
    headed = _AGE.search(folded(header.full_name(place))) and place < 3 and not any(t[3:4].isdigit() for t in texts)
    ages = sum(bool(to_ages(text)) for text in texts)
    most = 2 * ages > len(texts)
    return bool(most and headed) if numeric else most or bool(ages and headed)


def _is_pair(left: list[str], right: list[str]) -> bool:
    first, second = set(map(folded, left)), set(map(folded, right))
    return len(first & second) > 1 and 2 * len(first & second) > len(first | second)


def _merit(texts: list[str]) -> tuple[bool, ...]:
    """A column is better to show if it holds no years, and is positive and complete."""
    numbers = [value for text in texts for value in values_of(text, None)]
    return not all(map(is_year, texts)), min(numbers, default=0) > 0, all(map(is_number, texts))
