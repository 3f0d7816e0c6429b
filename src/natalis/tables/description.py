"""How a user describes a table, and refusals that say how to change the description."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from math import inf
from numbers import Real
from pathlib import Path
from typing import Any

from natalis.errors import InputError, suggest

Fix = dict[str, Any]  # parts of a description, with the values that they should have


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and abs(float(value)) < 1e100


def _is_names(value: Any) -> bool:
    return isinstance(value, list) and all(isinstance(each, str | Real) for each in value)


def _one_or_more(value: Any) -> bool:
    return isinstance(value, str | Real) or (_is_names(value) and bool(value))


def _table_of(value: Any, check: Any) -> bool:
    return isinstance(value, Mapping) and all(map(check, value.values()))


def flattened(key: str, table: Mapping[str, Any]) -> dict[str, Any]:
    """TOML nests a dotted name that has no quotes. This gives { a = { b = 1 } } back as { "a.b" = 1 }."""
    flat: dict[str, Any] = {}
    for name, own in table.items():
        inner = flattened(f"{key}.{name}", own) if isinstance(own, Mapping) else {}
        for ours, value in ({f"{name}.{part}": x for part, x in inner.items()} or {str(name): own}).items():
            if ours in flat:
                raise InputError(f"{key}.{ours} is given twice, with and without quotes. Give it once.")
            flat[ours] = value
    return flat


# Each part, with its test and an example.
PARTS: dict[str, tuple[Any, str]] = {
    "file": (lambda value: isinstance(value, str), '"regions.csv"'),
    "sheet": (lambda value: isinstance(value, str), '"2023"'),
    "encoding": (lambda value: isinstance(value, str), '"cp949"'),
    "columns": (lambda value: _table_of(value, _one_or_more), '{ name = "Region" }'),
    "where": (lambda value: _table_of(value, _one_or_more), '{ Year = 2023, Sex = "both" }'),
    "skip": (_is_names, '["Total"]'),
    "keep": (_is_names, '["National"]'),
    "scale": (lambda value: _is_number(value) or _table_of(value, _is_number), "0.001"),
    "blank": (lambda value: _table_of(value, _is_number), "{ amenity = 1 }"),
    "decimal": (lambda value: value in (".", ","), '","'),
    "brackets": (lambda value: value in ("negative", "caution"), '"negative" or "caution"'),
}


class Refusal(InputError):
    """A table that cannot be read as described. Each of `fixes` is a change that the message proposes."""

    def __init__(self, message: str, fixes: Sequence[Fix] = (), cause: str = "") -> None:
        super().__init__(message)
        self.fixes, self.cause = list(fixes), cause


@dataclass(frozen=True)
class Reference:
    """How a scenario or a targets file points at a table."""

    file: Path
    columns: dict[str, Any] = field(default_factory=dict)  # our names, and the user's headings
    scale: Any = 1.0  # one number, or one for each of our names
    blank: dict[str, float] = field(default_factory=dict)  # what a missing value stands for
    where: dict[str, Any] = field(default_factory=dict)  # headings, and what the rows to read hold under them
    skip: Sequence[Any] = ()
    keep: Sequence[Any] = ()  # rows that are data, though they are hidden or look like totals or notes
    encoding: str | None = None
    decimal: str | None = None
    brackets: str | None = None
    sheet: str | None = None
    infinite: bool = False  # the table holds costs, of which inf is one; the key says so, and not the user

    @classmethod
    def parse(cls, key: str, written: Mapping[str, Any], folder: Path, infinite: bool = False) -> Reference:
        written = dict(written)
        for part in ("columns", "scale", "blank"):
            if isinstance(written.get(part), Mapping):
                written[part] = flattened(f"{key}.{part}", written[part])
        for part, value in written.items():
            if part not in PARTS:
                raise InputError(f"{key}.{part} is not a way to describe a table. {suggest(part, PARTS)}")
            if part == "blank" and infinite and _table_of(value, lambda x: isinstance(x, float) and x == inf):
                continue
            if not PARTS[part][0](value):
                raise InputError(f"{key}.{part} = {value!r} is not allowed. Write it like {PARTS[part][1]}.")
        # Every table but one of locations has a value, which a matrix need not name.
        known = [*written.get("columns", {}), *["value"] * ("name" not in written.get("columns", {}))]
        for part in ("scale", "blank"):
            for ours in written[part] if isinstance(written.get(part), Mapping) else ():
                if ours not in known:
                    raise InputError(f"{key}.{part}.{ours} has no entry in {key}.columns. {suggest(ours, known)}")
        file = folder / Path(written["file"].replace("\\", "/")).expanduser()
        return cls(**{**written, "file": file, "infinite": infinite})

    def factor(self, ours: str) -> float:
        return float(self.scale.get(ours, 1.0) if isinstance(self.scale, Mapping) else self.scale)

    def refusal(self, line: int | None, cause: str, remedy: str, *fixes: Fix) -> Refusal:
        """Each {} of the remedy stands for one of the fixes, written as TOML."""
        cause = f"{self.file}{'' if line is None else f', row {line}'}: {cause}"
        hints = iter(fixes)
        remedy = re.sub(r"\{\}", lambda _: hint(next(hints)), remedy, count=len(fixes)) if fixes else remedy
        return Refusal(f"{cause}. {remedy}{'' if remedy.endswith(('.', '?')) else '.'}", fixes, cause)

    def adding(self, part: str, names: Iterable[str]) -> Fix:
        """`skip` or `keep` with more names."""
        return {part: list(dict.fromkeys([*getattr(self, part), *names]))}

    def naming(self, **headings: Any) -> Fix:
        return {"columns": self.columns | headings}


def several(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def hint(fix: Fix) -> str:
    return " and ".join(f"{part} = {inline(value)}" for part, value in fix.items())


def inline(value: Any) -> str:
    """As TOML on one line, which tomli_w cannot be asked for."""
    if isinstance(value, Mapping):
        keys = [key if re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]*", key) else inline(key) for key in map(str, value)]
        return "{ " + ", ".join(f"{key} = {inline(own)}" for key, own in zip(keys, value.values(), strict=True)) + " }"
    if isinstance(value, list):
        return f"[{', '.join(map(inline, value))}]"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f") if isinstance(value, str) else str(value)
