"""Finding the header, the named columns and the rows of data in a sheet."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from natalis.errors import InputError, suggest
from natalis.scenario.fields import ANY, argument
from natalis.scenario.tables.cells import Cell, Sheet, folded, readings
from natalis.scenario.tables.numbers import decimal_marks, is_number, to_number

_CREDIT = re.compile(r"(sources?|notes?|units?|quelle|주|자료|출처|단위)\s*\d*\s*[:)]")
_NOTE = re.compile(r"[*#※†]|\(?\d\)|.*(: |https?:)")
_HEADER_DEPTH = 40


@dataclass(frozen=True)
class Reference:
    """How a scenario or a targets file points at a table."""

    file: Path
    columns: dict[str, str] = field(default_factory=dict)  # our names, and the user's headings
    scale: Any = 1.0  # one number, or one for each of our names
    blank: dict[str, float] = field(default_factory=dict)  # what an empty cell of a column stands for
    skip: tuple[str, ...] = ()
    encoding: str | None = None
    decimal: str | None = None
    sheet: str | None = None

    @classmethod
    def parse(cls, key: str, written: Mapping[str, Any], folder: Path) -> Reference:
        kinds = {
            "file": str,
            "columns": dict,
            "blank": dict,
            "skip": list,
            "encoding": str,
            "decimal": str,
            "sheet": str,
        }
        for part, value in written.items():
            if part not in (known := [each.name for each in fields(cls)]):
                raise InputError(f"{key}.{part} is not a way to describe a table. {suggest(part, known)}")
            if not isinstance(value, kinds.get(part, object)) or (part == "decimal" and value not in (".", ",")):
                example = {"columns": '{ name = "Region" }', "blank": "{ amenity = 1 }", "skip": '["Total"]'}
                raise InputError(
                    f"{key}.{part} = {value!r} is not allowed. Write it like {example.get(part, repr(','))}."
                )
        columns = {ours: str(theirs) for ours, theirs in written.get("columns", {}).items()}
        for part in ("scale", "blank"):
            given = written.get(part, {})
            for ours, value in given.items() if isinstance(given, dict) else [(None, given)]:
                argument(f"{key}.{part}", value, ANY)
                if ours is not None and ours not in columns:
                    raise InputError(f"{key}.{part}.{ours} has no entry in {key}.columns. {suggest(ours, columns)}")
        path = folder / Path(written["file"].replace("\\", "/")).expanduser()
        skip = tuple(folded(str(name)) for name in written.get("skip", ()))
        return cls(**{**written, "file": path, "columns": columns, "skip": skip})

    def factor(self, ours: str) -> float:
        return float(self.scale.get(ours, 1.0) if isinstance(self.scale, dict) else self.scale)


class Table:
    """The rows of data under the given headings. The first is the one that labels rows, or None for a matrix's."""

    def __init__(self, reference: Reference, headings: Sequence[str | None]) -> None:
        self.reference, self.headings = reference, headings
        attempts = [
            (_header(sheet, headings), sheet) for sheet in readings(reference.file, reference.encoding, reference.sheet)
        ]
        if not any(sheet.rows for _, sheet in attempts):
            raise InputError(f"{reference.file} has no table: it is empty, or has a single column. Check the file.")
        (_, end, self.places, names), sheet = max(attempts, key=lambda attempt: (attempt[0][0], len(attempt[0][3])))
        for heading, places in zip(headings, self.places, strict=True):
            if len(places) != 1:
                shown = [names[place] for place in places[:3]]
                problem = f"has {len(places)} columns {heading!r}. Name one in full, such as {shown}." if places else ""
                problem = problem or f"has no column {heading!r}. {suggest(str(heading), filter(None, names[:200]))}"
                raise InputError(f"{reference.file}, row {sheet.rows[end][0]}: the header {problem}")
        self.header = sheet.rows[end][1]
        self.rows = self._body(sheet.rows[end + 1 :], len(names))
        needed = decimal_marks(cell for _, row in self.rows for cell in self._cells(row)[1:])
        marks = needed or decimal_marks(cell for _, row in self.rows for cell in row)
        fallback = "." if sheet.separator in (",", "") or len(needed) > 1 else None
        self.decimal = reference.decimal or (marks.pop() if len(marks) == 1 else fallback)

    def label(self, row: list[Cell]) -> Cell:
        return self._cells(row)[0]

    def number(self, line: int, row: list[Cell], column: int, ours: str = "") -> float:
        cell = self._cells(row)[column]
        if cell == "" and ours in self.reference.blank:
            return float(self.reference.blank[ours])
        try:
            return to_number(cell, self.decimal, self.reference.factor(ours))
        except ValueError as error:
            raise self.problem(line, f"column {self.headings[column]!r}: {error}") from None

    def problem(self, line: int, cause: object) -> InputError:
        return InputError(f"{self.reference.file}, row {line}: {cause}.")

    def _cells(self, row: list[Cell]) -> list[Cell]:
        return [row[place] if place < len(row) else "" for (place,) in self.places]

    def _body(self, rows: list[tuple[int, list[Cell]]], width: int) -> list[tuple[int, list[Cell]]]:
        """Without a second header row, rows to skip, and notes. What is in doubt stays, and fails as data."""
        kept: list[tuple[int, list[Cell]]] = []
        in_notes, previous = False, 0
        for line, row in rows:
            label, *values = self._cells(row)
            first, numbers = next(folded(cell) for cell in row if cell != ""), any(map(is_number, values))
            lone = sum(cell != "" for cell in row) == 1
            prose = lone and bool(kept) and (in_notes or line > previous + 1 or len(first.split()) > 4)
            marked = _CREDIT.match(first) or (_NOTE.match(first) and not numbers and "-" not in values)
            in_notes, previous = bool(marked) or (prose and not numbers), line
            units = not kept and not numbers and (label == "" or folded(label) == folded(self._cells(self.header)[0]))
            if in_notes or units or folded(label) in self.reference.skip or row == self.header:
                continue
            if any(cell != "" for cell in row[width:]):
                raise self.problem(
                    line, "it has more cells than the header. Put quotes around values that hold the separator"
                )
            kept.append((line, row))
        if not kept:
            raise InputError(f"{self.reference.file} has a header but no rows of data. Check the file.")
        return kept


