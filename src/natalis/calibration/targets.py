"""A targets file: the free parameters, the moments, and the data to invert."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from natalis.calibration.inversion import recovered
from natalis.calibration.moments import OPEN_END, Moment, Statistic
from natalis.calibration.observed import Observed, read_observed
from natalis.calibration.shares import Whole, wholes
from natalis.errors import InputError, require_known
from natalis.experiments.derivatives import real_value
from natalis.household.space import Array
from natalis.scenario.fields import ANY, POSITIVE, argument, is_list
from natalis.scenario.files import Source, read_toml
from natalis.scenario.references import is_reference
from natalis.scenario.schema import Scenario
from natalis.tables import shapes
from natalis.tables.description import Reference

_SWITCHES = ("extrapolate", "normalise_parity_value")


@dataclass(frozen=True)
class Targets:
    keys: list[str]
    bounds: Array  # (low or high, parameter)
    moments: list[Moment]
    observed: Observed | None
    extrapolate: bool
    normalise: bool = False  # fertility.parity_value
    wholes: tuple[Whole, ...] = ()

    def applied(self, scenario: Scenario, values: Mapping[str, float]) -> Scenario:
        """With these values of free parameters, and the shares that are not free still making up their wholes."""
        changes = dict(values)
        for whole in self.wholes:
            changes |= whole.rest(sum(values[key] if key in values else scenario[key] for key in whole.free))
        return scenario.replace(changes)

    @property
    def inverts(self) -> bool:
        return self.observed is not None or self.normalise

    @property
    def has_functions(self) -> bool:
        """Whether any moment is the user's own code."""
        return any(not isinstance(moment.function, Statistic) for moment in self.moments)


def read_targets(source: Source | Mapping[str, Any], scenario: Scenario) -> Targets:
    if not isinstance(source, Mapping | str | os.PathLike):
        raise InputError(f"targets is a {type(source).__name__}. Give a TOML file or a dict.")
    data, folder = (source, Path()) if isinstance(source, Mapping) else (read_toml(Path(source)), Path(source).parent)
    for part, value in data.items():
        require_known(part, "a part of a targets file", ["parameters", "moments", "inversion", *_SWITCHES])
        if not isinstance(value, bool if part in _SWITCHES else Mapping):
            raise InputError(
                f"{part} = {value!r} is not allowed. Give {'true or false' if part in _SWITCHES else 'a section'}."
            )
    if (normalise := data.get("normalise_parity_value", False)) and not scenario.fertility.sequential:
        raise InputError('normalise_parity_value = true needs fertility.births = "sequential". Set that, or remove it.')
    observed = read_observed(data["inversion"], scenario, folder) if "inversion" in data else None
    bounds = {key: _bounds(key, own, scenario) for key, own in _dotted(data.get("parameters", {})).items()}
    for key in bounds:
        for pattern in recovered(scenario, observed, normalise):
            if re.fullmatch(re.escape(pattern).replace("NAME", ".+") + r"([.\[].*)?", key):
                by = "normalise_parity_value" if pattern == "fertility.parity_value" else "the inversion"
                raise InputError(f"{key} is recovered by {by}, so it cannot also be free. Remove it.")
    moments = [each for name, own in data.get("moments", {}).items() for each in _moments(name, own, scenario, folder)]
    if len(moments) < len(bounds):
        raise InputError(
            f"There are {len(bounds)} free parameters and {len(moments)} moments. Give at least as many moments."
        )
    if not moments and observed is None and not normalise:
        raise InputError("The targets are empty. Give [parameters] and [moments.NAME] sections, or [inversion].")
    ends = np.reshape(list(bounds.values()), (len(bounds), 2)).T
    keys = list(bounds)
    return Targets(keys, ends, moments, observed, data.get("extrapolate", False), normalise, wholes(scenario, keys))


def _dotted(table: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """TOML nests a dotted key that is not in quotes."""
    flat: dict[str, Any] = {}
    for key, value in table.items():
        flat |= _dotted(value, f"{prefix}{key}.") if isinstance(value, Mapping) else {f"{prefix}{key}": value}
    return flat


def _bounds(key: str, written: Any, scenario: Scenario) -> list[float]:
    level = real_value(scenario, key)
    ends = [argument(f"A bound of {key}", end, ANY) for end in written] if is_list(written) else []
    if len(ends) != 2 or not ends[0] < ends[1]:
        raise InputError(f"parameters: {key} = {written!r} is not a pair of bounds. Write it like [0.5, 2.0].")
    if not ends[0] <= level <= ends[1]:
        raise InputError(f"{key} starts at {level}, the scenario's value, outside its bounds {ends}. Change either.")
    return ends


def _moments(name: str, written: Any, scenario: Scenario, folder: Path) -> list[Moment]:
    key = f"moments.{name}"
    if not isinstance(written, Mapping):
        raise InputError(f"{key} = {written!r} is not a moment. Give its value, its error, and a figure or a mean.")
    spec = {part: own for part, own in written.items() if part not in ("value", "error", "profile")}

    def moment(label: str, given: Mapping[str, Any], cut: dict[str, Any]) -> Moment:
        value, error = (
            argument(f"{key}.value", given.get("value"), ANY),
            argument(f"{key}.error", given.get("error"), POSITIVE),
        )
        if callable(spec.get("function")) and not cut:
            unused = ", ".join(part for part in spec if part != "function")
            caution = f"The moment {label!r} is its function alone, and ignores {unused}. Do that in the function."
            return Moment(label, value, error, spec["function"], (caution,) if unused else ())
        statistic, life = Statistic(key, spec | cut, scenario), scenario.life
        cautions = tuple(
            f"The moment {label!r} covers {part}, as the model's ages are {life.entry_age} to {life.max_age - 1}, so "
            "it is not the model's counterpart of the target. Give a target for the ages covered, or leave it out."
            for part in statistic.clipped()
        )
        return Moment(label, value, error, statistic, cautions)

    if "profile" not in written:
        return [moment(name, written, {})]
    if not is_reference(written["profile"]):
        raise InputError(
            f'{key}.profile must point at a table, as {{ file = "...", columns = {{ age = "...", value = "..." }} }}.'
        )
    return [
        moment(
            f"{name} {first}{'+' if last is None else f'-{last}'}",
            {**written, **values},
            {"ages": [first, OPEN_END if last is None else last]},
        )
        for first, last, values in shapes.by_age(
            Reference.parse(f"{key}.profile", written["profile"], folder), ("value", "error")
        )
    ]
