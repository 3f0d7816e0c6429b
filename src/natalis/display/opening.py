"""The sentences that open a report, and the phrases that they share."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from math import floor, isfinite, log10
from typing import NamedTuple

from natalis.display.blocks import number

_MOST_WARNINGS = 3


class Opening(NamedTuple):
    kind: str  # of report, such as "Comparison"
    subject: str  # what was solved
    found: Sequence[str]
    assurances: Sequence[str]
    cautions: Sequence[str]
    failure: str = ""  # why none of the numbers may be used


def give_or_take(value: float, error: float, unit: str = "", sign: str = "") -> str:
    """Rounded to the error's second digit. With the unit "%" or " points", both are shares."""
    value, error = (x * (100 if unit in ("%", " points") else 1) for x in (value, error))
    if not isfinite(value):
        return "not defined"
    if not error >= 1e-9 or not isfinite(error):
        return f"{'+' * bool(sign and value > 0)}{number(value, 3)}{unit}"
    places = max(1 - floor(log10(error)), 0)
    return f"{value:{sign}.{places}f} ± {error:.{places}f}{unit}"


def in_words(names: Sequence[str], most: int = 4) -> str:
    """Such as "a, b and c", or "a, b, c, d and 7 more"."""
    *first, last = [*names[:most], f"{len(names) - most} more"] if len(names) > most + 1 else names
    return f"{', '.join(first)} and {last}" if first else last


def counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}" + "s" * (count != 1)


def span(values: Mapping[str, float], sign: str = "") -> str:
    """Such as "from 1.2 (Seoul) to 1.9 (Sejong)". Empty unless two values differ."""
    known = {name: x for name, x in values.items() if isfinite(x)}
    ends = [pick(known, key=known.__getitem__) for pick in (min, max)] if known else []
    shown = ["+" * bool(sign and known[name] > 0) + number(known[name], 3) for name in ends]
    return f"from {shown[0]} ({ends[0]}) to {shown[1]} ({ends[1]})" if len(set(shown)) == 2 else ""


def first_warnings(warnings: Sequence[str]) -> list[str]:
    rest = len(warnings) - _MOST_WARNINGS
    return [
        *warnings[:_MOST_WARNINGS],
        *[f"The text under the tables has {counted(rest, 'more warning')}."] * (rest > 0),
    ]
