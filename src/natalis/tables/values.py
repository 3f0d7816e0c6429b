"""The numbers in a table's rows."""

from __future__ import annotations

from collections.abc import Mapping

from natalis.tables.cells import Faulty, Row, listed
from natalis.tables.description import Refusal
from natalis.tables.numbers import decimal_marks, is_missing, is_number, parts, values_of
from natalis.tables.record import Reading, announce, row_numbers
from natalis.tables.table import Table


class Values:
    """Reads cells as the description says, and keeps count of what it had to interpret."""

    def __init__(self, table: Table, neutral: Mapping[str, float] | None = None, can_skip: bool = True) -> None:
        """`neutral` holds what a hint may propose for a missing value, by our name."""
        self.table, self.reference = table, table.reference
        self._neutral, self._can_skip = neutral or {}, can_skip
        needed = decimal_marks(row.at(place) for row in table.rows for place in table.values)
        # Names such as "1.1" or "3,4" say nothing about the decimal mark.
        rest = (cell for row in table.rows for place, cell in enumerate(row.cells) if place not in table.labels)
        marks = needed or decimal_marks(rest)
        fallback = "." if table.header.sheet.separator in (",", "") or len(needed) > 1 else None
        self.decimal = self.reference.decimal or (marks.pop() if len(marks) == 1 else fallback)
        self._flags: dict[str, None] = {}
        self._flagged: list[int] = []
        self._blank: list[int] = []
        self._stale: list[int] = []

    def number(self, row: Row, place: int, ours: str) -> float:
        cell, reference = row.at(place), self.reference
        if ours in reference.blank and is_missing(cell):
            self._blank.append(row.line)
            return float(reference.blank[ours])
        values = values_of(cell, self.decimal, reference.factor(ours))
        if len(values) != 1:
            raise self._unreadable(row, place, ours)
        if (row.line, place) in self.table.header.sheet.stale:
            self._stale.append(row.line)
        if isinstance(cell, float):
            return values[0]
        written = parts(cell)
        if written.flag:
            self._flags[written.flag] = None
            self._flagged.append(row.line)
        if written.bracketed and reference.brackets is None:
            cause = f"{self._column(place)}: the brackets of {cell!r} may mean a negative or a caution"
            fixes = {"brackets": "negative"}, {"brackets": "caution"}
            raise reference.refusal(row.line, cause, "Say which, with {} or {}", *fixes)
        return -abs(values[0]) if written.bracketed and reference.brackets == "negative" else values[0]

    def _column(self, place: int) -> str:
        return f"column {self.table.header.name(place)!r}"

    def _unreadable(self, row: Row, place: int, ours: str) -> Refusal:
        table, reference, cell, column = self.table, self.reference, row.at(place), self._column(place)
        if isinstance(cell, Faulty):
            cause, _, remedy = cell.cause.rpartition(". ")
            return reference.refusal(row.line, f"{column}: {cause}", remedy)
        if len(both := values_of(cell, self.decimal)) > 1:
            cause = f"{column}: {cell!r} could be {both[0]:g} or {both[1]:g}"
            return reference.refusal(row.line, cause, "Say which, with {} or {}", {"decimal": "."}, {"decimal": ","})
        if is_number(cell):
            cause = f"{column}: {cell!r} is not a number with the decimal mark {self.decimal!r}"
            return reference.refusal(row.line, cause, "Write every number with that mark")
        name, remedy, fixes = table.name(row), "Fill the cell", []
        cause = f"{column}: {name!r} has no value" if cell == "" else f"{column}: {cell!r} is not a number"
        if self._can_skip:
            lacking = [other for other in table.rows if is_missing(other.at(place)) or other is row]
            remedy += ", or leave the row out with {}"
            fixes.append(reference.adding("skip", map(table.name, lacking)))
        if is_missing(cell) and ours in self._neutral:
            remedy += ", or say what it stands for, as in {}"
            fixes.append({"blank": reference.blank | {ours: self._neutral[ours]}})
        return reference.refusal(row.line, cause, remedy, *fixes)

    def done(self) -> Reading:
        """Completes the account, and makes it known."""
        reading = self.table.reading
        if self._flagged:
            reading.remarks.append(f"read without the flags {listed(self._flags)}: {row_numbers(self._flagged)}")
        if self._blank:
            reading.remarks.append(f"blank stands in for a missing value: {row_numbers(self._blank)}")
        if self._stale:
            remedy = "Recalculate the workbook in a spreadsheet program and save it"
            self.table.warn(None, f"the formulas in {row_numbers(self._stale)} may be out of date. {remedy}")
        announce(reading)
        return reading
