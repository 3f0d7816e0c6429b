"""A [locations] table, and the lists and matrices that must follow its order."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from natalis.errors import InputError
from natalis.scenario.keys import leaves
from natalis.scenario.optional import OPTIONAL
from natalis.scenario.registry import SECTIONS, is_named
from natalis.scenario.scaling import DIAGONALS, apply_scaling
from natalis.scenario.sections import Location, Start
from natalis.tables import shapes
from natalis.tables.cells import folded, listed
from natalis.tables.description import PARTS, Reference

LISTS = [("sectors", key) for key in ("border_cost", "productivity", "labour_weight")]
_STARTS = [("start", key) for key in Start.model_fields]
_BY_SKILL = ("skill_amenity", "skill_productivity")


def _table(data: Mapping[str, Any], name: str) -> dict[str, Any]:
    """Empty if it is off, or if a registered mechanism has taken its name."""
    taken = any(kind.table == name and not issubclass(SECTIONS[name], kind) for kind in OPTIONAL)
    return data[name] if isinstance(data.get(name), dict) and not taken else {}


def holders(data: Mapping[str, Any], keys: Iterable[tuple[str, str]]) -> Iterator[tuple[tuple[str, ...], Any]]:
    """Each section that has one of the keys, after that key's path, such as ("sectors", "goods", "trade_cost")."""
    for name, key in keys:
        table = _table(data, name)
        found = {(name, part, key): own for part, own in table.items()} if is_named(name) else {(name, key): table}
        yield from ((path, own) for path, own in found.items() if isinstance(own, dict) and key in own)


def is_one_location(key: str) -> bool:
    """Whether a dotted key picks an entry of a list or a matrix by location."""
    parts = key.split(".")
    return parts[-1].isdigit() and any(
        parts[0] == name and own in parts for name, own in (*DIAGONALS, *LISTS, *_STARTS)
    )


def read_locations(data: dict[str, Any], base: Mapping[str, Any], folder: Path) -> None:
    """The table sets which locations there are, and their order. [locations.NAME] sections add to its rows."""
    inherited, skills = base.get("locations", {}), list(_table(data, "skills"))
    written = {key: value for key, value in data["locations"].items() if key in PARTS or not isinstance(value, dict)}
    reference = Reference.parse("locations", written, folder)
    by_skill = shapes.dotted(reference, _BY_SKILL, skills, "skill")
    defaults = {key: field.default for key, field in Location.model_fields.items() if isinstance(field.default, float)}
    rows = shapes.by_location(reference, [*Location.model_fields, *by_skill], defaults | dict.fromkeys(by_skill, 1.0))
    sections = {folded(name): (name, own) for name, own in data["locations"].items() if name not in written}
    places = {}
    for spelt, row in rows.items():
        name, own = sections.pop(folded(spelt), (spelt, {}))
        stated = {key: value for key, value in own.items() if inherited.get(name, {}).get(key) != value}
        place = own | {key: value for key, value in row.items() if key not in by_skill}
        for key in _BY_SKILL:
            others = _by_skill(place.get(key, 1.0), list(_table(base, "skills")), skills)
            place |= {key: found} if (found := shapes.gathered(row, key, skills, reference.file, others)) else {}
        places[name] = place | stated
    stray = [name for name, own in sections.values() if own != inherited.get(name)]
    if stray:
        shapes.matched(list(places), [*places, *stray], reference.file)
    data["locations"] = places
    if list(places) != list(inherited):
        _reorder(data, base, reference.file)


def _by_skill(value: Any, before: list[str], skills: list[str]) -> list[float] | None:
    """An inherited number or list, for each of the skills that there are now. None if it fits no skills."""
    if not isinstance(value, list):
        return [value] * len(skills)
    if len(value) == len(before):
        return [value[before.index(skill)] if skill in before else 1.0 for skill in skills]
    return value if len(value) == len(skills) else None


def _reorder(data: dict[str, Any], base: Mapping[str, Any], file: Path) -> None:
    old, new = ({folded(name): name for name in own.get("locations", ())} for own in (base, data))
    found = list(_in_old_order(data, base))
    if found and old.keys() != new.keys():
        changes = {"adds": [new[n] for n in new if n not in old], "lacks": [old[n] for n in old if n not in new]}
        change = " and ".join(f"{verb} {listed(names, 3)}" for verb, names in changes.items() if names)
        keys = ", ".join(".".join(path) for path, _, _ in found)
        none = ' (a key of [start] can be "none")' * any(path[0] == "start" for path, _, _ in found)
        raise InputError(
            f"{file} {change}, so what is inherited by location no longer fits: {keys}. Give each anew{none}, or "
            "keep the inherited locations."
        )
    for path, section, value in found:
        order, square = [list(old).index(name) for name in new], (path[0], path[-1]) in DIAGONALS
        # One of the wrong shape stays as it is, for validation to refuse.
        if all(isinstance(own, list) and len(own) == len(order) for own in [value, *value * square]):
            section[path[-1]] = [[value[row][n] for n in order] if square else value[row] for row in order]


def _in_old_order(data: dict[str, Any], base: Mapping[str, Any]) -> Iterator[tuple[tuple[str, ...], Any, list[Any]]]:
    """The lists and matrices that are inherited, as they are or scaled, each with its path and its section."""
    import numpy as np

    keys = [*DIAGONALS, *LISTS, *_STARTS]
    before = {path: section[path[-1]] for path, section in holders(base, keys)}
    for path, section in holders(data, keys):
        key, value, inherited = ".".join(path), section[path[-1]], before.get(path)
        if isinstance(value, Mapping) and "scale" in value and "file" not in value and path in before:
            value = apply_scaling({key: value}, {key: inherited, "locations": base.get("locations")})[key]
            if isinstance(value, list):
                yield path, section, value
        elif isinstance(value, list) and any(leaf.endswith(".scale") for leaf in leaves(value)):
            raise InputError(
                f"{key} scales single entries, while the [locations] table changes which location each is. "
                "Give the numbers, in the table's order."
            )
        elif isinstance(value, list) and isinstance(inherited, list) and np.array_equal(value, inherited):
            yield path, section, value
