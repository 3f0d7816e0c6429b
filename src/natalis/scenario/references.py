"""Replacing a scenario's references to tables, and its AR(1) of earnings, by the numbers that they stand for."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from natalis.scenario.earnings import chain, is_process
from natalis.scenario.sections import Location
from natalis.tables import shapes
from natalis.tables.cells import folded
from natalis.tables.description import PARTS, Reference, inline
from natalis.tables.matrices import matrix

_AGE_TABLES = [("life", "mortality"), ("income", "age_profile"), ("income", "child_penalty")]
_AGE_TABLES += [("fertility", key) for key in ("age_value", "fecundity", "unplanned", "age_norm", "spacing_norm")]


def is_reference(value: Any) -> bool:
    return isinstance(value, Mapping) and isinstance(value.get("file"), str)


def as_section(shape: str, description: Mapping[str, Any]) -> str:
    """A description as TOML to paste into a scenario, under the likeliest key for a table of that shape."""
    heading = {
        "locations": "[locations]",
        "ages": "[life.mortality]  # or [income.age_profile], or [fertility.age_value]",
        "matrix": "[mobility.moving_wedge]  # or, for moves in a targets file, [inversion.migration]",
    }
    return "\n".join([heading[shape], *(f"{part} = {inline(value)}" for part, value in description.items())])


def with_tables(data: dict[str, Any], base: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """`data` has already inherited from `base`. Paths are relative to the folder."""
    data = {name: dict(own) if isinstance(own, dict) else own for name, own in data.items()}
    if is_reference(data.get("locations")):
        _read_locations(data, base, folder)
    if isinstance(data.get("income"), dict) and is_process(data["income"].get("types")):
        data["income"] |= chain(data["income"], base.get("income", {}))
    for section, key in (*_AGE_TABLES, ("mobility", "moving_wedge")):
        if not isinstance(data.get(section), dict) or not is_reference(data[section].get(key)):
            continue
        reference = Reference.parse(f"{section}.{key}", data[section][key], folder)
        if key == "moving_wedge":
            data[section][key] = matrix(reference, list(data.get("locations", ())), diagonal=1.0)
            continue
        # A hazard holds from its bracket's first age, and a broken line passes through the bracket's middle.
        data[section][key] = {
            str(first if key == "mortality" or last is None else _middle(first, last, key, data)): values["value"]
            for first, last, values in shapes.by_age(reference)
        }
    return data


def _middle(first: int, last: int, key: str, data: dict[str, Any]) -> int:
    """Of a bracket. One of parents that is open below, as "under 20" is, begins at the first fertile age."""
    if first == 0 and key in ("fecundity", "unplanned", "age_norm", "age_value"):
        fertile = data["fertility"].get("first_age")
        first = min(fertile, last) if isinstance(fertile, int) else first
    return (first + last) // 2


def _read_locations(data: dict[str, Any], base: Mapping[str, Any], folder: Path) -> None:
    """The table sets which locations there are, and their order. [locations.NAME] sections add to its rows."""
    inherited = base.get("locations", {})
    written = {key: value for key, value in data["locations"].items() if key in PARTS or not isinstance(value, dict)}
    reference = Reference.parse("locations", written, folder)
    defaults = {key: field.default for key, field in Location.model_fields.items() if isinstance(field.default, float)}
    rows = shapes.by_location(reference, list(Location.model_fields), defaults)
    sections = {folded(name): (name, own) for name, own in data["locations"].items() if name not in written}
    places = {}
    for spelt, row in rows.items():
        name, own = sections.pop(folded(spelt), (spelt, {}))
        stated = {key: value for key, value in own.items() if inherited.get(name, {}).get(key) != value}
        places[name] = own | row | stated
    stray = [name for name, own in sections.values() if own != inherited.get(name)]
    if stray:
        shapes.matched(list(places), [*places, *stray], reference.file)
    data["locations"] = places

    wedge = data.get("mobility", {}).get("moving_wedge") if isinstance(data.get("mobility"), dict) else None
    if isinstance(wedge, list) and wedge == base.get("mobility", {}).get("moving_wedge"):
        spellings = shapes.matched(list(inherited), list(places), "The inherited mobility.moving_wedge")
        order = [list(inherited).index(name) for name in spellings]
        data["mobility"]["moving_wedge"] = [[wedge[origin][end] for end in order] for origin in order]
