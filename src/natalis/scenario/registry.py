"""The tables that a scenario can have, by name. `natalis.extending.register` adds to them."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from natalis.scenario.optional import OPTIONAL, Named
from natalis.scenario.sections import Location, Mark, Section, Sections, changed

SECTIONS: dict[str, Any] = {name: own.annotation for name, own in Sections.model_fields.items()}
SECTIONS |= {"locations": Location} | {kind.table: kind for kind in OPTIONAL}


def is_named(table: str) -> bool:
    """Whether it holds several sections, as [locations.NAME] does."""
    return issubclass(SECTIONS.get(table, Section), Location | Named)


def heading(table: str) -> str:
    return f"[{table}{'.NAME' * is_named(table)}]"


def sections(scenario: Sections) -> Iterator[tuple[tuple[str, ...], Section]]:
    """Each with its path, such as ("life",) or ("locations", "centre")."""
    for table, own in scenario:
        if isinstance(own, dict):
            yield from (((table, name), each) for name, each in own.items())
        else:
            yield (table,), own


def keys_set(scenario: Sections, mark: Mark) -> str:
    """The keys with the mark that have left their default, for a message."""
    keys = [".".join((*path, key)) for path, own in sections(scenario) for key, x in changed(own, mark).items() if x]
    return ", ".join(keys[:8]) + f" and {len(keys) - 8} more" * (len(keys) > 8)
