"""Dotted keys and inheritance, on a scenario held as nested dicts."""

from __future__ import annotations

import re
from collections.abc import Mapping
from copy import deepcopy
from typing import Any

from natalis.errors import InputError, suggest
from natalis.scenario.registry import SECTIONS, is_named


def merge(base: Mapping[str, Any], over: Mapping[str, Any], depth: int = 1, named: bool = True) -> dict[str, Any]:
    """Sections, locations, skills and sectors merge key by key; lists and age tables are replaced whole."""
    merged = dict(base)
    for key, value in over.items():
        if depth > 0 and isinstance(value, Mapping) and isinstance(base.get(key), Mapping):
            value = merge(base[key], value, depth - 1 + (named and is_named(key)), False)
            if named and key in ("skills", "sectors"):
                value = {name: value[name] for name in _order(list(base[key]), list(over[key]))}
        merged[key] = value
    return merged


def _order(inherited: list[str], given: list[str]) -> list[str]:
    """Lists by skill or sector follow this order. With a new name, every such list has to be given anew."""
    return given if set(given) > set(inherited) else list(dict.fromkeys(inherited + given))


def require_inherited_order(base: Mapping[str, Any], over: Mapping[str, Any]) -> None:
    """Refuse lists by skill or sector beside tables that are written in another order than the one they get."""
    for table, lists in (("skills", "effort|skill_amenity|skill_productivity"), ("sectors", "inputs")):
        if isinstance(old := base.get(table), Mapping) and isinstance(new := over.get(table), Mapping):
            order = _order(list(old), list(new))
            has_lists = any(re.search(rf"\.({lists})\.0$", key) for key in leaves(dict(over)))
            if has_lists and [name for name in order if name in new] != list(new):
                raise InputError(
                    f"The {table} are written in the order {list(new)}, but the inherited ones come first: {order}. "
                    f"Lists by {table[:-1]} follow that order. Write the tables and those lists in it."
                )


def lookup(data: dict[str, Any], key: str) -> Any:
    value: Any = data
    for part in path_of(data, key):
        value = value[_place(value, part, key)]
    return value


def assign(data: dict[str, Any], key: str, value: Any) -> None:
    """Set one dotted key. A dict given for a section or a location merges into it."""
    *parents, last = path = path_of(data, key)
    holder: Any = data
    if parents and parents[0] in SECTIONS and data.get(parents[0], "none") in (None, "none"):
        data[parents[0]] = {}
    for part in parents:
        holder = holder[_place(holder, part, key)]
    if not isinstance(holder, dict):
        holder[_place(holder, last, key)] = value
    elif len(path) == 1 or (len(parents) == 1 and is_named(parents[0])):
        holder.update(merge(holder, {last: deepcopy(value)}, named=not parents))
    else:
        holder[last] = deepcopy(value)


def path_of(data: dict[str, Any], key: str) -> list[str]:
    if not isinstance(key, str):
        raise InputError(f'The key {key!r} is not text. Write it like "housing.max_ltv".')
    section, _, rest = key.partition(".")
    if is_named(section) and rest and isinstance(data.get(section), dict):
        # Names may hold dots, as in "St. Louis".
        for name in sorted(data[section], key=len, reverse=True):
            for written in (name, f'"{name}"'):
                if rest == written or rest.startswith(written + "."):
                    return [section, name, *rest[len(written) :].split(".")[1:]]
    return re.sub(r"\[(\d+)\]", r".\1", key).split(".")


def _place(holder: Any, part: str, key: str) -> Any:
    if isinstance(holder, dict):
        if part not in holder:
            raise InputError(f"{key}: the scenario has no {part!r}. {suggest(part, holder)}")
        return part
    if not isinstance(holder, list):
        raise InputError(f"{key}: {holder!r} is not a list or a table. Drop '.{part}', or set the whole value.")
    if key.startswith("income.types.") and not part.isdecimal():
        raise InputError(
            f"{key}: a scenario keeps only the types that an AR(1) gave. Set income.types to all three of its parts, "
            "as in { persistence = 0.9, shock_variance = 0.04, states = 3 }."
        )
    if not part.isdecimal() or int(part) >= len(holder):
        raise InputError(f"{key}: the list has {len(holder)} entries. Count them from 0.")
    return int(part)


def leaves(data: Any, prefix: str = "") -> dict[str, Any]:
    """Every single value, by its dotted key."""
    if not isinstance(data, dict | list):
        return {prefix[:-1]: data}
    entries = data.items() if isinstance(data, dict) else enumerate(data)
    return {key: value for part, entry in entries for key, value in leaves(entry, f"{prefix}{part}.").items()}
