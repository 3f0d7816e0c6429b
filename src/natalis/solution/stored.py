"""solution.h5, as docs/output.md lays it out. A change needs a new FORMAT_VERSION, and a reader for the old."""

from __future__ import annotations

from math import prod
from typing import Any, BinaryIO

import h5py
import numpy as np

from natalis.equilibrium.outcome import Equilibrium, Pass
from natalis.household.ledger import MONEY, MONEY_A_YEAR, SIZE, STOCKS
from natalis.household.model import Model, Tie
from natalis.household.prices import Prices
from natalis.household.space import Array
from natalis.household.stages import blank_ledger, ledger_entries
from natalis.household.year import Conditions
from natalis.markets.aggregates import Aggregates
from natalis.markets.base import Market
from natalis.markets.closure import Closure, declared, unknowns_in
from natalis.markets.parameters import Parameters
from natalis.scenario.files import from_stored
from natalis.scenario.schema import stamped
from natalis.solution.states import States, group_axes
from natalis.storage.files import from_json, to_json
from natalis.storage.hdf5 import creating, describe, put, put_axis

FORMAT, FORMAT_VERSION = "natalis.solution", 4

_CHUNK = 32_000  # numbers; small enough for HDF5's cache to hold the one being filled
_STATE_UNITS = {"value": "utility", "consumption": MONEY_A_YEAR, "rented": SIZE, "density": "share of households"}


def write(target: BinaryIO, equilibrium: Equilibrium, states: States | None, summary: dict[str, Any]) -> None:
    totals, scenario = equilibrium.totals, equilibrium.scenario
    space, groups = totals.model.space, group_axes(totals.model)
    with creating(target, FORMAT, FORMAT_VERSION) as file:
        file["scenario"], file["summary"] = stamped(scenario), to_json(summary)
        for name, (values, units) in _axes(totals.model).items():
            # From the root, xarray would let these hide their namesakes in /states.
            put_axis(file, name, values, units, "cohort" if name in ("age", "parity", "child_age") else "")
        put_axis(file, "pass", np.arange(len(equilibrium.history)) + 1, "1")
        rows = [(age, *family) for age, c in zip(space.ages, space.columns, strict=True) for family in c.families]
        for name, values in zip(("age", "parity", "child_age"), zip(*rows, strict=True), strict=True):
            put(file, f"states/{name}", values, "children" if name == "parity" else "years", "family_state")
        loan = Conditions(totals.model, totals.prices).loan[..., None]
        put(file, "states/b", space.wealth - loan, MONEY, "location", "house", "x")

        file.attrs["has_states"] = int(states is not None)
        if states is not None:
            _put_states(file, totals.model, states)

        def put_cohort(name: str, array: Array, units: str, *labels: str) -> None:
            split = [part for axis in labels for part in (groups if axis == "group" else [axis])]
            sizes = space.sizes | {"stock": len(STOCKS)}
            put(file, f"cohort/{name}", array.reshape([sizes[axis] for axis in split]), units, *split)

        for name, (units, axes) in ledger_entries(totals.model).items():
            put_cohort(name, totals.ledger[name], units, "age", *axes)
        put_cohort("entry_value", equilibrium.entry_value, "utility", "location", "group")
        kinds = declared(scenario)
        for name, value in vars(equilibrium.unknowns).items():
            units, axes = (kinds[name].units, kinds[name].axes) if name in kinds else (Market.units, Market.axes)
            put(file, f"unknowns/{name}", value, units, *axes)
        for name, values in zip(Pass._fields, zip(*equilibrium.history, strict=True), strict=True):
            put(file, f"history/{name}", values, "1", "pass")


