"""Values written as `{ scale = 2 }`, which multiply the inherited value."""

from __future__ import annotations

from collections.abc import Mapping
from math import inf
from typing import Any

from natalis.errors import InputError, suggest
from natalis.scenario.fields import ANY, argument, is_list

# The matrices of location against location, each with the diagonal that one number or a table leaves out.
DIAGONALS = {("mobility", "moving_wedge"): 1.0, ("commuting", "cost"): 0.0, ("sectors", "trade_cost"): 1.0}


def apply_scaling(data: dict[str, Any], base: Mapping[str, Any]) -> dict[str, Any]:
    """`data`, with each such value replaced by the multiple of the one at the same place in `base`."""
    names = list(base["locations"]) if isinstance(base.get("locations"), dict) else []

    def resolve(value: Any, inherited: Any, key: str) -> Any:
        if isinstance(value, list) and isinstance(inherited, list) and len(value) == len(inherited):
            return [resolve(*pair, f"{key}.{place}") for place, pair in enumerate(zip(value, inherited, strict=True))]
        if not isinstance(value, Mapping):
            return value
        if "scale" in value and "." in key:
            return _scaled(key, inherited, value, names)
        within = inherited if isinstance(inherited, Mapping) else {}
        return {part: resolve(own, within.get(part), f"{key}.{part}".lstrip(".")) for part, own in value.items()}

    return resolve(data, base, "")


def _scaled(key: str, inherited: Any, order: Mapping[str, Any], names: list[str]) -> Any:
    is_matrix = (key.partition(".")[0], key.rpartition(".")[2]) in DIAGONALS
    allowed = ["scale", "into", "from"] if is_matrix else ["scale"]
    for word in order:
        if word not in allowed:
            raise InputError(f"{key} = {dict(order)} has the unknown part {word!r}. {suggest(str(word), allowed)}")
    factor = argument(f"{key}.scale", order["scale"], ANY)
    if not is_matrix or inherited is None or (len(order) == 1 and not is_list(inherited)):
        return _times(key, inherited, factor)

    into, origins = (_places(f"{key}.{word}", order.get(word, names), names) for word in ("into", "from"))
    matrix = inherited if is_list(inherited) else [[1.0 if a == b else inherited for b in names] for a in names]
    return [
        [
            _times(key, x, factor if a != b and a in origins and b in into else 1)
            for b, x in zip(names, row, strict=False)
        ]
        for a, row in zip(names, matrix, strict=False)
    ]


def _places(key: str, given: Any, names: list[str]) -> list[str]:
    places = list(given) if is_list(given) else [given]
    for place in places:
        if place not in names:
            raise InputError(f"{key} names {place!r}, which is not a location. {suggest(str(place), names)}")
    return places


def _times(key: str, value: Any, factor: float) -> Any:
    if isinstance(value, Mapping):
        return {age: _times(key, entry, factor) for age, entry in value.items()}
    if is_list(value):
        return [_times(key, entry, factor) for entry in value]
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise InputError(f"{key} cannot be scaled, as it inherits no number. Set it instead.")
    return value if value == inf and factor == 0 else value * factor
