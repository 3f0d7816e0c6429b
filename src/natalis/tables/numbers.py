"""Numbers as people write them."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from natalis.tables.cells import MARK, Cell, Faulty, Percent, folded, shown

# Status letters, as in "1.53 bep". k, m, B and the like may multiply the number, so they are not among them.
_LETTERS = r"(?<= )(?!bn$|pc$|cr$|pp$)[abcdefinprsuvz]{1,3}|(?<=[\d ])[ACDEFPRUepr]"
_FLAGS = re.compile(rf"(?<=[^\s(])(?:,? ?(?:{MARK}|{_LETTERS}))+$")
_PLAIN = re.compile(r"-?(?![1-9]\d{0,2}\.\d{3}$)\d+(\.\d+)?", re.ASCII)  # most cells; 1.234 may be 1234
_MISSING = re.compile(
    r"[-–—−‐―ー.·:…*x×/_]*|n[./ ]?[ad]\.?|nan|null|none|missing|#?not (available|applicable)|k\.a\.|s/d"
    r"|[(\[](x|z|c|d|s|u|w|na|-)[)\]]"
)


class Written(NamedTuple):
    digits: str
    percent: bool
    bracketed: bool
    flag: str


@lru_cache(maxsize=4096)
def parts(text: str) -> Written:
    if _PLAIN.fullmatch(text):
        return Written(text, False, False, "")
    # Only wide forms and spaces are normalised: NFKC as a whole would make digits of ² and ①.
    text = re.sub(r"[\s\uff01-\uffe6]", lambda found: unicodedata.normalize("NFKC", found[0]), text).strip()
    flags = _FLAGS.search(text) if len(text) < 40 else None
    if flags and not re.fullmatch(r"10[⁰¹²³⁴-⁹]+", text):  # which may be a power
        text = text[: flags.start()]
    if bracketed := bool(re.fullmatch(r"[$€£₩¥]? ?\(.+\)|\[.+\]", text)):
        text = re.sub(r"[(\[] ?| ?[)\]]", "", text)
    text = re.sub(r"^([-+]?)[$€£₩¥]\s*|\s*[€₩]$", r"\1", re.sub("^[−–]", "-", text).replace("−", "-"))
    return Written(text.removesuffix("%").strip(), text.endswith("%"), bracketed, flags[0].strip() if flags else "")


def _read(text: str, decimal: str) -> float | None:
    groups = re.escape("," if decimal == "." else ".") + "'’ "
    whole = rf"\d*|[1-9]\d{{0,2}}(?:[{groups}]\d{{3}})+" + (r"|[1-9]\d?(?:,\d\d)+,\d{3}" if decimal == "." else "")
    if not re.fullmatch(rf"[-+]?(?=.?\d)(?:{whole})(?:{re.escape(decimal)}\d*)?(?:[eE][-+]?\d{{1,3}})?", text):
        return None
    return float(re.sub(f"[{groups}]", "", text).replace(",", "."))


@lru_cache(maxsize=4096)
def _readings(text: str) -> dict[str, float]:
    """What the text is worth with each decimal mark that it allows."""
    if _PLAIN.fullmatch(text):
        return dict.fromkeys("." if "." in text else ".,", float(text))
    if not re.search(r"\d", text):
        return {}
    return {mark: value for mark in ".," if (value := _read(parts(text).digits, mark)) is not None}


def is_number(cell: Cell) -> bool:
    return isinstance(cell, float) or bool(_readings(cell))


def is_infinity(cell: Cell) -> bool:
    return shown(cell).lower().removeprefix("+") in ("inf", "infinity", "∞")


def is_year(cell: Cell) -> bool:
    return is_number(cell) and bool(re.fullmatch(r"(19|20|21)\d\d\.?", parts(shown(cell)).digits))


def is_missing(cell: Cell) -> bool:
    """Empty, or a sign that agencies print in place of a value, such as ":" or "n/a"."""
    if isinstance(cell, float | Faulty):
        return False
    return any(_MISSING.fullmatch(folded(text)) for text in (cell, parts(cell).digits))


def decimal_marks(cells: Iterable[Cell]) -> set[str]:
    """The marks that some cell can only be read with."""
    return {mark for cell in cells if isinstance(cell, str) and len(own := _readings(cell)) == 1 for mark in own}


def values_of(cell: Cell, decimal: str | None, scale: float = 1.0) -> list[float]:
    """What the cell may be worth, brackets aside. A % divides by 100, unless a scale of 0.01 is there to do so."""
    if isinstance(cell, float):
        return [float(cell) if isinstance(cell, Percent) and scale == 0.01 else cell * scale]
    values = sorted({value for mark, value in _readings(cell).items() if decimal in (None, mark)})
    return [value * scale / (100 if parts(cell).percent and scale != 0.01 else 1) for value in values]
