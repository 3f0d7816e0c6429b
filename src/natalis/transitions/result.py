"""The result of `natalis.transition`: its tables, pictures and files."""

from __future__ import annotations

import os
from copy import deepcopy
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

import numpy as np

from natalis.display.blocks import Printable, Table, keyed, number
from natalis.display.export import as_csv
from natalis.household.space import Array
from natalis.scenario.described import coordinates
from natalis.scenario.files import from_stored
from natalis.scenario.optional import Capital, Commuting, Sector, Skill
from natalis.scenario.schema import Scenario, stamped
from natalis.storage import files
from natalis.transitions.tables import AXES, PathTables

if TYPE_CHECKING:
    import h5py

    from natalis.transitions.plots import TransitionPlots

FORMAT, FORMAT_VERSION = "natalis.transition", 4
_UNITS = {
    "money, detrended": "price rent wage entry_wealth pension consumption net_worth policy_deficit safety_net "
    "capital outside_wealth",
    "money, detrended, a year": "earnings output schooling outside_transfers value_added spending exports imports",
    "money": "consumer_price price_index",
    "share of households": "labour employment workers",
    "utility": "entry_value",
    "households": "population entrants deaths net_migration pyramid households",
    "children": "tfr births fertility",
    "housing units": "housing_stock construction",
    "housing units, detrended": "house_size mean_house_size owned_size",
    "per year": "population_growth trend_growth construction_rate interest_rate",
}


