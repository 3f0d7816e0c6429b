"""A scenario written out with a comment on every key, for the user to edit."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import tomli_w

from natalis.scenario.registry import SECTIONS, is_named
from natalis.scenario.schema import Scenario


def commented(scenario: Scenario) -> str:
    lines = ["# A natalis scenario. Ages are calendar ages in whole years, and rates are per year."]
    for name, keys in scenario.to_dict().items():
        tables = {(name, place): own for place, own in keys.items()} if is_named(name) else {(name,): keys}
        for path, table in tables.items():
            lines += ["", f"[{'.'.join(map(_key, path))}]", *_section(name, table)]
    return "\n".join(lines) + "\n"


def _section(name: str, table: Mapping[str, Any]) -> Iterator[str]:
    for key, value in table.items():
        yield f"# {SECTIONS[name].model_fields[key].description}"
        yield f"# {key} =" if value is None else f"{key} = {_inline(value)}"


def _key(name: str) -> str:
    return tomli_w.dumps({name: 0}).removesuffix(" = 0\n")


def _inline(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_key(key)} = {_inline(entry)}" for key, entry in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(_inline, value)) + "]"
    return tomli_w.dumps({"x": value}).removeprefix("x = ").rstrip("\n")
