"""Keys that must sum to 1. When some are free, the others share what those leave, in their first proportions."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from natalis.errors import InputError
from natalis.scenario.optional import Sector, Skill
from natalis.scenario.schema import Scenario


class Whole(NamedTuple):
    free: list[str]
    others: dict[str, float]  # each with its share of the rest

    def rest(self, taken: float) -> dict[str, float]:
        return {key: share * (1 - taken) for key, share in self.others.items()}


def _groups(scenario: Scenario) -> Iterator[list[str]]:
    skills, sectors = Skill.of(scenario), Sector.of(scenario)
    if all(skill.entry_share is not None for skill in skills.values()):  # or else "equal" takes the rest
        yield [f'skills."{name}".entry_share' for name in skills]
    yield [f'sectors."{name}".consumption_share' for name in sectors]
    for name, sector in sectors.items():
        yield [
            f'sectors."{name}".{key}' for key in ("labour_share", *map("inputs.{}".format, range(len(sector.inputs))))
        ]


def wholes(scenario: Scenario, keys: list[str]) -> tuple[Whole, ...]:
    written, found = {key.replace('"', ""): key for key in keys}, []
    for group in _groups(scenario):
        spelt = {key: written.get(key.replace('"', "")) for key in group}
        if free := [key for key in spelt.values() if key]:
            others = {key: scenario[key] for key in group if not spelt[key]}
            if not (rest := sum(others.values())) > 0:
                raise InputError(
                    f"{' and '.join(free)} must sum to 1 with shares that are not free, and none of those is above 0. "
                    "Leave a positive one out of [parameters], to take the rest."
                )
            found.append(Whole(free, {key: share / rest for key, share in others.items()}))
    return tuple(found)