class Transition(PathTables, Printable):
    """A path in calendar time, from `natalis.transition` or `natalis.open_transition`. `base` and `other` are
    its scenarios.
    """

    def __init__(
        self,
        base: Scenario,
        other: Scenario,
        arrays: dict[str, Array],
        summary: dict[str, Any],
        errors: dict[str, Array] | None = None,
    ) -> None:
        self.base, self.other, self._summary, self._errors = base, other, summary, errors or {}
        self._offsets: dict[tuple[int, ...], Any] = {}  # what starts a similar path. A file does not keep it
        self.converged: bool = summary["converged"]
        self.residual: float = summary["residual"]
        self.warnings: list[str] = list(summary["warnings"])
        ages = np.arange(base.life.entry_age, base.life.max_age)
        axes: dict[str, Any] = _axes_of_mechanisms(base, other) | {
            "year": np.arange(summary["years"]),
            "location": list(base.locations),
            "age": ages,
            "entry_year": np.arange(1 - len(ages), summary["years"]),
            "age_at_surprise": ages[1:],
            "tenure": ["renter", "owner"],
            "sweep": np.arange(summary["sweeps"]) + 1,
        }
        super().__init__(arrays, axes)

    @property
    def grid_error(self) -> PathTables:
        """How far each figure may lie from its limit on ever finer grids, as in `grid_error.cohorts.welfare`. NaN if
        that is not known.
        """
        return PathTables(self._errors or {name: np.nan * own for name, own in self._arrays.items()}, self._axes)

    @property
    def plot(self) -> TransitionPlots:
        """Pictures: path, map, locations, economy, skills, sectors, fertility, welfare(_by_skill) and pyramid."""
        from natalis.transitions.plots import TransitionPlots

        before = self._summary.get("base", {}).get("locations", {})
        return TransitionPlots(self._arrays, self._axes, coordinates(self.base, self.other), before, self._errors)

    def summary(self) -> dict[str, Any]:
        """What transition.json holds."""
        return deepcopy(self._summary)

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write a CSV file of each table, such as path.csv, and transition.h5, transition.json and transition.html."""
        from natalis.transitions.report import transition_report

        path = files.make_folder(folder)
        tables = [name for name in _groups(self.base, self.other) if name not in ("pyramid", "ages", "residuals")]
        contents: dict[str, files.Content] = {f"{name}.csv": as_csv(getattr(self, name)) for name in tables}
        errors = {f"{name}_grid_error.csv": as_csv(getattr(self.grid_error, name)) for name in tables if self._errors}
        outdated = tuple(file for name in AXES if (file := f"{name}_grid_error.csv") not in errors)
        contents |= errors | {
            "transition.h5": self._write,
            "transition.html": transition_report(self.base, self.other, self._summary, self.plot, self._blocks()),
        }
        files.write_together(path, contents | {"transition.json": files.to_json(self._summary)}, outdated)
        return path

    def _write(self, target: BinaryIO) -> None:
        from natalis.storage.hdf5 import creating, put, put_axis

        with creating(target, FORMAT, FORMAT_VERSION) as file:
            file["base"], file["other"], file["summary"] = (
                stamped(self.base),
                stamped(self.other),
                files.to_json(self._summary),
            )
            for name, values in self._axes.items():
                put_axis(
                    file, name, values, "name" if isinstance(values, list) else "1" if name == "sweep" else "years"
                )
            for name, values in self._arrays.items():
                units = next((unit for unit, keys in _UNITS.items() if name.split("/")[-1] in keys.split()), "1")
                put(file, name, values, units, *AXES[name.split("/")[0]])
                if name in self._errors:
                    put(file, f"grid_error/{name}", self._errors[name], units, *AXES[name.split("/")[0]])

    @classmethod
    def _read(cls, file: h5py.File) -> Transition:
        base, other = (
            from_stored(file[name].asstr()[()], f"A scenario in {file.filename}") for name in ("base", "other")
        )
        names = [
            name
            for group in _groups(base, other)
            for name in ([f"{group}/{key}" for key in file[group]] if hasattr(file[group], "keys") else [group])
        ]
        errors = {name: file[f"grid_error/{name}"][()] for name in names if f"grid_error/{name}" in file}
        summary = files.from_json(file["summary"].asstr()[()])
        return cls(base, other, {name: file[name][()] for name in names}, summary, errors)

    def _blocks(self) -> list[str | Table]:
        summary, arrays, last = self._summary, self._arrays, self._summary["years"] - 1
        keys = ("population", "tfr", "ownership_rate", "pension", *["interest_rate"] * bool(Capital.of(self.base)))
        names = self._axes["location"][:3]
        columns = [*(arrays[f"economy/{key}"] for key in keys), *arrays["path/price"].T[:3]]
        rows = [
            [str(t), *(number(column[t]) for column in columns), f"{arrays['cohorts/welfare'][t - last - 1]:+.2%}"]
            for t in sorted({min(t, last) for t in (0, 1, 5, 10, 25, 50, 100, last)})
        ]
        if errors := self._errors:
            worst = [*(errors[f"economy/{key}"] for key in keys), *errors["path/price"].T[:3]]
            welfare = np.fmax.reduce(errors["cohorts/welfare"][-last - 1 :])
            rows.append(["largest grid error", *(number(own.max(), 2) for own in worst), f"{welfare:.2%}"])
        header = [keyed(key, "path") for key in keys]
        header += [keyed("price", printed=f"price, {name}", place=name) for name in names]
        status = (
            "Transition path" if self.converged else "NOT CONVERGED. These figures are the last iterate, not a path"
        )
        surprise = summary["surprise"]
        gap = ", ".join(f"{key} {x:.1e}" for key, x in summary["final_gap"].items()) or "not known"
        return [
            f"{status} ({summary['sweeps']} sweeps; residual {self.residual:.1e})",
            Table(["year", *header, keyed("welfare", printed="entrants' welfare")], rows),
            f"The surprise pushes {surprise['pushed_past_limit']:.2%} of households past their borrowing limit"
            + (f" and makes {surprise['sold']:.2%} sell" if "sold" in surprise else "")
            + f". Debt of {surprise['written_off']:.2g} per household is written off."
            + (f" Landlords gain {surprise['landlords_gain']:+.2g}." if "landlords_gain" in surprise else ""),
            f"Gap to the final balanced path in year {last}: {gap}.",
            *summary["notes"],
            *([summary["problem"]] if summary["problem"] else []),
            *(f"Warning: {message}" for message in self.warnings),
        ]


def _axes_of_mechanisms(base: Scenario, other: Scenario) -> dict[str, list[str]]:
    places = list(base.locations) if Commuting.of(base) or Commuting.of(other) else []
    axes = {"skill": list(Skill.of(base)), "sector": list(Sector.of(base)), "residence": places, "workplace": places}
    return {name: labels for name, labels in axes.items() if labels}


def _groups(base: Scenario, other: Scenario) -> list[str]:
    """Those of `AXES` that the path has."""
    lacking = {"skill", "sector", "workplace"} - set(_axes_of_mechanisms(base, other))
    return [name for name, axes in AXES.items() if lacking.isdisjoint(axes)]


def open_transition(path: str | os.PathLike[str]) -> Transition:
    """Read a saved path, from its folder or its transition.h5."""
    from natalis.storage import hdf5

    file = Path(path).expanduser()
    return hdf5.read(file / "transition.h5" if file.is_dir() else file, FORMAT, FORMAT_VERSION, Transition._read)
