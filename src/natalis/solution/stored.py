"""solution.h5, as docs/output.md lays it out. A change needs a new FORMAT_VERSION, and a reader for the old."""

from __future__ import annotations

import io
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import fields
from pathlib import Path
from typing import Any, BinaryIO, TypeVar, cast

import h5py
import numpy as np

from natalis._version import __version__
from natalis.equilibrium.outcome import Equilibrium, Pass
from natalis.errors import InputError
from natalis.household.ledger import STOCKS, Ledger
from natalis.household.model import Model, Tie
from natalis.household.space import Array
from natalis.markets.aggregates import Aggregates
from natalis.markets.unknowns import Unknowns
from natalis.scenario.files import parse
from natalis.scenario.schema import validate
from natalis.solution.states import States
from natalis.storage.files import from_json, to_json

T = TypeVar("T")
FORMAT, FORMAT_VERSION = "natalis.solution", 2

MONEY, SIZE = "money, detrended", "housing units, detrended"
_STATE_AXES = ("family_state", "location", "type", "house", "x")
_STATE_UNITS = {"value": "utility", "consumption": f"{MONEY}, a year", "rented": SIZE, "density": "share of households"}
_COHORT = {
    "stocks": ("cohort mass times the unit of each stock", "age", "step", "stock", "location", "status", "type"),
    "parents": ("cohort mass", "age", "location", "parity"),
    "maturing": ("children per entrant", "age", "location"),
    "gifts": (f"{MONEY}, per entrant", "age", "location"),
    "granted": ("cohort mass", "age", "location"),
    "moves": ("cohort mass", "age", "location", "destination"),
}
_UNKNOWN_UNITS = {
    "price": f"{MONEY}, per housing unit",
    "wage": f"{MONEY}, a year",
    "pension": f"{MONEY}, a year",
    "population_growth": "per year",
    "entry_wealth": MONEY,
    "population": "households",
}


class _Guarded:
    """A file whose writes never fail in front of HDF5, which crashes if one does. The rest then go to memory."""

    def __init__(self, target: BinaryIO) -> None:
        self.target, self.error = target, cast(OSError | None, None)

    def __getattr__(self, name: str) -> Any:
        return lambda *args: self._call(name, *args)

    def _call(self, name: str, *args: Any) -> Any:
        position = self.target.tell()
        try:
            result = getattr(self.target, name)(*args)
            while name == "write" and result < len(args[0]):
                result += self.target.write(memoryview(args[0])[result:])
            return result
        except OSError as error:
            self.target.seek(0)
            self.target, self.error = io.BytesIO(self.target.read()), error
            self.target.seek(position)
            return getattr(self.target, name)(*args)


@contextmanager
def creating(target: BinaryIO, name: str, version: int) -> Iterator[h5py.File]:
    """A new HDF5 file on an unbuffered target, stamped with its format."""
    guarded = _Guarded(target)
    with h5py.File(guarded, "w") as file:
        file.attrs.update(format=name, format_version=version, natalis_version=__version__)
        yield file
    if guarded.error:
        raise guarded.error


def write(target: BinaryIO, equilibrium: Equilibrium, states: States, summary: dict[str, Any]) -> None:
    totals, scenario = equilibrium.totals, equilibrium.scenario
    space = totals.model.space
    with creating(target, FORMAT, FORMAT_VERSION) as file:
        file["scenario"], file["summary"] = scenario.to_toml(), to_json(summary)
        for name, (values, units) in _axes(totals.model).items():
            # From the root, xarray would let these two hide /states/age and /states/parity.
            put_axis(file, name, values, units, "cohort" if name in ("age", "parity") else "")
        put_axis(file, "pass", np.arange(len(equilibrium.history)) + 1, "1")
        rows = [(age, *family) for age, c in zip(space.ages, space.columns, strict=True) for family in c.families]
        for name, values in zip(("age", "parity", "child_age"), zip(*rows, strict=True), strict=True):
            put(file, f"states/{name}", values, "children" if name == "parity" else "years", "family_state")
        loan = scenario.housing.max_ltv * totals.unknowns.price[:, None, None] * space.houses[:, None]
        put(file, "states/b", space.wealth - loan, MONEY, "location", "house", "x")

        shape = (len(rows), space.locations, space.types, len(space.houses), len(space.wealth))
        for name, units in _STATE_UNITS.items():
            chunk = (1, 1 if np.prod(shape[1:]) > 1e6 else shape[1], *shape[2:])
            dataset = file.create_dataset(f"states/{name}", shape, float, chunks=chunk, fletcher32=True)
            _describe(dataset, units, _STATE_AXES)
            row = 0
            for array in getattr(states, name):
                block = array.reshape(space.locations, -1, *shape[2:]).swapaxes(0, 1)
                dataset[row : row + len(block)] = block
                row += len(block)

        for name, (units, *axes) in _COHORT.items():
            put(file, f"cohort/{name}", getattr(totals.ledger, name), units, *axes)
        put(file, "cohort/entry_value", equilibrium.entry_value, "utility", "location", "type")
        for name, value in vars(totals.unknowns).items():
            put(file, f"unknowns/{name}", value, _UNKNOWN_UNITS.get(name, "1"), *["location"] * np.ndim(value))
        for name, values in zip(Pass._fields, zip(*equilibrium.history, strict=True), strict=True):
            put(file, f"history/{name}", values, "1", "pass")


