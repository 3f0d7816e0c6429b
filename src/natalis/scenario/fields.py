"""The kinds of value that a scenario key can hold. Each check fails with the remedy as its message."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any, NoReturn, TypeVar

from pydantic import PlainValidator

from natalis.errors import InputError, suggest

K = TypeVar("K")
V = TypeVar("V")
Check = Callable[[Any], Any]


class FrozenDict(dict[K, V]):
    """A dict that cannot change, so that a validated scenario stays valid."""

    def _refuse(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise TypeError("A scenario cannot be changed in place. Use scenario.replace({key: value}).")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(tuple(self.items()))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (dict(self),)


@dataclass(frozen=True)
class Number:
    """A number in a range. `above` and `below` exclude their ends; `least` and `most` include them."""

    above: float | None = None
    least: float | None = None
    below: float | None = None
    most: float | None = None
    whole: bool = False
    infinite: bool = False

    def __call__(self, value: Any) -> float:
        if isinstance(value, bool) or not isinstance(value, Real) or not self._admits(value):
            unquote = ", without quotes and with a decimal point" if isinstance(value, str) else ""
            raise ValueError(f"Give {self}{unquote}")
        return int(float(value)) if self.whole else float(value)

    def _admits(self, value: Any) -> bool:
        if not abs(value) < 1e100:
            return self.infinite and value == math.inf
        return (
            (not self.whole or value == int(value))
            and (self.above is None or value > self.above)
            and (self.least is None or value >= self.least)
            and (self.below is None or value < self.below)
            and (self.most is None or value <= self.most)
        )

    def __str__(self) -> str:
        ends = {"above": self.above, "of at least": self.least, "below": self.below, "at most": self.most}
        limits = " and ".join(f"{word} {end:g}" for word, end in ends.items() if end is not None)
        kind = "a whole number" if self.whole else "a number" if self.infinite else "a finite number"
        return f"{kind} {limits}".strip() + (", or inf" if self.infinite else "")


ANY = Number()
POSITIVE = Number(above=0)
NON_NEGATIVE = Number(least=0)
SHARE = Number(least=0, most=1)
RATE = Number(above=-1, below=1)
AGE = Number(least=0, most=200, whole=True)


def is_list(value: Any) -> bool:
    return isinstance(value, list | tuple) or getattr(value, "ndim", 0) > 0


def list_of(item: Check) -> Check:
    def check(value: Any) -> tuple[Any, ...]:
        if not is_list(value):
            raise ValueError("Give a list in square brackets")
        return tuple(_within(f"Entry {place + 1}", entry, item) for place, entry in enumerate(value))

    return check


def by_age(item: Check) -> Check:
    def check(value: Any) -> FrozenDict[int, float]:
        if not isinstance(value, Mapping):
            raise ValueError("Give a table by age, such as { 20 = 0.5, 40 = 1.0 }")
        table: dict[int, float] = {}
        for key, entry in value.items():
            age = _within("An age", int(key) if isinstance(key, str) and key.strip().isdecimal() else key, AGE)
            if age in table:
                raise ValueError(f"Give age {age} only once")
            table[age] = _within(f"The value at age {age}", entry, item)
        return FrozenDict(sorted(table.items()))

    return check


def broken_line(table: Mapping[int, float], ages: Any, default: float) -> Any:
    """A table by age, as an array over the ages."""
    import numpy as np

    return np.interp(ages, list(table), list(table.values())) if table else np.full(len(ages), default)


def text(value: Any) -> str:
    if not isinstance(value, str):
        raise ValueError("Give text in quotes")
    return str(value)


def one_of(*words: str) -> Check:
    def check(value: Any) -> str:
        if not isinstance(value, str) or value not in words:
            raise ValueError(suggest(str(value), words))
        return value

    return check


def number_or(number: Number, listed: Check) -> Check:
    return lambda value: listed(value) if is_list(value) else number(value)


def word_or(word: str, meaning: Any, other: Check) -> Check:
    """`word` stands for `meaning`; anything else must pass `other`."""

    def check(value: Any) -> Any:
        if value is meaning or (isinstance(value, str) and value == word):
            return meaning
        try:
            return other(value)
        except ValueError as error:
            raise ValueError(f'{str(error).rstrip(".?")}, or "{word}"') from None

    return check


def checked(check: Check) -> PlainValidator:
    return PlainValidator(lambda value: check(value))


def _within(part: str, value: Any, check: Check) -> Any:
    try:
        return check(value)
    except ValueError as error:
        remedy = str(error)
        raise ValueError(f"{part} is {value!r}: {remedy[0].lower()}{remedy[1:]}") from None


def argument(name: str, value: Any, allowed: Number) -> Any:
    try:
        return allowed(value)
    except ValueError as error:
        raise InputError(f"{name} = {value!r} is not allowed. {error}.") from None
