"""The result of `natalis.calibrate`: the fit, what it says of the parameters, and its files."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from natalis.equilibrium.inversion import Observed
from natalis.household.space import Array
from natalis.results import files
from natalis.results.export import as_csv
from natalis.results.solution import Solution
from natalis.results.tables import Printable, Table, figure_table, number

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_WEAK = 0.25  # a standard error above this share of the distance between the bounds


class Calibration(Printable):
    """`scenario` is the calibrated one, and `solution` its equilibrium."""

    def __init__(
        self,
        solution: Solution,
        moments: dict[str, tuple[float, float, float]],
        bounds: dict[str, Array],
        jacobian: Array,
        observed: Observed | None,
        notes: list[str],
    ) -> None:
        self.solution, self.scenario = solution, solution.scenario
        self._fit = {
            name: {"target": value, "model": model, "error": error, "gap": (model - value) / error}
            for name, (value, error, model) in moments.items()
        }
        # A direction that the moments cannot see gets a huge standard error, not none.
        widths = np.array([high - low for low, high in bounds.values()])
        left, strengths, right = np.linalg.svd(jacobian * widths, full_matrices=False)
        self._sensitivity = widths[:, None] * (right.T / np.maximum(strengths, 1e-9)) @ left.T
        self._parameters = {
            key: {
                "estimate": self.scenario[key],
                "standard_error": float(error),
                "low": float(low),
                "high": float(high),
            }
            for (key, (low, high)), error in zip(bounds.items(), np.linalg.norm(self._sensitivity, axis=1), strict=True)
        }
        self._inversion = self._misses(observed) if observed else {}
        self.warnings = [*notes, *self._cautions()]

    @property
    def fit(self) -> pd.DataFrame:
        """Each moment's target, model value, standard error, and gap in standard errors."""
        table = figure_table(self._fit).reindex(columns=["target", "model", "error", "gap"])
        return table.rename_axis("moment")

    @property
    def parameters(self) -> pd.DataFrame:
        """Each estimate with its standard error, which takes the moments as independent, and its bounds."""
        return figure_table(self._parameters).rename_axis("parameter")

    @property
    def sensitivity(self) -> pd.DataFrame:
        """How far each estimate (row) moves if a target (column) rises by one standard error."""
        rows = {
            key: dict(zip(self._fit, row, strict=True))
            for key, row in zip(self._parameters, self._sensitivity.tolist(), strict=True)
        }
        return figure_table(rows).rename_axis("parameter")

    def plot(self, ax: Axes | None = None) -> Axes:
        """The gap of each moment."""
        from natalis.results.plots.style import axes, draw_bars

        return draw_bars(
            axes(ax, "Model less target (standard errors)", "Moment"), {k: row["gap"] for k, row in self._fit.items()}
        )

    def summary(self) -> dict[str, Any]:
        """What calibration.json holds."""
        loss = sum(row["gap"] ** 2 for row in self._fit.values())
        parts = {"loss": loss, "fit": self._fit, "parameters": self._parameters, "inversion": self._inversion}
        return parts | {"warnings": self.warnings, "solution": self.solution.summary()}

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write calibrated.toml, the three tables as CSV, calibration.json and calibration.html."""
        from natalis.results.report import page

        path, plot, toml = files.make_folder(folder), self.solution.plot, self.scenario.to_toml()
        pictures: dict[str, Any] = {"Fit": self.plot} if self._fit else {}
        pictures |= {"Ownership by location": plot.profiles, "Births by age": plot.births}
        moved = [
            [key, *(number(x, 2) for x in row)] for key, row in zip(self._parameters, self._sensitivity, strict=True)
        ]
        sections: dict[str, Any] = {"Fit": self._blocks(), "The calibrated economy": self.solution._blocks()}
        sections |= (
            {"Change in each estimate per standard error of a target": [Table(["", *self._fit], moved)]}
            if moved
            else {}
        )
        contents = {f"{name}.csv": as_csv(getattr(self, name)) for name in ("fit", "parameters", "sensitivity")}
        contents |= {"calibration.html": page("natalis calibration", sections, pictures, toml)}
        contents |= {"calibrated.toml": files.resolved(toml), "calibration.json": files.to_json(self.summary())}
        files.write_together(path, contents)
        return path

    def _misses(self, observed: Observed) -> dict[str, float]:
        """The largest relative distance between the data and the solution, for each kind of data."""
        totals, local = self.solution._totals, self.solution._figures.locations.values()
        wanted = {
            "population_share": observed.population,
            "wage": observed.wage,
            "price": observed.price,
            "tfr": observed.tfr,
        }
        pairs = {key: (np.array([own[key] for own in local]), data) for key, data in wanted.items() if data is not None}
        if (flows := observed.flows) is not None:
            moves = totals.yearly(totals.ledger.moves)
            pairs |= {
                "two_way_flows": (np.sqrt(moves * moves.T), np.sqrt(flows * flows.T)),
                "one_way_flows": (moves, flows),
            }
        return {
            key: float(np.abs(model[data > 0] / data[data > 0] - 1).max(initial=0))
            for key, (model, data) in pairs.items()
        }

    def _cautions(self) -> list[str]:
        rows = self._parameters.items()
        weak = [key for key, row in rows if row["standard_error"] > _WEAK * (row["high"] - row["low"])]
        edge = [
            k
            for k, r in rows
            if min(r["estimate"] - r["low"], r["high"] - r["estimate"]) < 2e-3 * (r["high"] - r["low"])
        ]
        missed = [name for name, row in self._fit.items() if abs(row["gap"]) > 3]
        cautions = {
            "Weakly identified (standard error over a quarter of the range): {}. Add moments, or fix them.": weak,
            "At a bound, where a standard error means little: {}.": edge,
            "Missed by over 3 standard errors: {}. The standard errors assume that the model is right.": missed,
        }
        return [text.format(", ".join(names)) for text, names in cautions.items() if names]

    def _blocks(self) -> list[str | Table]:
        blocks: list[str | Table] = []
        for label, rows in (("moment", self._fit), ("parameter", self._parameters)):
            if rows:
                header = [label, *next(iter(rows.values()))]
                blocks.append(Table(header, [[name, *map(number, row.values())] for name, row in rows.items()]))
        if self._inversion:
            blocks.append(
                Table(["inverted data", "largest relative miss"], [[k, f"{x:.1e}"] for k, x in self._inversion.items()])
            )
        if self._inversion.get("one_way_flows", 0) > 1e-4:
            blocks.append("Net migration follows from the balanced path, not from the data: see inversion.net_flows.")
        return [*blocks, *(f"Warning: {message}" for message in (*self.warnings, *self.solution.warnings))]
