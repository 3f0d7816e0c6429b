"""A table as described: its columns, the rows to use, and the account of the others."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence

from natalis.errors import InputError, suggest
from natalis.tables.alignment import check_row
from natalis.tables.cells import Faulty, Row, filled_down, folded, letter, listed, shown, unmarked
from natalis.tables.description import Fix, Reference, Refusal, hint, several
from natalis.tables.notes import notes
from natalis.tables.numbers import is_number
from natalis.tables.record import Reading
from natalis.tables.search import find_header, label_column

_SEPARATORS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces", "  ": "aligned with spaces"}


class Table:
    """Finds the header. `labels` are our names for the columns that name rows; `across` head a matrix's columns."""

    def __init__(self, reference: Reference, labels: Sequence[str], across: Sequence[str] = ()) -> None:
        self.reference = reference
        naming = [str(heading) for ours in labels for heading in several(reference.columns[ours])]
        others = [str(own) for ours, own in reference.columns.items() if ours not in labels]
        header = find_header(reference, naming, [*others, *map(str, reference.where), *across])
        first = min((place for name in across for place in header.under(name)), default=header.width)
        places = [place for heading in naming for place in header.find(heading)[:1]]
        self.header = header.grown(places or [label_column(header, first, across) if across else 0])
        sheet = self.header.sheet
        form = f"{sheet.encoding}, {_SEPARATORS[sheet.separator]}" if sheet.separator else "workbook"
        self.reading = Reading(reference.file, sheet.name, form, [row.line for row in self.header.rows])
        self.reading.set_aside = {row.line: "above the header" for row in sheet.rows[: self.header.start]}
        if sheet.doubt:
            self.warn(None, sheet.doubt)
        self.labels = [place for ours in labels for place in self.columns(ours)]
        self.labels = self.labels or [label_column(self.header, first, across)]
        self.values: list[int] = []
        self.rows: list[Row] = []
        self._kept = {folded(str(name)) for name in reference.keep}

    def columns(self, ours: str) -> list[int]:
        """The column of one of our names. Only a name may have several."""
        given = [str(heading) for heading in several(self.reference.columns[ours])]
        if len(given) > 1 and ours != "name":
            raise InputError(f"columns.{ours}, for {self.reference.file}, is a list. Give one heading.")

        def fix(old: str, new: str) -> Fix:
            return self.reference.naming(**{ours: [new if h == old else h for h in given] if given[1:] else new})

        places = [self._column(heading, fix) for heading in given]
        self.reading.columns[ours] = " + ".join(map(self.header.name, places))
        return places

    def _column(self, heading: str, fix: Callable[[str, str], Fix]) -> int:
        header = self.header
        places = header.distinct(header.find(heading))
        if len(places) == 1:
            return places[0]
        if places:
            names = [header.name(place) for place in places]
            cause = f"the header has {len(names)} columns {heading!r}: {listed(names)}"
            raise self.at_header(cause, "Name one in full, such as {}", fix(heading, names[0]))
        names = [header.name(place) for place in range(min(header.width, 200)) if header.parts[place]]
        near = [name for name in names if folded(name) == folded(heading)]
        raise self.at_header(f"the header has no column {heading!r}", suggest(heading, near or dict.fromkeys(names)))

    def choose_rows(self, values: Sequence[int], known: Callable[[str], object] = lambda name: False) -> None:
        """Sets `rows`, and accounts for the rest. A row whose name is `known` is never taken for a note."""
        self.values, reference, aside = list(values), self.reference, self.reading.set_aside

        def renamed(old: str, new: str) -> Fix:
            return {"where": {new if key == old else key: own for key, own in reference.where.items()}}

        where = {self._column(str(heading), renamed): several(own) for heading, own in reference.where.items()}
        skipped = {folded(str(name)) for name in reference.skip}
        rows = self._filled_down(self._without_notes(known, skipped), where)
        for place, wanted in where.items():
            rows = self._where(rows, place, wanted)
        for row in rows:
            if named := [name for name in self._spellings(row) if folded(name) in skipped]:
                aside[row.line] = f"skip has {named[0]!r}"
            else:
                check_row(reference, self.header, self.labels, row)
                self.rows.append(row)
        if not self.rows:
            raise InputError(f"{reference.file} has a header but no rows of data. Check the file, skip and where.")
        self._check_hidden()
        self.reading.used = [row.line for row in self.rows]

    def _without_notes(self, known: Callable[[str], object], skipped: set[str]) -> list[Row]:
        aside = self.reading.set_aside
        rows: list[Row] = []
        heads = {tuple(map(folded, row.filled)) for row in self.header.rows}
        starts = {head[0] for head in heads}
        for row in self.header.body:
            if folded(row.filled[0]) in starts and tuple(map(folded, row.filled)) in heads:
                aside[row.line] = "the header again"
            elif not rows and self._numbers_columns(row):
                aside[row.line] = "it numbers the columns"
            else:
                rows.append(row)
        found = notes(rows, self.values, lambda row: self.is_kept(row) or bool(known(self.name(row))))
        for row in (row for row in rows if row.line in found):
            text = shown(row.filled[0])
            aside[row.line] = f"a note, {text[:40] + '…' * (len(text) > 40)!r}"
            if not found[row.line] and (name := self.name(row)) and folded(name) not in skipped:
                sure = hint(self.reference.adding("skip", [name]))
                self.warn(
                    row.line, f"{name!r} has no value, and was taken for a note. If it is one, say so with {sure}"
                )
        return [row for row in rows if row.line not in found]

    def _numbers_columns(self, row: Row) -> bool:
        texts = [shown(cell) for cell in row.filled]
        counted = [re.sub(r"[()\[\]]", "", text) for text in texts] == [str(n + 1) for n in range(len(texts))]
        coded = all(is_number(other.at(self.labels[0])) for other in self.header.body[1:2])
        return counted and (len(texts) > 2 or texts[0] != "1") and not coded and not self.is_kept(row)

    def _filled_down(self, rows: list[Row], where: dict[int, list[object]]) -> list[Row]:
        blocks = sorted(p for p in {*self.labels, *where} if p < max(self.labels) and "" not in where.get(p, ()))
        filled = filled_down(rows, blocks)
        for place in blocks:
            if any(old.at(place) != new.at(place) for old, new in zip(rows, filled, strict=True)):
                remark = f"an empty {self.header.name(place)!r} repeats the one above"
                self.reading.remarks.append(remark)
                # Names that recur show that there are blocks. Otherwise the column may only mark some rows.
                if place not in self.labels and len(set(map(self.name, filled))) == len(filled):
                    self.warn(None, f"for where, {remark}. Fill in that column to be sure of the rows chosen")
        return filled

    def _where(self, rows: list[Row], place: int, wanted: list[object]) -> list[Row]:
        heading, texts = self.header.name(place), [shown(own if isinstance(own, float) else str(own)) for own in wanted]
        cells = {row.at(place): None for row in rows}
        forms = {cell: {folded(cell), folded(unmarked(cell))} for cell in cells}
        for text in texts:
            if rows and not any(folded(text) in own for own in forms.values()):
                remedy = suggest(text, [shown(cell) for cell in cells if cell != ""][:60])
                raise self.at_header(f"no row that is left has {text!r} under {heading!r}", remedy)
        chosen = {cell for cell, own in forms.items() if own.intersection(map(folded, texts))}
        for row in rows:
            if isinstance(cell := row.at(place), Faulty) and cell:
                raise self.reference.refusal(row.line, f"column {heading!r}", cell.cause.capitalize())
            if cell not in chosen:
                self.reading.set_aside[row.line] = f"{heading!r} is not {listed(texts, 4)}"
        return [row for row in rows if row.at(place) in chosen]

    def _check_hidden(self) -> None:
        for place in sorted(self.header.sheet.hidden_columns.intersection([*self.labels, *self.values])):
            self.warn(None, f"column {letter(place)}, {self.header.name(place)!r}, is hidden. Unhide it if it is meant")
        hidden = [row for row in self.rows if row.hidden and not self.is_kept(row)]
        if not hidden:
            return
        cause = f"{self.name(hidden[0])!r} is in a hidden row"
        if {folded(self.name(row)) for row in hidden} & {folded(self.name(r)) for r in self.rows if not r.hidden}:
            raise self.reference.refusal(hidden[0].line, f"{cause}, and a name is repeated", "Remove the hidden rows")
        raise self.in_doubt(hidden, cause)

    def name(self, row: Row) -> str:
        return " ".join(text for place in self.labels if (text := shown(row.at(place))))

    def _spellings(self, row: Row) -> list[str]:
        return [self.name(row), *(text for place in self.labels if (text := shown(row.at(place))))]

    def is_kept(self, row: Row) -> bool:
        return bool(self._kept) and any(folded(name) in self._kept for name in self._spellings(row))

    def in_doubt(self, rows: Sequence[Row], cause: str) -> Refusal:
        fixes = (self.reference.adding(part, map(self.name, rows)) for part in ("skip", "keep"))
        return self.reference.refusal(rows[0].line, cause, "Leave it out with {}, or use it with {}", *fixes)

    def at_header(self, cause: str, remedy: str, *fixes: Fix) -> Refusal:
        return self.reference.refusal(self.header.rows[-1].line, cause, remedy, *fixes)

    def warn(self, line: int | None, message: str) -> None:
        self.reading.warnings.append(f"{self.reference.file}{'' if line is None else f', row {line}'}: {message}.")
