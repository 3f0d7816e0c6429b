"""The result of `natalis.compare`: its tables, pictures and files."""

from __future__ import annotations

import os
from copy import deepcopy
from math import isnan, nan
from pathlib import Path
from typing import TYPE_CHECKING, Any

from natalis.display.blocks import Printable, Table, figure_table, keyed, number, with_error
from natalis.display.export import as_csv, as_latex
from natalis.scenario.keys import leaves
from natalis.scenario.optional import Education, Schooling
from natalis.scenario.schema import economic_keys, stamped
from natalis.solution.extrapolation import Extrapolated, Extrapolation
from natalis.solution.figures import Figures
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
_HELD_NOTE = " Schooling is not scaled either, and other parents' schooling and the children's values stay the base's."
_SHOWN = {
    "locations": ("population_share", "price", "tfr", "ownership_rate"),
    "skills": ("entry_share", "tfr", "earnings", "ownership_rate"),
    "sectors": ("output", "employment_share", "exports", "imports"),
}


class Comparison(Extrapolated, Printable):
    """`base` and `other` are the two solutions."""

    def __init__(self, base: Solution, other: Solution, data: dict[str, Any]) -> None:
        self.base, self.other, self._data = base, other, data
        self._extrapolation = Extrapolation.from_summary(Figures({}, {}, {}, {}), data)

    @property
    def economy(self) -> pd.DataFrame:
        """Each figure in both economies, the change, and the grid error of the change."""
        return figure_table(self._data["economy"])

    @property
    def locations(self) -> pd.DataFrame:
        """The same by location and figure."""
        return self._by("locations")

    @property
    def skills(self) -> pd.DataFrame:
        """The same by skill and figure. It is empty if neither economy has skills."""
        return self._by("skills")

    @property
    def sectors(self) -> pd.DataFrame:
        """The same by sector and figure. It is empty if neither economy has sectors."""
        return self._by("sectors")

    @property
    def tfr_decomposition(self) -> pd.Series:
        """The change in TFR as within, composition, covariance and remainder."""
        return figure_table({"tfr": self._data["tfr_decomposition"]}).loc["tfr"]

    @property
    def channels(self) -> pd.DataFrame:
        """Each change as the direct effect, and what prices, wages, taxes, demography, peers and prospects add."""
        return figure_table(self._data["channels"])

    @property
    def welfare(self) -> pd.DataFrame:
        """Consumption equivalents, as shares, with a row for each location and a column for each type."""
        return self._welfare("type")

    @property
    def welfare_by_skill(self) -> pd.DataFrame:
        """The same with a column for each skill that both economies have."""
        return self._welfare("skill")

    @property
    def fixed_fertility(self) -> pd.DataFrame | None:
        """`economy` with fertility choices held at the base's, or None if that has no equilibrium."""
        return figure_table(self._data["fixed_fertility"]["economy"]) if self._data["fixed_fertility"] else None

    @property
    def plot(self) -> ComparisonPlots:
        """Pictures: profiles, map, locations, scatter, skills, sectors, tfr_decomposition, channels and welfare."""
        from natalis.experiments.plots import ComparisonPlots

        return ComparisonPlots(self.base, self.other, self._data)

    def summary(self) -> dict[str, Any]:
        """What comparison.json holds."""
        return deepcopy(self._data) | {"changed_keys": self._changed_keys(), "welfare_note": self._welfare_note()}

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write comparison.json, comparison.html, the tables as CSV and the first as LaTeX, and both scenarios."""
        from natalis.experiments.comparison_report import comparison_report

        path = files.make_folder(folder)
        contents = {
            "comparison.html": comparison_report(self.base, self.other, self._data, self._blocks()),
            "comparison.csv": as_csv(self.economy),
            "comparison.tex": as_latex(self.economy),
            **{f"{name}.csv": as_csv(self._by(name)) for name in _SHOWN if name in self._data},
            "base.resolved.toml": files.resolved(stamped(self.base.scenario)),
            "other.resolved.toml": files.resolved(stamped(self.other.scenario)),
            "comparison.json": files.to_json(self.summary()),
        }
        files.write_together(path, contents, outdated=("skills.csv", "sectors.csv"))
        return path

    def _by(self, table: str) -> pd.DataFrame:
        return figure_table(self._data.get(table, {}), table[:-1])

    def _welfare(self, axis: str) -> pd.DataFrame:
        welfare = self._data["welfare"]
        overall, local = (welfare.get(key, {}) for key in (f"by_{axis}", f"by_location_and_{axis}"))
        rows = {name: {"": own, **local.get(name, {})} for name, own in welfare["by_location"].items()}
        table = figure_table(rows).set_axis(["all", *overall], axis=1)  # a skill may be called "all" too
        table.loc["(all)"] = [welfare["overall"], *overall.values()]
        return table.rename_axis(index="location", columns=axis)

    def _welfare_note(self) -> str:
        return WELFARE_NOTE + _HELD_NOTE * any(table.of(self.base.scenario) for table in (Schooling, Education))

    def _changed_keys(self) -> list[str]:
        old, new = (leaves(economic_keys(each.scenario)) for each in (self.base, self.other))
        return [key for key in old | new if old.get(key) != new.get(key)]

    def _blocks(self) -> list[str | Table]:
        data, changed = self._data, self._changed_keys()
        fixed, welfare = (data["fixed_fertility"] or {"economy": {}})["economy"], data["welfare"]

        def change(row: dict[str, float] | None) -> str:
            return with_error(row["change"], row["grid_error"]) if row else "-"

        def extrapolated(key: str) -> str:
            return with_error(data["extrapolated"][key], data["extrapolated_error"][key])

        def by(table: str) -> Table:
            gains = welfare.get(f"by_{table[:-1]}", {})
            rows = [
                [name, *(change(own[key]) for key in _SHOWN[table]), *[_percent(gains.get(name, nan))] * bool(gains)]
                for name, own in data[table].items()
            ]
            keys = [*_SHOWN[table], *["welfare"] * bool(gains)]
            return Table(["change in", *(keyed(key, table[:-1]) for key in keys)], rows)

        main = [
            [
                keyed(key),
                number(row["base"]),
                number(row["other"]),
                change(row),
                extrapolated(key),
                change(fixed.get(key)),
            ]
            for key, row in data["economy"].items()
        ]
        parts = [[keyed(key), *(number(x, 3) for x in own.values())] for key, own in data["channels"].items()]
        return [
            f"Changed: {', '.join(changed[:8]) or 'nothing'}" + f", and {len(changed) - 8} more" * (len(changed) > 8),
            Table(["figure", "base", "other", "change ± grid error", "extrapolated", "with fertility held"], main),
            *self.extrapolation_doubts,
            *(by(table) for table in _SHOWN if table in data),
            Table(
                ["change in", *data["tfr_decomposition"]],
                [[keyed("tfr"), *map(number, data["tfr_decomposition"].values())]],
            ),
            Table(["change in", *data["channels"]["tfr"]], parts),
            f"Welfare of entrants: {welfare['overall']:+.3%} ± {welfare['grid_error']:.3%}. {self._welfare_note()}",
            *data["notes"],
        ]


def _percent(gain: float) -> str:
    return "-" if isnan(gain) else f"{gain:+.3%}"
