"""What a scenario is called, and which keys have changed since it was so called. No result depends on either."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping
from contextlib import suppress
from hashlib import sha256
from typing import Any, NamedTuple

from natalis.errors import InputError
from natalis.scenario.registry import sections
from natalis.scenario.sections import DRAWN, Sections, changed

_LONGEST = 200
_STAMP = re.compile(r"^# Named: (.*)\n", re.MULTILINE)


class Naming(NamedTuple):
    name: str
    keys: Mapping[str, Any]  # as they stood when this record was made
    earlier: tuple[str, ...] = ()  # those that had changed by then

    def changed_in(self, scenario: Sections) -> list[str]:
        return list(dict.fromkeys([*self.earlier, *differing(self.keys, stated(scenario))]))

    def stamp(self, scenario: Sections, toml: str) -> str:
        """The TOML under a comment that names it. An edit voids the comment, so a copy cannot pass for the original."""
        record = {"name": self.name, "changed": self.changed_in(scenario), "digest": _digest(toml)}
        return f"# Named: {json.dumps(record)}\n{toml}"


def naming_of(scenario: Sections, name: Any, earlier: tuple[str, ...] = ()) -> Naming:
    return Naming(checked_name(name), stated(scenario), earlier)


def checked_name(name: Any) -> str:
    if not isinstance(name, str) or not name.strip() or len(name) > _LONGEST or len(name.splitlines()) > 1:
        raise InputError(
            f"name = {name!r:.80} is not allowed. "
            f'Give one line of at most {_LONGEST} letters, in quotes, such as "Baseline".'
        )
    return name.strip()


def read_stamp(text: str) -> tuple[str, tuple[str, ...]] | None:
    """The name and the changed keys that `stamp` wrote, if they still hold."""
    if found := _STAMP.search(text):
        with suppress(ValueError, KeyError, TypeError):
            record, above = json.loads(found[1]), text[: found.start()].split("\n")
            if record["digest"] == _digest(text[found.end() :]) and all(line[:1] in "#" for line in above):
                return str(record["name"]), tuple(map(str, record["changed"]))
    return None


def stated(scenario: Sections) -> dict[str, Any]:
    """Each key that a result can depend on. A list or a table by age counts as one, and so does an order of names."""
    found: dict[str, Any] = {table: tuple(own) for table, own in scenario if isinstance(own, dict)}
    for path, section in sections(scenario):
        drawn = changed(section, DRAWN)
        found |= {".".join((*path, key)): value for key, value in section if key not in drawn}
    return found


def differing(old: Mapping[str, Any], new: Mapping[str, Any]) -> list[str]:
    """A section that only one side has is named once, and not by each of its keys."""
    shared = {key.rpartition(".")[0] for key in old} & {key.rpartition(".")[0] for key in new}
    keys = [key for key in {**old, **new} if key not in old or key not in new or old[key] != new[key]]
    return list(dict.fromkeys(key if (section := key.rpartition(".")[0]) in shared else section for key in keys))


def off_the_grid(keys: list[str]) -> list[str]:
    """Those that change the economy, and not only how it is solved."""
    return [key for key in keys if not key.startswith("grid.")]


def _digest(toml: str) -> str:
    return sha256(toml.encode()).hexdigest()[:12]