def _put_states(file: h5py.File, model: Model, states: States) -> None:
    space, groups = model.space, group_axes(model)
    shape = (len(file["family_state"]), space.locations, *groups.values(), len(space.houses), len(space.wealth))
    row_size = prod(shape[1:])
    for name, units in _STATE_UNITS.items():
        chunk = (min(max(_CHUNK // row_size, 1), shape[0]), 1 if row_size > 1e6 else shape[1], *shape[2:])
        dataset = file.create_dataset(f"states/{name}", shape, float, chunks=chunk, fletcher32=True)
        describe(dataset, units, ("family_state", "location", *groups, "house", "x"))
        row = 0
        for array in getattr(states, name):
            block = array.reshape(space.locations, -1, *shape[2:]).swapaxes(0, 1)
            dataset[row : row + len(block)] = block
            row += len(block)


def _axes(model: Model) -> dict[str, tuple[Any, str]]:
    space, parities = model.space, range(1, model.space.parities + 1)
    statuses = ["childless", *(f"parity {n}, {stage}" for stage in ("at home", "grown") for n in parities)]
    used = {axis for entry in ledger_entries(model).values() for axis in entry.axes}
    used |= {axis for market in declared(model.scenario).values() for axis in market.axes}
    skills = model.skills.names or ["all"], "name"
    optional = {"skill": skills, "parents_skill": skills, "transfer": (model.transfers, MONEY)}
    return {name: own for name, own in optional.items() if name in used} | {
        "age": (space.ages, "years"),
        "step": (np.arange(space.steps) * model.step, "years after the shock age"),
        "location": (list(model.scenario.locations), "name"),
        "destination": (list(model.scenario.locations), "name"),
        "type": (model.type_earnings, "earnings relative to the wage"),
        "house": (space.houses, SIZE),
        "x": (space.wealth, MONEY),
        "parity": (np.array(parities, dtype=int), "children"),
        "child_age": (np.arange(space.sizes["child_age"]), "years"),
        "status": (statuses, "name"),
        "stock": (list(STOCKS), "name"),
        "family_state": (np.arange(sum(len(columns.families) for columns in space.columns)), "row"),
    }


def read_solution(file: h5py.File) -> tuple[Equilibrium, States | None, dict[str, Any]]:
    model = Model(from_stored(file["scenario"].asstr()[()], f"The scenario in {file.filename}"))
    summary, space = from_json(file["summary"].asstr()[()]), model.space
    model.ties = tuple(Tie(**tie) for tie in summary.get("ties", ()))
    if file.attrs["format_version"] < 3:  # their values leave out the amenity of a single location
        model.skill_bonus[:] = 0
    if not (np.allclose(file["axes/x"], space.wealth) and np.allclose(file["axes/house"], space.houses)):
        raise ValueError("its axes do not match its scenario")

    def by_age(dataset: h5py.Dataset) -> list[Array]:
        ends = np.cumsum([0, *(len(columns.families) for columns in space.columns)])
        return [dataset[ends[j] : ends[j + 1]].swapaxes(0, 1).reshape(space.shape(j)) for j in range(len(space.ages))]

    unknowns = Prices(**{name: own[()] if own.ndim else own[()].item() for name, own in file["unknowns"].items()})
    closure = Closure(Parameters([model]), summary["regime"])
    prices = closure.prices(unknowns_in(unknowns, model.scenario))
    ledger = blank_ledger(model)
    for name, entry in vars(ledger).items():
        if name != "time_off" or model.takes_time_off.any():  # which version 1 lacks
            entry[:] = file[f"cohort/{name}"][()].reshape(entry.shape)
    equilibrium = Equilibrium(
        totals=Aggregates(closure.parameters, prices, ledger),
        entry_value=file["cohort/entry_value"][()].reshape(space.locations, -1),
        held=tuple(summary["held"]),
        history=tuple(map(Pass, *(file[f"history/{name}"][()].tolist() for name in Pass._fields))),
        **{key: summary[key] for key in ("regime", "residual", "tolerance", "backend", "problem")},
    )
    if not file.attrs.get("has_states", 1):
        return equilibrium, None, summary
    return equilibrium, States(**{name: by_age(file[f"states/{name}"]) for name in _STATE_UNITS}), summary
