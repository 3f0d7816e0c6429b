"""Cells, rows and sheets, and how their text is compared."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

Cell = str | float

# A footnote mark after a name or a number: ², *, (1), [note 2], 1), a/.
MARK = (
    r"[⁰¹²³⁴-⁹⁽⁾ªºʰ-ʸˡ-ˣᴬ-ᵛᶜᶠᶻⁱⁿ①-⑳*†‡§※]+\)?"
    r"|\((?:\d{1,2}|[a-zA-Z]{1,2}(?<![kKmMB])(?<!bn|mn))\)|\[(?:(?i:note) ?)?(?:\d{1,2}|[a-zA-Z])\]|(?<= )\w[)/]"
)
_MARKS = re.compile(rf"(?<=\S)(?:,? ?(?:{MARK}))+$")
_ERROR = re.compile(r"#(N/?[ADVB]|Н/Д|GETTING_DATA|[^\W\d][\w/ ]*[!?]|¡.+!|¿.+\?|##+)|Err:\d{3}")


class Faulty(str):
    """A cell whose value cannot be known, with the cause and the remedy."""

    cause: str


class Percent(float):
    """A share that the workbook shows with a percent sign."""


class Row(NamedTuple):
    line: int  # its number in the file
    cells: list[Cell]
    hidden: bool = False

    def at(self, place: int) -> Cell:
        return self.cells[place] if place < len(self.cells) else ""

    @property
    def filled(self) -> list[Cell]:
        return [cell for cell in self.cells if cell != ""]


@dataclass(frozen=True)
class Sheet:
    """One way to read a file. Empty rows are left out."""

    rows: list[Row]
    separator: str = ""  # empty for a workbook; two spaces for aligned text
    name: str | None = None
    encoding: str | None = None
    hidden_columns: frozenset[int] = frozenset()
    stale: frozenset[tuple[int, int]] = frozenset()  # the line and place of formulas that may be out of date
    doubt: str = ""
    fault: str = ""  # why the file cannot be read, should this be the way it is meant


def faulty(text: str, cause: str) -> Faulty:
    cell = Faulty(text)
    cell.cause = cause
    return cell


def error_cell(text: str) -> Faulty:
    return faulty(text, f"the cell holds the error {text}. Mend its formula")


def text_cell(text: str) -> Cell:
    text = clean(text)
    return error_cell(text) if _ERROR.fullmatch(text) else text


def clean(text: str) -> str:
    """Without invisible letters and stray spaces."""
    if not text.isascii() or not text.isprintable():
        text = re.sub("[\0\u200b-\u200f\u202a-\u202e\u2060\ufeff\u00ad]", "", unicodedata.normalize("NFC", text))
    return " ".join(text.split())


def shown(cell: Cell) -> str:
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell)


def folded(cell: Cell) -> str:
    """The form in which names and headings are compared."""
    return clean(unicodedata.normalize("NFKC", shown(cell))).casefold()


def unmarked(cell: Cell) -> str:
    """Without the footnote marks at its end."""
    return _MARKS.sub("", shown(cell))


def letter(place: int) -> str:
    """A column as spreadsheets name it: A, B, ..., AA."""
    return (letter(place // 26 - 1) if place >= 26 else "") + chr(ord("A") + place % 26)


def listed(texts: Iterable[object], most: int = 12) -> str:
    names = [repr(text) for text in texts]
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


def filled_down(rows: Sequence[Row], places: Sequence[int]) -> list[Row]:
    """A block of rows may have its name only in the first. A new block on the left ends those to its right."""
    filled = list(rows[:1])
    for row in rows[1:]:
        cells = row.cells + [""] * (max(places, default=0) + 1 - len(row.cells))
        for place in places:
            if cells[place] == "":
                cells[place] = filled[-1].at(place)
            elif cells[place] != filled[-1].at(place):
                break
        filled.append(row._replace(cells=cells))
    return filled
