"""Numbers and ages as people write them."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable

from natalis.scenario.tables.cells import Cell, Percent, folded


def _bare(text: str) -> tuple[str, bool]:
    text = unicodedata.normalize("NFKC", text).replace("−", "-").strip()
    text = re.sub(r"^([-+]?)[$€£₩¥]\s*|\s*[€₩]$", r"\1", text)
    text = f"-{text[1:-1]}" if re.fullmatch(r"\(.+\)", text) else text
    return text.removesuffix("%").strip(), text.endswith("%")


def _read(text: str, decimal: str) -> float | None:
    groups = re.escape("," if decimal == "." else ".") + "'’ "
    whole = rf"\d*|[1-9]\d{{0,2}}(?:[{groups}]\d{{3}})+"
    if not re.fullmatch(rf"[-+]?(?=.?\d)(?:{whole})(?:{re.escape(decimal)}\d*)?(?:[eE][-+]?\d{{1,2}})?", text):
        return None
    return float(re.sub(f"[{groups}]", "", text).replace(",", "."))


def is_number(cell: Cell) -> bool:
    return isinstance(cell, float) or any(_read(_bare(cell)[0], mark) is not None for mark in ".,")


def decimal_marks(cells: Iterable[Cell]) -> set[str]:
    """The marks that some cell can only be read with."""
    readable = ([mark for mark in ".," if _read(_bare(c)[0], mark) is not None] for c in cells if isinstance(c, str))
    return {marks[0] for marks in readable if len(marks) == 1}


def to_number(cell: Cell, decimal: str | None, scale: float) -> float:
    """Raises ValueError with the cause. A percent sign divides by 100, unless a scale of 0.01 is there to do so."""
    if isinstance(cell, float):
        return float(cell) if isinstance(cell, Percent) and scale == 0.01 else cell * scale
    text, percent = _bare(cell)
    values = {value for mark in decimal or ".," if (value := _read(text, mark)) is not None}
    if len(values) > 1:
        raise ValueError(f'{cell!r} could be {min(values):g} or {max(values):g}. Say which, with decimal = "." or ","')
    if not values:
        kind = f" with the decimal mark {decimal!r}" if is_number(cell) else ""
        raise ValueError(f"{cell!r} is not a number{kind}. Fill the cell, or leave the row out with skip")
    return values.pop() * scale / (100 if percent and scale != 0.01 else 1)


def to_ages(cell: Cell) -> tuple[int, int | None]:
    """The first and last age of "15", "15-19", "under 1" or "100+". An open bracket has no last."""
    text = re.sub(r"\s*(years?( old)?|yrs?|세)", "", re.sub(r"^ages? ", "", folded(cell)))
    if found := re.fullmatch(r"(\d{1,3})(?:[.,]0+)?(?:\s*(?:[-–—~]|to)\s*(\d{1,3}))?", text):
        return int(found[1]), int(found[2] or found[1])
    if found := re.fullmatch(r"(\d{1,3})\s*(\+|이상|(and|or) (over|older|above))", text):
        return int(found[1]), None
    if found := re.fullmatch(r"(?:<|under)\s*(\d{1,3})", text):
        return 0, int(found[1]) - 1
    raise ValueError(
        f"{cell!r} is not an age. Write it like 15, 15-19 or 100+, as text if a spreadsheet made it a date"
    )
