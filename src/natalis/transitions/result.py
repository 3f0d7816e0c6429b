"""The result of `natalis.transition`: its tables, pictures and files."""

from __future__ import annotations

import os
from copy import deepcopy
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

import numpy as np

from natalis.display.blocks import Printable, Table, keyed, number
from natalis.display.export import as_csv
from natalis.errors import InputError, require_known
from natalis.household.space import Array
from natalis.scenario.described import coordinates
from natalis.scenario.files import from_stored
from natalis.scenario.optional import Capital, Commuting, Sector, Skill
from natalis.scenario.schema import Scenario, stamped
from natalis.storage import files

if TYPE_CHECKING:
    import h5py
    import pandas as pd
    import xarray as xr

    from natalis.transitions.plots import TransitionPlots

FORMAT, FORMAT_VERSION = "natalis.transition", 3
_AXES = {
    "path": ("year", "location"),
    "economy": ("year",),
    "pyramid": ("year", "age", "location"),
    "ages": ("year", "age"),
    "cohorts": ("entry_year",),
    "living": ("age_at_surprise", "location", "tenure"),
    "residuals": ("sweep",),
    "skills": ("year", "skill"),
    "skills_by_location": ("year", "location", "skill"),
    "cohorts_by_skill": ("entry_year", "skill"),
    "sectors": ("year", "sector"),
    "sectors_by_location": ("year", "location", "sector"),
    "commuting": ("year", "residence", "workplace"),
}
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
_FIRST = ["price", "rent", "construction", "population", "tfr", "ownership_rate"]


