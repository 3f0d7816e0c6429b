"""A targets file: the free parameters, the moments, and the data to invert."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from natalis.calibration.inversion import NATIONAL, Observed, fundamentals
from natalis.calibration.moments import OPEN_END, Moment, Statistic
from natalis.errors import InputError, require_known
from natalis.experiments.derivatives import real_value
from natalis.household.space import Array
from natalis.markets.closure import declared
from natalis.scenario.fields import ANY, NON_NEGATIVE, POSITIVE, argument, is_list
from natalis.scenario.files import Source, read_toml
from natalis.scenario.references import is_reference
from natalis.scenario.schema import Scenario
from natalis.tables import shapes
from natalis.tables.description import Reference
from natalis.tables.matrices import matrix

_OBSERVED = ("population", "wage", "price", "tfr", "ownership")
_SWITCHES = ("extrapolate", "normalise_parity_value")
_INVERTED = ("productivity", "amenity", "supply_scale", "construction_cost", "inherited_stock")


@dataclass(frozen=True)
class Targets:
    keys: list[str]
    bounds: Array  # (low or high, parameter)
    moments: list[Moment]
    observed: Observed | None
    extrapolate: bool
    normalise: bool = False  # fertility.parity_value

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
    observed = _observed(data["inversion"], scenario, folder) if "inversion" in data else None
    bounds = {key: _bounds(key, own, scenario) for key, own in _dotted(data.get("parameters", {})).items()}
    recovered = [kind.unknown for kind in fundamentals(scenario, observed, normalise)] + [*_INVERTED] * bool(observed)
    for key, name in product(bounds, recovered):
        if (
            key.startswith(NATIONAL[name])
            if name in NATIONAL
            else key.startswith("locations.") and key.endswith(f".{name}")
        ):
            by = "normalise_parity_value" if name == "parity_value" else "the inversion"
            raise InputError(f"{key} is recovered by {by}, so it cannot also be free. Remove it.")
    moments = [each for name, own in data.get("moments", {}).items() for each in _moments(name, own, scenario, folder)]
    if len(moments) < len(bounds):
        raise InputError(
            f"There are {len(bounds)} free parameters and {len(moments)} moments. Give at least as many moments."
        )
    if not moments and observed is None and not normalise:
        raise InputError("The targets are empty. Give [parameters] and [moments.NAME] sections, or [inversion].")
    ends = np.reshape(list(bounds.values()), (len(bounds), 2)).T
    return Targets(list(bounds), ends, moments, observed, data.get("extrapolate", False), normalise)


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


def _observed(written: Mapping[str, Any], scenario: Scenario, folder: Path) -> Observed:
    for part in written:
        require_known(part, "a part of [inversion]", ["locations", "migration", "net_flows"])
    if scenario.housing.supply == "fixed_land":
        raise InputError('Inversion cannot keep housing.supply = "fixed_land" at zero growth. Use "isoelastic".')
    for unknown, kind in declared(scenario).items():
        if unknown in _OBSERVED and kind.table:
            raise InputError(f"Inversion needs the built-in condition for {unknown}, which [{kind.table}] replaces.")
    names, rows, where = list(scenario.locations), written.get("locations"), "inversion.locations"
    reference = None
    if is_reference(rows):
        reference = Reference.parse(where, written["locations"], folder)
        rows, where = shapes.by_location(reference, _OBSERVED), str(reference.file)
    if not isinstance(rows, Mapping) or not all(isinstance(row, Mapping) for row in rows.values()):
        raise InputError(
            "inversion.locations must point at a table, or give each location's population, wage and price."
        )
    spellings = shapes.matched(list(rows), names, where, reference)
    keys = {require_known(key, "an observed figure", list(_OBSERVED)) for row in rows.values() for key in row}
    columns = {
        key: np.array([argument(f"{where}: {key} of {name}", rows[name].get(key), POSITIVE) for name in spellings])
        for key in _OBSERVED
        if key in keys or key in _OBSERVED[:3]
    }
    if "ownership" in columns and not scenario.housing.owner_sizes:
        raise InputError(
            f"{where} has ownership, but housing.owner_sizes = [] lets nobody own. Give sizes, or drop it."
        )
    for name, share in zip(names, columns.get("ownership", ()), strict=False):
        if share >= 1:
            raise InputError(
                f"{where}: ownership of {name} is {share:g}. Give a share below 1; for a column of percentages, add "
                "scale = { ownership = 0.01 }."
            )
    most = (scenario.fertility.children or [scenario.fertility.top_parity])[-1]
    if scenario.fertility.sequential and "tfr" in columns and columns["tfr"].min() >= most:
        raise InputError(
            f"{where}: every tfr is at least the {most:g} children of the top parity, which nobody can pass. "
            "Check its scale, or raise the last of fertility.children."
        )
    flows = _flows(written["migration"], names, columns["population"], folder) if "migration" in written else None
    if not isinstance(net := written.get("net_flows", False), bool):
        raise InputError(f"inversion.net_flows = {net!r} is not allowed. Give true or false.")
    return Observed(
        **columns | {"population": columns["population"] / columns["population"].sum()}, flows=flows, net_flows=net
    )


def _flows(written: Any, names: list[str], population: Array, folder: Path) -> Array | None:
    key = "inversion.migration"
    rows = matrix(Reference.parse(key, written, folder), names, 0.0) if is_reference(written) else written
    if not is_list(rows) or len(rows) != len(names) or not all(is_list(row) and len(row) == len(names) for row in rows):
        raise InputError(f"{key} must point at a table, or be {len(names)} rows of {len(names)} numbers.")
    moves = np.array([[argument(key, x, NON_NEGATIVE) for x in row] for row in rows]) * (1 - np.eye(len(names)))
    for name, leaving, living in zip(names, moves.sum(axis=1), population, strict=True):
        if len(names) > 1 and not 1e-5 < leaving / living < 0.9:
            raise InputError(
                f"{key}: {leaving:g} leave {name} in a year, out of a population of {living:g}. "
                "Give moves in the same unit as the population, with scale if need be."
            )
    return moves / population.sum() if len(names) > 1 else None
