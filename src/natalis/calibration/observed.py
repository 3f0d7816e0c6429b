"""The [inversion] part of a targets file: data by location, skill and sector, and between locations."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse.csgraph import connected_components

from natalis.errors import InputError, require_known
from natalis.household.space import Array
from natalis.markets.closure import declared
from natalis.markets.goods import trade_costs
from natalis.scenario.fields import NON_NEGATIVE, POSITIVE, Number, argument, is_list
from natalis.scenario.optional import Commuting, Sector, Skill
from natalis.scenario.references import is_reference
from natalis.scenario.schema import Scenario
from natalis.tables import shapes
from natalis.tables.description import Reference, flattened
from natalis.tables.matrices import matrix

_PARTS = ["locations", "migration", "net_flows", "commuting", "distance", "commuter_share"]
_LOCAL = ("population", "wage", "price", "tfr", "ownership")
_LISTS = {"skill": ("skill_population", "skill_wage"), "sector": ("sector_output", "sector_wage")}


@dataclass(frozen=True)
class Observed:
    """Arrays over locations. `flows` are moves a year by origin and destination, per household of the economy."""

    population: Array  # shares
    wage: Array
    price: Array
    tfr: Array | None = None
    flows: Array | None = None
    net_flows: bool = False  # whether to match them too
    ownership: Array | None = None
    skill_population: Array | None = None  # shares of all households, by location and skill
    skill_wage: Array | None = None  # w_ke
    commuting: Array | None = None  # shares of each residence's workers, by workplace
    distance: Array | None = None
    commuter_share: float | None = None
    sector_output: Array | None = None  # shares of each location's gross output, by sector
    sector_wage: Array | None = None  # v_ij


def shares(amounts: Array) -> Array:
    """Of each row."""
    return amounts / amounts.sum(axis=-1, keepdims=True)


def read_observed(written: Mapping[str, Any], scenario: Scenario, folder: Path) -> Observed:
    for part in written:
        require_known(part, "a part of [inversion]", _PARTS)
    if scenario.housing.supply == "fixed_land":
        raise InputError('Inversion cannot keep housing.supply = "fixed_land" at zero growth. Use "isoelastic".')
    for unknown, kind in declared(scenario).items():
        if unknown in (*_LOCAL, "relative_wage", "consumer_price") and kind.table:
            raise InputError(f"Inversion needs the built-in condition for {unknown}, which [{kind.table}] replaces.")
    names, (columns, where) = list(scenario.locations), _columns(written.get("locations"), scenario, folder)
    _check_families(columns, scenario, where)
    _check_wages(columns, where)
    _check_sectors(columns, scenario, where)
    flows = _flows(written["migration"], names, columns["population"], folder) if "migration" in written else None
    if not isinstance(net := written.get("net_flows", False), bool):
        raise InputError(f"inversion.net_flows = {net!r} is not allowed. Give true or false.")
    columns |= {key: shares(own) for key, own in columns.items() if key.endswith(("population", "output"))}
    if "skill_population" in columns:
        columns["skill_population"] *= columns["population"][:, None]
    return Observed(**columns, flows=flows, net_flows=net, **_commuting(written, scenario, folder))


def _columns(rows: Any, scenario: Scenario, folder: Path) -> tuple[dict[str, Any], str]:
    """The arrays by location, and what to call their source in a message."""
    parts = {"skill": list(Skill.of(scenario)), "sector": list(Sector.of(scenario))}
    lists = {key: (kind, parts[kind]) for kind, keys in _LISTS.items() for key in keys}
    allowed = [*_LOCAL, *(f"{key}.{part}" for key, (_, own) in lists.items() for part in own)]
    reference, where = None, "inversion.locations"
    if is_reference(rows):
        reference = Reference.parse(where, rows, folder)
        for kind, keys in _LISTS.items():
            shapes.dotted(reference, keys, parts[kind], kind)
        rows, where = shapes.by_location(reference, allowed), str(reference.file)
    if not isinstance(rows, Mapping) or not all(isinstance(row, Mapping) for row in rows.values()):
        raise InputError(
            "inversion.locations must point at a table, or give each location's population, wage and price."
        )
    spellings = shapes.matched(list(rows), list(scenario.locations), where, reference)
    rows = {name: _flat(rows[name], lists, f"{where}.{name}") for name in spellings}
    given = {
        require_known(key, "an observed figure", allowed).partition(".")[0] for own in rows.values() for key in own
    }
    given |= {"population", "price"} | ({"wage"} if "skill_wage" not in given else set())

    def column(key: str) -> Array:
        if key in lists:
            return np.transpose([column(f"{key}.{part}") for part in lists[key][1]])
        if "." in key and not any(key in row for row in rows.values()):
            raise InputError(f"{where} has no {key}. Give one for every {key.partition('_')[0]}, or for none.")
        return np.array([argument(f"{where}: {key} of {name}", row.get(key), POSITIVE) for name, row in rows.items()])

    columns = {key: column(key) for key in (*_LOCAL, *lists) if key in given}
    # Given the skills' wages, a location's own only divides their level between A_k and the a_ke.
    return columns if "wage" in given else columns | {"wage": columns["skill_wage"][:, 0]}, where


def _flat(row: Mapping[str, Any], lists: dict[str, tuple[str, list[str]]], where: str) -> dict[str, Any]:
    """A list by skill or sector, as a table's dotted columns would give it."""
    own = dict(row)
    for key, (kind, parts) in lists.items():
        if not parts and any(str(name).partition(".")[0] == key for name in row):
            raise InputError(f"{where} has {key}, but the scenario has no [{kind}s.NAME]. Add those, or drop it.")
        if key in row and not isinstance(row[key], Mapping):
            if not is_list(row[key]) or len(row[key]) != len(parts):
                raise InputError(f"{where}.{key} = {row[key]!r} is not a list by {kind}. Give one each for {parts}.")
            own[key] = dict(zip(parts, row[key], strict=True))
    return flattened(where, own)


