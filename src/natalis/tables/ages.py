"""Age brackets as agencies write them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

from natalis.tables.cells import Cell, folded, unmarked

_UNITS = re.compile(
    r"(?<![^\W\d])(years?( old| of age)?|y(ea)?rs?\.?|age[ds]?|jahren?|ans?|años?|anos?"
    r"|anni|jaar|år|лет|года?)(?![^\W\d])"
    r"|(?<=\d) ?(y$|세|歳|才|周岁|岁|歲)|^(from|von|de|da|만) ?(?=\d)|^y_?(?=\d|[lg][te])"
)
_BELOW = r"(?:<|under|below|less than|younger than|unter|moins de|menos de|meno di|menores de|lt)"
_TO = r"(?:[-‐‑–—−~〜_]{1,2}|\.\.|to|through|bis|à|a|t|tot en met)"
_ONWARDS = (
    r"(?:\+|plus|[-–~〜]|이상|及?以上|(?:and|or|&) (?:over|older|above|more|up)|(?:und|oder) (?:mehr|älter)"
    r"|(?:et|ou) plus|[yo] más|(?:e|ou) mais|[eo] (?:più|oltre)|of ouder|и старше)"
)
# Each form, with its kind. N stands for an age.
_FORMS = [
    (re.compile(form.replace("N", r"(\d{1,3})(?:\.0+)?").replace(" ", r"\s*")), kind)
    for form, kind in (
        (r"N(?:,0+)?", "single"),
        (rf"N {_TO} N|\[ N [,;-] N \]|N 이상 N 이하|N (?:≤|<=) x? (?:≤|<=) N", "range"),
        (rf"N (?:{_TO}|and|but)? {_BELOW} N|\[ N [,;–-] N [)\[]|N (?:≤|<=) x? < N", "half-open"),
        (r"N (?:이상|以上) [-~]? N (?:미만|未満)|N tot N", "half-open"),
        (rf"N {_ONWARDS}|(?:≥|>=|ge|ab) N|\[ N [,;] (?:inf|∞) [)\[\]]", "open"),
        (r"(?:>|over|above|older than|more than|über|plus de|más de) N", "over"),
        (rf"{_BELOW} N|N (?:미만|未満)", "under"),
        (r"(?:≤|<=|le) N|N (?:이하|(?:and|or) (?:under|younger|less|below))", "up to"),
    )
]


class Ages(NamedTuple):
    first: int
    last: int | None  # None for an open bracket
    kind: str


def to_ages(cell: Cell) -> Ages | None:
    text = _UNITS.sub("", folded(unmarked(cell))).strip()
    for form, kind in _FORMS:
        if found := form.fullmatch(text):
            ages = [int(age) for age in found.groups() if age]
            first = 0 if kind in ("under", "up to") else ages[0]
            return Ages(first, None if kind in ("open", "over") else ages[-1] - (kind in ("half-open", "under")), kind)
    return None


def settled(brackets: Sequence[Ages]) -> list[Ages]:
    """With what only the neighbours can tell. A bracket that they leave in doubt keeps the kind "over".

    15-40 ends at 39 if the next starts at 40, unless another bracket includes its end. "Over 65" starts where the
    bracket before it stops.
    """
    starts = {each.first for each in brackets}
    exact = {each.first for each in brackets if each.kind != "over"}
    ends = [each.last for each in brackets if each.kind == "range" and each.last and each.last > each.first]
    shared = any(end in exact for end in ends) and all(end in starts or end + 1 not in starts for end in ends)
    closed = [
        Ages(first, last - 1, "half-open") if shared and kind == "range" and last else Ages(first, last, kind)
        for first, last, kind in brackets
    ]
    after = {each.last + 1 for each in closed if each.last is not None}
    return [
        Ages(max(fits), None, "open")
        if each.kind == "over" and (fits := after & {each.first, each.first + 1})
        else each
        for each in closed
    ]