class Transition(Printable):
    """A path in calendar time, from `natalis.transition` or `natalis.open_transition`. `base` and `other` are
    its scenarios.
    """

    def __init__(self, base: Scenario, other: Scenario, arrays: dict[str, Array], summary: dict[str, Any]) -> None:
        self.base, self.other, self._arrays, self._summary = base, other, arrays, summary
        self.converged: bool = summary["converged"]
        self.residual: float = summary["residual"]
        self.warnings: list[str] = list(summary["warnings"])
        ages = np.arange(base.life.entry_age, base.life.max_age)
        self._axes: dict[str, Any] = _axes_of_mechanisms(base, other) | {
            "year": np.arange(summary["years"]),
            "location": list(base.locations),
            "age": ages,
            "entry_year": np.arange(1 - len(ages), summary["years"]),
            "age_at_surprise": ages[1:],
            "tenure": ["renter", "owner"],
            "sweep": np.arange(summary["sweeps"]) + 1,
        }

    @property
    def path(self) -> pd.DataFrame:
        """A row for each year and location."""
        table = self._table("path")
        return table[_FIRST + sorted(set(table) - set(_FIRST))]

    @property
    def economy(self) -> pd.DataFrame:
        """A row for each year. `tfr` is the period's."""
        return self._table("economy")

    @property
    def cohorts(self) -> pd.DataFrame:
        """Each cohort's completed fertility and welfare, by its year of entry, which is negative for those
        alive at 0.
        """
        return self._table("cohorts")

    @property
    def living(self) -> pd.DataFrame:
        """The welfare of those alive at the surprise, by age, location and tenure."""
        return self._table("living")

    @property
    def skills(self) -> pd.DataFrame:
        """A row for each year and skill. `tfr` is the period's. The table of a mechanism that is off is empty."""
        return self._table("skills")

    @property
    def skills_by_location(self) -> pd.DataFrame:
        """A row for each year, location and skill."""
        return self._table("skills_by_location")

    @property
    def cohorts_by_skill(self) -> pd.DataFrame:
        """As `cohorts`, for the members who have each skill."""
        return self._table("cohorts_by_skill")

    @property
    def sectors(self) -> pd.DataFrame:
        """A row for each year and sector."""
        return self._table("sectors")

    @property
    def sectors_by_location(self) -> pd.DataFrame:
        """A row for each year, location and sector."""
        return self._table("sectors_by_location")

    @property
    def commuting(self) -> pd.DataFrame:
        """Working-age households by year, residence and workplace, per household of the whole economy."""
        return self._table("commuting")

    @property
    def pyramid(self) -> xr.DataArray:
        """Households by year, age and location."""
        import xarray as xr

        return xr.DataArray(
            self._arrays["pyramid"].copy(), {axis: self._axes[axis] for axis in _AXES["pyramid"]}, _AXES["pyramid"]
        )

    @property
    def plot(self) -> TransitionPlots:
        """Pictures: path, map, locations, economy, skills, sectors, fertility, welfare(_by_skill) and pyramid."""
        from natalis.transitions.plots import TransitionPlots

        before = self._summary.get("base", {}).get("locations", {})
        return TransitionPlots(self._arrays, self._axes, coordinates(self.base, self.other), before)

    def cohort(self, entry_year: int) -> pd.DataFrame:
        """One cohort's profiles, over the ages that it spends on the path."""
        if entry_year not in (known := self._axes["entry_year"]):
            raise InputError(
                f"entry_year = {entry_year!r} is out of range. Give a year from {known[0]} to {known[-1]}."
            )
        table = self._table("ages").reset_index()
        return table[table.year - table.age + self.base.life.entry_age == entry_year].set_index("age")

    def summary(self) -> dict[str, Any]:
        """What transition.json holds."""
        return deepcopy(self._summary)

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write a CSV file of each table, such as path.csv, and transition.h5, transition.json and transition.html."""
        from natalis.transitions.report import transition_report

        path = files.make_folder(folder)
        tables = [name for name in _groups(self.base, self.other) if name not in ("pyramid", "ages", "residuals")]
        contents: dict[str, files.Content] = {f"{name}.csv": as_csv(getattr(self, name)) for name in tables}
        contents |= {
            "transition.h5": self._write,
            "transition.html": transition_report(self.base, self.other, self._summary, self.plot, self._blocks()),
        }
        files.write_together(path, contents | {"transition.json": files.to_json(self._summary)})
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
                put(file, name, values, units, *_AXES[name.split("/")[0]])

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
        return cls(base, other, {name: file[name][()] for name in names}, files.from_json(file["summary"].asstr()[()]))

    def _table(self, group: str) -> pd.DataFrame:
        import pandas as pd

        axes = _AXES[require_known(group, "a table", list(_AXES))]
        index = pd.MultiIndex.from_product([self._axes.get(axis, []) for axis in axes], names=axes)
        columns = {
            name.split("/")[1]: self._arrays[name].ravel()
            for name in sorted(self._arrays)
            if name.startswith(f"{group}/")
        }
        return pd.DataFrame(columns, index if len(axes) > 1 else index.get_level_values(0), copy=True)

    def _blocks(self) -> list[str | Table]:
        summary, arrays, last = self._summary, self._arrays, self._summary["years"] - 1
        keys = ("population", "tfr", "ownership_rate", "pension", *["interest_rate"] * bool(Capital.of(self.base)))
        names = self._axes["location"][:3]
        columns = [*(arrays[f"economy/{key}"] for key in keys), *arrays["path/price"].T[:3]]
        rows = [
            [str(t), *(number(column[t]) for column in columns), f"{arrays['cohorts/welfare'][t - last - 1]:+.2%}"]
            for t in sorted({min(t, last) for t in (0, 1, 5, 10, 25, 50, 100, last)})
        ]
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
    """Those of `_AXES` that the path has."""
    lacking = {"skill", "sector", "workplace"} - set(_axes_of_mechanisms(base, other))
    return [name for name, axes in _AXES.items() if lacking.isdisjoint(axes)]


def open_transition(path: str | os.PathLike[str]) -> Transition:
    """Read a saved path, from its folder or its transition.h5."""
    from natalis.storage import hdf5

    file = Path(path).expanduser()
    return hdf5.read(file / "transition.h5" if file.is_dir() else file, FORMAT, FORMAT_VERSION, Transition._read)
