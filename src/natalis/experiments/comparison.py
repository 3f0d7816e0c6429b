"""The result of `natalis.compare`: its tables, pictures and files."""

from __future__ import annotations

import os
from copy import deepcopy
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from natalis.display.blocks import Printable, Table, figure_table, number, with_error
from natalis.display.export import as_csv, as_latex
from natalis.scenario.keys import leaves
from natalis.solution.solution import Solution
from natalis.storage import files

if TYPE_CHECKING:
    import pandas as pd

    from natalis.experiments.plots import ComparisonPlots

WELFARE_NOTE = (
    "Welfare is the rise in the surplus over needs, of both consumption and housing and at every age, that "
    "would make an "
    "entrant of the base as well off as one of the other economy. The warm glow and the tastes for children and places "
    "are not scaled. It compares entrants per head on two balanced paths: the people born differ, their number gets no "
    "weight, and the transition is left out."
)


class Comparison(Printable):
    """`base` and `other` are the two solutions."""

    def __init__(self, base: Solution, other: Solution, data: dict[str, Any]) -> None:
        self.base, self.other, self._data = base, other, data

    @property
    def economy(self) -> pd.DataFrame:
        """Each figure in both economies, the change, and the grid error of the change."""
        return figure_table(self._data["economy"])

    @property
    def locations(self) -> pd.DataFrame:
        """The same by location and figure."""
        return figure_table(self._data["locations"], "location")

    @property
    def tfr_decomposition(self) -> pd.Series:
        """The change in TFR as within, composition, covariance and remainder."""
        return figure_table({"tfr": self._data["tfr_decomposition"]}).loc["tfr"]

    @property
    def channels(self) -> pd.DataFrame:
        """Each change as the direct effect, and what prices, wages, taxes and demography add."""
        return figure_table(self._data["channels"])

    @property
    def welfare(self) -> pd.DataFrame:
        """Consumption equivalents, as shares, with a row for each location and a column for each type."""
        welfare = self._data["welfare"]
        rows = {
            name: {"all": own, **welfare["by_location_and_type"][name]} for name, own in welfare["by_location"].items()
        }
        table = figure_table(rows).rename_axis(index="location", columns="type")
        table.loc["(all)"] = [welfare["overall"], *welfare["by_type"].values()]
        return table

    @property
    def fixed_fertility(self) -> pd.DataFrame | None:
        """`economy` with fertility choices held at the base's, or None if that has no equilibrium."""
        return figure_table(self._data["fixed_fertility"]["economy"]) if self._data["fixed_fertility"] else None

    @property
    def plot(self) -> ComparisonPlots:
        """Pictures: profiles, locations, tfr_decomposition, channels and welfare."""
        from natalis.experiments.plots import ComparisonPlots

        return ComparisonPlots(self.base, self.other, self._data)

    def summary(self) -> dict[str, Any]:
        """What comparison.json holds."""
        return deepcopy(self._data) | {"changed_keys": self._changed_keys(), "welfare_note": WELFARE_NOTE}

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write comparison.json, comparison.html, the table as CSV and LaTeX, and both scenarios."""
        from natalis.display.page import page

        plot, path = self.plot, files.make_folder(folder)
        pictures: dict[str, Any] = {
            "Change in TFR": plot.tfr_decomposition,
            "Channels of the change in TFR": plot.channels,
            "Births by age": partial(plot.profiles, "fertility"),
            "Ownership by age": plot.profiles,
            "Change in TFR by location": plot.locations,
            "Change in price by location": partial(plot.locations, "price"),
            "Welfare of entrants": plot.welfare,
        }
        contents = {
            "comparison.html": page("natalis comparison", {"Figures": self._blocks()}, pictures),
            "comparison.csv": as_csv(self.economy),
            "comparison.tex": as_latex(self.economy),
            "locations.csv": as_csv(self.locations),
            "base.resolved.toml": files.resolved(self.base.scenario.to_toml()),
            "other.resolved.toml": files.resolved(self.other.scenario.to_toml()),
            "comparison.json": files.to_json(self.summary()),
        }
        files.write_together(path, contents)
        return path

    def _changed_keys(self) -> list[str]:
        old, new = (leaves(each.scenario.to_dict()) for each in (self.base, self.other))
        return [key for key in old | new if old.get(key) != new.get(key)]

    def _blocks(self) -> list[str | Table]:
        data, changed = self._data, self._changed_keys()
        fixed, welfare = (data["fixed_fertility"] or {"economy": {}})["economy"], data["welfare"]
        local = ("population_share", "price", "tfr", "ownership_rate")

        def change(row: dict[str, float] | None) -> str:
            return with_error(row["change"], row["grid_error"]) if row else "-"

        main = [
            [key, number(row["base"]), number(row["other"]), change(row), change(fixed.get(key))]
            for key, row in data["economy"].items()
        ]
        places = [
            [name, *(change(own[key]) for key in local), f"{welfare['by_location'][name]:+.3%}"]
            for name, own in data["locations"].items()
        ]
        parts = [[key, *(number(x, 3) for x in own.values())] for key, own in data["channels"].items()]
        return [
            f"Changed: {', '.join(changed[:8]) or 'nothing'}" + f", and {len(changed) - 8} more" * (len(changed) > 8),
            Table(["figure", "base", "other", "change ± grid error", "with fertility held"], main),
            Table(["change in", *local, "welfare"], places),
            Table(["", *data["tfr_decomposition"]], [["tfr", *map(number, data["tfr_decomposition"].values())]]),
            Table(["change in", *data["channels"]["tfr"]], parts),
            f"Welfare of entrants: {welfare['overall']:+.3%} ± {welfare['grid_error']:.3%}. {WELFARE_NOTE}",
            *data["notes"],
        ]
