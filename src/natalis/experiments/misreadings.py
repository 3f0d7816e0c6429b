"""Keys whose change does not do what their names suggest."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Iterator
from fnmatch import fnmatchcase

from natalis.errors import NatalisWarning
from natalis.scenario.keys import leaves
from natalis.scenario.optional import Capital, Education
from natalis.scenario.schema import Scenario

_RESCALE_WAGES = ("capital.share", "capital.depreciation", "income.interest_rate")


def of_varying(scenario: Scenario, keys: Iterable[str]) -> Iterator[str]:
    for key in keys:
        if key in _RESCALE_WAGES and Capital.of(scenario):
            yield (
                f"With [capital], productivity is the wage at income.interest_rate, so a change in {key} is one in "
                "technology too. To hold technology, keep productivity times (income.interest_rate + "
                "capital.depreciation)^(share/(1 − share)) the same in each location."
            )
        if Education.of(scenario) and fnmatchcase(key, "skills.*.entry_share"):
            yield f"{key} has no effect with [education], where parents choose. Vary the skill's effort or fee."


def of_comparing(base: Scenario, other: Scenario) -> list[str]:
    old, new = leaves(base.to_dict()), leaves(other.to_dict())
    changed = [key for key in old if key in new and old[key] != new[key]]
    return [note for note in of_varying(other, changed) if note in of_varying(base, changed)]


def warn_of_varying(scenario: Scenario, keys: Iterable[str]) -> None:
    for message in of_varying(scenario, keys):
        warnings.warn(message, NatalisWarning, stacklevel=3)
