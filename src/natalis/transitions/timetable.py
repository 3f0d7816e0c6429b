"""Keys whose values the user gives by year."""

from __future__ import annotations

import os
import tomllib
from bisect import bisect
from collections.abc import Mapping
from math import isfinite
from pathlib import Path
from typing import Any

from natalis.equilibrium.continuation import mix
from natalis.errors import InputError
from natalis.scenario.keys import leaves, path_of
from natalis.scenario.schema import Scenario, plain
from natalis.storage.files import with_leaves
from natalis.transitions.phasing import written_out

_EXAMPLE = '{"policy.child_benefit": {0: 0.0, 10: 0.05}}'


class Timetable:
    """A key moves in a straight line between its years, and keeps its last value. Before its first it is left alone.

    `knots` has the values by key and year, with any scale applied to the value in `other`.
    """

    def __init__(self, given: Any, other: Scenario, years: int) -> None:
        self.knots: dict[str, dict[int, Any]] = {}
        for key, by_year in _by_key(given).items():
            _require_free(key, other, list(self.knots))
            scenarios = {
                year: _with(other, {key: with_leaves(x, _from_text)}, year)
                for year, x in _in_order(key, by_year, years).items()
            }
            self.knots[key] = _values(key, scenarios)
            scaled = any(isinstance(x, dict) and "scale" in x for _, x in by_year)
            if scaled and not any(leaves(other[key]).values()):
                raise InputError(f"schedule: {key} is 0, so a scale does not change it. Give its levels.")

    def in_year(self, year: int) -> dict[str, Any]:
        values = {}
        for key, knots in self.knots.items():
            years = list(knots)
            if passed := bisect(years, year):
                low, values[key] = years[passed - 1], knots[years[passed - 1]]
                if year > low and passed < len(years):
                    values[key] = mix(knots[low], knots[years[passed]], (year - low) / (years[passed] - low))
        return values

    def applied(self, scenario: Scenario, year: int) -> Scenario:
        return _with(scenario, values, year) if (values := self.in_year(year)) else scenario

    def summary(self) -> dict[str, Any]:
        return {"schedule": with_leaves(plain(self.knots), _as_text)} if self.knots else {}


def _as_text(value: float) -> float | str:
    """JSON has no infinity."""
    return value if isfinite(value) else str(value)


def _from_text(value: Any) -> Any:
    return float(value) if isinstance(value, str) and value in ("inf", "-inf") else value


def _by_key(given: Any) -> Mapping[Any, Any]:
    if given is None:
        return {}
    if isinstance(given, str | os.PathLike):
        return _from_file(Path(given).expanduser())
    if hasattr(given, "columns"):  # a DataFrame, whose gaps are years in between
        years = [column for column in given.columns if str(column).strip().lower() == "year"]
        table = given.set_index(years[0]) if years else given
        if table.columns.has_duplicates:
            raise InputError(
                f"schedule has the column {table.columns[table.columns.duplicated()][0]!r} twice. Drop one."
            )
        given = {key: column.dropna() for key, column in table.items()}
    if not isinstance(given, Mapping) or not all(hasattr(own, "items") for own in given.values()):
        raise InputError(f"schedule must have each key's values by year, as in {_EXAMPLE}, or be a table or its file.")
    found = {}
    for key, by_year in given.items():
        name = str(key).removesuffix(".scale")
        if name in found:
            raise InputError(f"schedule has both {name} and {name}.scale. Keep one.")
        found[name] = [(year, x if name == key else {"scale": x}) for year, x in by_year.items()]
    return found


def _from_file(path: Path) -> Mapping[Any, Any]:
    from natalis.tables.years import by_year

    if path.suffix.lower() != ".toml":
        return _by_key(by_year(path))
    try:
        return _by_key(tomllib.loads(path.read_text(encoding="utf-8-sig")))
    except (OSError, ValueError) as error:
        example = '"policy.child_benefit" = { 0 = 0.0, 10 = 0.05 }'
        raise InputError(
            f"Cannot read the schedule {path}: {error}. Give a UTF-8 file of lines like {example}."
        ) from None


def _require_free(key: str, other: Scenario, earlier: list[str]) -> None:
    own = path_of(data := other.to_dict(), key)
    if own[0] in ("grid", "start") or len(own) == 1:
        raise InputError(f"schedule: {key} is no parameter of the economy. Give one dotted key, in quotes in a file.")
    if own == ["policy", other.policy.balanced_by]:
        raise InputError(f"schedule: {key} is solved for, as policy.balanced_by names it. Balance by another.")
    for name in earlier:
        if all(a == b for a, b in zip(own, path_of(data, name), strict=False)):
            raise InputError(f"schedule: {name} and {key} set the same number. Keep one.")


def _in_order(key: str, by_year: list[tuple[Any, Any]], years: int) -> dict[int, Any]:
    found = {}
    for written, value in by_year:
        try:
            year = float(written)
        except (TypeError, ValueError):
            year = -1.0
        if not (year.is_integer() and year >= 0):
            raise InputError(
                f"schedule: {key} has the year {written!r}. Give whole years, counted from the surprise at 0."
            )
        if year >= years - 1:
            raise InputError(
                f"schedule: {key} has the year {year:g}, and years = {years} ends too soon for it. Years count from "
                "the surprise at 0, not by the calendar: subtract the first, or give a longer path."
            )
        if year in found:
            raise InputError(f"schedule: {key} has the year {year:g} twice. Keep one.")
        found[int(year)] = value
    if not found:
        raise InputError(f"schedule: {key} has no value in any year. Give one, or leave it out.")
    return dict(sorted(found.items()))


def _with(scenario: Scenario, values: dict[str, Any], year: int) -> Scenario:
    try:
        return scenario.replace(values)
    except InputError as error:
        raise InputError(f"schedule, in year {year}: {error}") from None


def _values(key: str, scenarios: dict[int, Scenario]) -> dict[int, Any]:
    """All in one form, so that they can be mixed."""
    values = {year: own[key] for year, own in scenarios.items()}
    if len({tuple(leaves(own)) for own in values.values()}) > 1:
        values = {year: own.replace(written_out(own))[key] for year, own in scenarios.items()}
    numbers = {year: leaves(own) for year, own in values.items()}
    before, earlier = next(iter(numbers.items()))
    for year, own in numbers.items():
        if list(own) != list(earlier) or not all(isinstance(x, float) for x in own.values()):
            raise InputError(
                f"schedule: {key} is not a real number, or a list or table of them with one shape in all years. "
                "Change it in the other economy, with delay for its year."
            )
        if year > before + 1 and any(x != earlier[part] and not isfinite(x - earlier[part]) for part, x in own.items()):
            raise InputError(f"schedule: {key} cannot move to or from inf in steps. Give it for year {year - 1} too.")
        before, earlier = year, own
    return values
