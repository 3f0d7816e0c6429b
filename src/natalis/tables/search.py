"""Finding the separator, the header and the column of names."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from math import inf

from natalis.errors import InputError
from natalis.tables.cells import Sheet, folded
from natalis.tables.description import Reference
from natalis.tables.header import DEEPEST, Header, continues, is_lettered
from natalis.tables.numbers import is_infinity, is_missing, is_number, is_year
from natalis.tables.sources import sheets

_SEARCHED_ROWS = 60


def find_header(reference: Reference, labels: Sequence[str], others: Sequence[str]) -> Header:
    attempts = []
    for sheet in sheets(reference):
        attempts.append(_best_header(_with_infinities(sheet) if reference.infinite else sheet, labels, others))
        if attempts[-1][0] == len(labels) + len(others) > 0:
            break
    _, header = max(attempts, key=lambda attempt: (attempt[0], _fit(attempt[1])))
    if header.sheet.fault:
        raise InputError(f"{reference.file}, {header.sheet.fault}.")
    return header


def _with_infinities(sheet: Sheet) -> Sheet:
    """As numbers from the start, so that a row of them is not taken for a heading or a note."""
    rows = [row._replace(cells=[inf if is_infinity(cell) else cell for cell in row.cells]) for row in sheet.rows]
    return replace(sheet, rows=rows)


def _fit(header: Header) -> int:
    """How many rows have numbers under the header and nothing beyond it."""
    rows = [
        row.cells for row in header.body[:50] if row.cells[header.width :].count("") == len(row.cells[header.width :])
    ]
    return sum(any(map(is_number, cells[1:])) for cells in rows) * (1 if header.sheet.separator == " " else 2)


def _best_header(sheet: Sheet, labels: Sequence[str], others: Sequence[str]) -> tuple[int, Header]:
    """The first header that has most of the headings, and how many it has. `labels` head the rows' names."""
    headings = [*labels, *others]
    best = (0, plain_header(sheet))
    if any(map(is_lettered, headings)) and all(map(best[1].find, headings)):
        return len(headings), best[1]
    for end in range(min(len(sheet.rows), _SEARCHED_ROWS)):
        for start in range(end, max(end - DEEPEST, -1), -1):
            header = Header(sheet, start, end)
            score = sum(bool(header.find(heading)) for heading in headings)
            if score <= best[0]:
                continue
            places = [place for heading in labels for place in header.find(heading)[:1]]
            if not (labels and header.holds_data(places or [0], labels)):
                best = score, header
            if best[0] == len(headings):
                return best
    return best


def plain_header(sheet: Sheet) -> Header:
    """The header as the layout alone suggests it: what stands over the first row of data."""
    rows = sheet.rows[: 2 * _SEARCHED_ROWS]
    numeric = [n for n, row in enumerate(rows) if n and len(row.filled) > 1 and any(map(is_number, row.filled[1:]))]
    counts = sorted(len(rows[n].filled) for n in numeric)
    for n in numeric:
        row, after = rows[n], rows[n + 1 : n + 2]
        dated = all(is_year(cell) for cell in row.filled[1:] if is_number(cell))
        years_below = [is_year(below.at(p)) for below in after for p, cell in enumerate(row.cells) if is_year(cell)]
        heads = dated and after and (not all(years_below) or continues(after[0], [row], [0]))
        above = [m for m in range(n) if any(cell != "" for cell in rows[m].cells[1:])]
        if above and not heads and 2 * len(row.filled) > counts[len(counts) // 2]:
            end = above[-1]
            while end - 1 in above and all(map(is_missing, rows[end].cells[1:])):  # data with no values
                end -= 1
            return Header(sheet, end, end)
    return Header(sheet, 0, 0)


def label_column(header: Header, before: int, names: Iterable[str] = ()) -> int:
    """The column that holds most of the names, or else the last one of text before the given one."""
    wanted, rows = set(map(folded, names)), header.body[:200]

    def merit(place: int) -> tuple[int, bool, int]:
        cells = [row.at(place) for row in rows]
        text = place < before and any(not is_number(cell) and not is_missing(cell) for cell in cells[:5])
        return len(wanted.intersection(map(folded, cells))), text, place if text else -place

    places = [place for place in range(header.width) if wanted.isdisjoint(map(folded, header.parts[place]))]
    return max(places, key=merit, default=0)
