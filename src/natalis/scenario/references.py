"""Replacing a scenario's references to tables, and its AR(1) of earnings, by the numbers that they stand for."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from natalis.errors import InputError
from natalis.scenario.earnings import chain, is_process
from natalis.scenario.located import LISTS, holders, read_locations
from natalis.scenario.scaling import DIAGONALS
from natalis.tables import shapes
from natalis.tables.description import Reference, inline
from natalis.tables.matrices import matrix

_BY_AGE = [("life", "mortality"), ("income", "age_profile"), ("income", "child_penalty"), ("skills", "age_profile")]
_BY_AGE += [("fertility", key) for key in ("age_value", "fecundity", "unplanned", "age_norm", "spacing_norm")]
_COSTS = [("commuting", "cost"), ("sectors", "trade_cost"), ("sectors", "border_cost")]


def is_reference(value: Any) -> bool:
    return isinstance(value, Mapping) and isinstance(value.get("file"), str)


def as_section(shape: str, description: Mapping[str, Any]) -> str:
    """A description as TOML to paste into a scenario, under the likeliest key for a table of that shape."""
    heading = {
        "locations": "[locations]",
        "ages": "[life.mortality]  # or [income.age_profile], or [fertility.age_value]",
        "matrix": "[mobility.moving_wedge]  # or, for moves in a targets file, [inversion.migration]",
    }
    if shape == "matrix":
        heading[shape] += "\n# Costs go under [commuting.cost] or [sectors.NAME.trade_cost], where a blank is inf"
    return "\n".join([heading[shape], *(f"{part} = {inline(value)}" for part, value in description.items())])


def with_tables(data: dict[str, Any], base: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """`data` has already inherited from `base`. Paths are relative to the folder."""
    data = _copied(data, 3)
    if is_reference(data.get("locations")):
        read_locations(data, base, folder)
    if isinstance(data.get("income"), dict) and is_process(data["income"].get("types")):
        data["income"] |= chain(data["income"], base.get("income", {}))
    for path, section in holders(data, _BY_AGE):
        if is_reference(section[key := path[-1]]):
            # A hazard holds from its bracket's first age, and a broken line passes through the bracket's middle.
            section[key] = {
                str(first if key == "mortality" or last is None else _middle(first, last, key, data)): values["value"]
                for first, last, values in shapes.by_age(Reference.parse(".".join(path), section[key], folder))
            }
    for path, section in holders(data, [*DIAGONALS, *LISTS]):
        if is_reference(section[key := path[-1]]):
            section[key] = _by_location(path, section[key], data.get("locations"), folder)
    return data


def _copied(value: Any, depth: int) -> Any:
    """Sections may be the very ones of the base."""
    return {key: _copied(own, depth - 1) for key, own in value.items()} if depth and isinstance(value, dict) else value


def _by_location(path: tuple[str, ...], written: Mapping[str, Any], locations: Any, folder: Path) -> list[Any]:
    key, kind = ".".join(path), (path[0], path[-1])
    reference = Reference.parse(key, written, folder, infinite=kind in _COSTS)
    if not isinstance(locations, dict) or not locations:
        raise InputError(f"{key} is matched to the locations, and there are none yet. Give them here or in the base.")
    names = list(locations)
    return matrix(reference, names, DIAGONALS[kind]) if kind in DIAGONALS else shapes.for_locations(reference, names)


def _middle(first: int, last: int, key: str, data: dict[str, Any]) -> int:
    """Of a bracket. One of parents that is open below, as "under 20" is, begins at the first fertile age."""
    if first == 0 and key in ("fecundity", "unplanned", "age_norm", "age_value"):
        fertile = data["fertility"].get("first_age")
        first = min(fertile, last) if isinstance(fertile, int) else first
    return (first + last) // 2
