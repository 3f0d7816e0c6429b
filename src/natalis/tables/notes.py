"""Telling the notes under a table from rows of data that lack their values. What is in doubt stays data."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from itertools import pairwise

from natalis.tables.cells import Faulty, Row, folded, shown
from natalis.tables.numbers import is_missing, is_number, is_year

_CREDIT = re.compile(
    r"((data )?sources?|(foot)?notes?|quellen?|anmerkung(en)?|fuentes?|fonte|notas?|bron"
    r"|주|자료|출처|注|资料来源|出典|資料)"
    r"\s*\d*\s*[:)]|(units?|단위|単位|单位|last updated?|updated|extracted on|stand)\s*:|©|https?:|copyright "
)
_MARKED = re.compile(r"([*#※†‡]+|[(\[]?\w[)\]]|\d[./]?) |[※⁰¹²³⁴-⁹]")
_PARTICLES = {"and", "the", "upon", "und", "der", "del", "des", "les", "los", "las", "sur", "van", "von", "den"}


def is_prose(text: str) -> bool:
    """Names capitalise their words, and have few."""
    words = re.findall(r"[^\W\d]{2,}", text)
    plain = [word for word in words if word.islower() and len(word) > 2 and word not in _PARTICLES]
    uncased = [word for word in words if word.lower() == word.upper()]
    return len(plain) >= 2 or len(uncased) >= 4 or len("".join(uncased)) >= 15


def notes(rows: Sequence[Row], values: Sequence[int], is_data: Callable[[Row], bool]) -> dict[int, bool]:
    """The lines of the notes, each with whether it is surely one. `values` are the columns that hold numbers."""

    def first(row: Row) -> str:
        return shown(row.filled[0])

    def has_values(row: Row) -> bool:
        cells = [cell for place in values if (cell := row.at(place)) != ""]
        # "Figures from the census, 2020" is cut in two by a comma.
        cited = all(map(is_year, cells)) and is_prose(first(row)) and row.line in apart
        legend = is_missing(first(row))  # as in ":, not available"
        signs = any((is_missing(cell) and not legend) or (is_number(cell) and not cited) for cell in cells)
        return signs or any(isinstance(cell, Faulty) and cell for cell in row.cells) or is_data(row)

    gaps = [row.line for above, row in pairwise(rows) if row.line > above.line + 1]
    apart = {row.line for row in rows[-20:] if gaps and row.line >= gaps[-1]}
    found = {row.line: True for row in rows if _CREDIT.match(folded(first(row))) and not is_data(row)}
    found |= {row.line: True for row in rows if len(row.cells) == 1 and first(row)[0] == "#" and not has_values(row)}
    end = next((row.line for row in reversed(rows) if row.line not in found and has_values(row)), None)
    if end is None:
        return found
    spaced, begun = any(line <= end for line in gaps), False
    for row in (row for row in rows if row.line > end):
        text, gap = first(row), row.line in gaps
        sentence = is_prose(text) and (text.endswith((".", "。")) or len(text.split()) > 7 or text[0] in "*#†‡")
        loose = (gap or len(row.cells) == 1) and is_prose(" ".join(map(shown, row.filled)))
        numbers = any(is_number(cell) and not is_year(cell) for cell in row.filled[1:])
        marked = _MARKED.match(text) and (not text[0].isdecimal() or text[1] in ")]" or is_prose(text) or gap)
        if row.line in found or begun or (not numbers and (sentence or loose or marked)):
            found[row.line] = begun = True
        elif gap and not spaced and not numbers:
            found[row.line], begun = False, True
    return found