def _header(sheet: Sheet, headings: Sequence[str | None]) -> tuple[int, int, list[list[int]], list[str]]:
    """The best header of one or two rows: its score, its last row, the columns of each heading, and their full
    names.
    """
    best: tuple[int, int, list[list[int]], list[str]] = (-1, 0, [], [])
    for end in range(min(len(sheet.rows), _HEADER_DEPTH)):
        for depth in (1, 2)[: end + 1]:
            lower, upper = sheet.rows[end][1], sheet.rows[end - 1][1] if depth == 2 else []
            columns: dict[str, list[int]] = {}
            names, carried = [], ""
            for place in range(max(len(lower), len(upper))):
                own, below = (folded(row[place]) if place < len(row) else "" for row in (upper, lower))
                carried = own or carried  # a merged cell names its first column only
                names.append(below if carried == below else f"{carried} {below}".strip())
                for name in {own, below, names[-1]}:
                    columns.setdefault(name, []).append(place)
            places = [columns.get(folded(heading), []) if heading else [] for heading in headings]
            if headings[0] is None and any(places):
                places[0] = [_label_column(sheet, end, min(map(min, filter(None, places))))]
            score = sum(3 if len(found) == 1 else bool(found) for found in places)
            full = depth == 2 and score == best[0] and end == best[1] + 1 and any(len(found) > 1 for found in places)
            if score > best[0] or full:
                best = score, end, places, names
            if score == 3 * len(headings):
                return best
    return best


def _label_column(sheet: Sheet, end: int, first_value: int) -> int:
    """The last column before the values that holds text."""
    rows = [row for _, row in sheet.rows[end + 1 : end + 4]]
    texts = [
        p for p in range(first_value) if any(p < len(row) and row[p] != "" and not is_number(row[p]) for row in rows)
    ]
    return max(texts, default=0)