def _axes(model: Model) -> dict[str, tuple[Any, str]]:
    space, parities = model.space, range(1, model.space.parities + 1)
    statuses = ["childless", *(f"parity {n}, {stage}" for stage in ("at home", "grown") for n in parities)]
    return {
        "age": (space.ages, "years"),
        "step": (np.arange(space.steps) * model.step, "years after the shock age"),
        "location": (list(model.scenario.locations), "name"),
        "destination": (list(model.scenario.locations), "name"),
        "type": (model.type_earnings, "earnings relative to the wage"),
        "house": (space.houses, SIZE),
        "x": (space.wealth, MONEY),
        "parity": (np.array(parities, dtype=int), "children"),
        "status": (statuses, "name"),
        "stock": (list(STOCKS), "name"),
        "family_state": (np.arange(sum(len(columns.families) for columns in space.columns)), "row"),
    }


def put_axis(file: h5py.File, name: str, values: Any, units: str, group: str = "") -> None:
    """An axis under /axes, and again in `group`: xarray looks for a scale only in a dataset's group and those above."""
    for home in ("axes", group):
        put(file, f"{home}/{name}", values, units).make_scale(name)


def put(file: h5py.File, name: str, values: Any, units: str, *axes: str) -> h5py.Dataset:
    """A dataset with its units, and its dimensions tied to the scales in its group or at the root."""
    is_text = isinstance(values, list) and isinstance(values[0], str)
    data = np.array(values, dtype=h5py.string_dtype()) if is_text else np.asarray(values)
    dataset = file.create_dataset(name, data=data, fletcher32=bool(data.ndim and data.size and not is_text))
    _describe(dataset, units, axes)
    return dataset


def _describe(dataset: h5py.Dataset, units: str, axes: tuple[str, ...]) -> None:
    dataset.attrs["units"] = units
    for dimension, axis in zip(dataset.dims, axes, strict=False):
        dimension.label = axis
        dimension.attach_scale((dataset.parent if axis in dataset.parent else dataset.file)[axis])


def read(path: Path, name: str, version: int, reader: Callable[[h5py.File], T]) -> T:
    if not path.is_file():
        raise InputError(f"There is no solution at {path}. Give a folder that natalis wrote, or its solution.h5.")
    try:
        with h5py.File(path, "r") as file:
            if file.attrs.get("format") != name:
                raise InputError(f"{path} is an HDF5 file, but not in the format {name}. Give one that natalis wrote.")
            if file.attrs["format_version"] > version:
                raise InputError(
                    f"{path} has format version {file.attrs['format_version']}, and natalis {__version__} reads up "
                    f"to {version}. Upgrade to natalis {file.attrs['natalis_version']} or later."
                )
            return reader(file)
    except InputError:
        raise
    except (OSError, KeyError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"{path} is damaged, or is not a solution file ({error}). Solve the scenario.toml beside it again."
        ) from None


def read_solution(file: h5py.File) -> tuple[Equilibrium, States, dict[str, Any]]:
    model = Model(validate(parse(file["scenario"].asstr()[()], f"The scenario in {file.filename}")))
    summary, space = from_json(file["summary"].asstr()[()]), model.space
    model.ties = tuple(Tie(**tie) for tie in summary.get("ties", ()))
    if not (np.allclose(file["axes/x"], space.wealth) and np.allclose(file["axes/house"], space.houses)):
        raise ValueError("its axes do not match its scenario")

    def by_age(dataset: h5py.Dataset) -> list[Array]:
        ends = np.cumsum([0, *(len(columns.families) for columns in space.columns)])
        return [dataset[ends[j] : ends[j + 1]].swapaxes(0, 1).reshape(space.shape(j)) for j in range(len(space.ages))]

    stored = {field.name: file[f"unknowns/{field.name}"][()] for field in fields(Unknowns)}
    unknowns = Unknowns(**stored | {name: value.item() for name, value in stored.items() if value.ndim == 0})
    ledger = Ledger(**{name: file[f"cohort/{name}"][()] for name in _COHORT})
    equilibrium = Equilibrium(
        totals=Aggregates(model, unknowns, ledger),
        entry_value=file["cohort/entry_value"][()],
        held=tuple(summary["held"]),
        history=tuple(map(Pass, *(file[f"history/{name}"][()].tolist() for name in Pass._fields))),
        **{key: summary[key] for key in ("regime", "residual", "tolerance", "backend", "problem")},
    )
    return equilibrium, States(**{name: by_age(file[f"states/{name}"]) for name in _STATE_UNITS}), summary