def _check_families(columns: dict[str, Array], scenario: Scenario, where: str) -> None:
    if "ownership" in columns and not scenario.housing.owner_sizes:
        raise InputError(
            f"{where} has ownership, but housing.owner_sizes = [] lets nobody own. Give sizes, or drop it."
        )
    for name, share in zip(scenario.locations, columns.get("ownership", ()), strict=False):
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


def _check_wages(columns: dict[str, Array], where: str) -> None:
    for key in (key for key in ("skill_wage", "sector_wage") if key in columns):
        if np.abs(np.log10(columns[key] / columns["wage"][:, None])).max() > 2:
            raise InputError(
                f"{where}: {key} and wage differ by a factor of over 100. Give both in the model's units; in a table, "
                f'each column needs its own scale, as in scale = {{ "{key}.NAME" = 2e-5 }}.'
            )


def _check_sectors(columns: dict[str, Array], scenario: Scenario, where: str) -> None:
    if "sector_wage" in columns and "sector_output" not in columns:
        raise InputError(
            f"{where} has sector_wage without sector_output. Wages only divide what output identifies between "
            "productivity and labour_weight. Add sector_output, or drop them."
        )
    for name, sector in Sector.of(scenario).items() if "sector_output" in columns else ():
        _, group = connected_components(np.isfinite(trade_costs(scenario, sector)), directed=False)
        closed = ~np.isin(group, group[np.isfinite(sector.border_cost + np.zeros(len(group)))])
        if closed.any():
            raise InputError(
                f"sectors.{name} in {list(scenario.locations)[closed.argmax()]} trades neither with abroad nor with a "
                "location that does. Its output then equals spending on it whatever its productivity, which "
                f"sector_output cannot identify. Give sectors.{name}.border_cost a finite value, or drop sector_output."
            )


def _matrix(part: str, written: Any, names: list[str], folder: Path, allowed: Number) -> Array:
    key, rows = f"inversion.{part}", written
    if is_reference(written):
        rows = matrix(Reference.parse(key, written, folder, allowed.infinite), names, 0.0, part == "commuting")
    if not is_list(rows) or len(rows) != len(names) or not all(is_list(row) and len(row) == len(names) for row in rows):
        raise InputError(f"{key} must point at a table, or be {len(names)} rows of {len(names)} numbers.")
    return np.array([[argument(key, x, allowed) for x in row] for row in rows])


def _flows(written: Any, names: list[str], population: Array, folder: Path) -> Array | None:
    moves = _matrix("migration", written, names, folder, NON_NEGATIVE) * (1 - np.eye(len(names)))
    for name, leaving, living in zip(names, moves.sum(axis=1), population, strict=True):
        if len(names) > 1 and not 1e-5 < leaving / living < 0.9:
            raise InputError(
                f"inversion.migration: {leaving:g} leave {name} in a year, out of a population of {living:g}. "
                "Give moves in the same unit as the population, with scale if need be."
            )
    return moves / population.sum() if len(names) > 1 else None


def _commuting(written: Mapping[str, Any], scenario: Scenario, folder: Path) -> dict[str, Any]:
    names, given = list(scenario.locations), [part for part in _PARTS[3:] if part in written]
    if not given:
        return {}
    if Commuting.of(scenario) is None:
        raise InputError(
            f"inversion.{given[0]} needs [commuting] in the scenario. Add it, with the elasticity and any cost that "
            "has 0 on its diagonal."
        )
    if given == ["commuting"]:
        workers = _matrix("commuting", written["commuting"], names, folder, NON_NEGATIVE)
        if not workers.diagonal().all():
            raise InputError(
                f"inversion.commuting has nobody who both lives and works in {names[workers.diagonal().argmin()]}. "
                "Costs follow from the odds of commuting against staying, so put those who stay on the diagonal."
            )
        return {"commuting": shares(workers)}
    if given != ["distance", "commuter_share"]:
        raise InputError(
            f"[inversion] has {' and '.join(given)}. Give either commuting, or distance with commuter_share."
        )
    distance = _matrix("distance", written["distance"], names, folder, Number(least=0, infinite=True))
    np.fill_diagonal(distance, np.inf)
    for origin, end in np.argwhere(distance == 0):
        raise InputError(
            f"inversion.distance from {names[origin]} to {names[end]} is 0, so commuting would be free. Give the "
            "distance, or inf for no commuting."
        )
    if np.isinf(distance).all():
        raise InputError("inversion.distance lets nobody commute. Give a finite distance between two locations.")
    np.fill_diagonal(distance, 0.0)
    share = argument("inversion.commuter_share", written["commuter_share"], Number(above=0, below=1))
    return {"distance": distance, "commuter_share": share}
