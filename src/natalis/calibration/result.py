"""The result of `natalis.calibrate`: the fit, what it says of the parameters, and its files."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.optimize import lsq_linear

from natalis.calibration import misses
from natalis.calibration.observed import Observed
from natalis.calibration.opening import calibration_opening
from natalis.display.blocks import Printable, Table, figure_table, number
from natalis.display.export import as_csv
from natalis.household.space import Array
from natalis.solution.solution import Solution
from natalis.storage import files

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_WEAK = 0.25  # a standard error above this share of the distance between the bounds
_EDGE = 2e-3  # an estimate within this share of that distance from a bound is at it
_UNSETTLED = 0.1  # standard errors from where the slopes put the minimum


def gauss_newton(jacobian: Array, gaps: Array, theta: Array, bounds: Array) -> tuple[Array, Array]:
    """The linearised problem's best step within the bounds: its change in the gaps, and the bounds that stop it.

    The norm of the first is the length of the step in standard errors. The second is −1, 0 or 1 for each parameter.
    """
    low, high = bounds
    scaled = jacobian * (high - low)
    # A moment that nothing moves is left out, since the solver's tolerances are relative to the loss.
    best = lsq_linear(scaled, -gaps * scaled.any(axis=1), (bounds - theta) / (high - low), "bvls", tol=1e-14)
    return scaled @ best.x, best.active_mask


def _response(jacobian: Array, widths: Array) -> Array:
    """The pseudo-inverse, in which a direction that the moments cannot see gets a huge standard error, not none."""
    left, strengths, right = np.linalg.svd(jacobian * widths, full_matrices=False)
    return widths[:, None] * (right.T / np.maximum(strengths, 1e-9)) @ left.T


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
        ends, theta = np.reshape(list(bounds.values()), (-1, 2)).T, np.array([self.scenario[key] for key in bounds])
        widths, gaps = ends[1] - ends[0], np.array([row["gap"] for row in self._fit.values()])
        change, stopped = gauss_newton(jacobian, gaps, theta, ends) if bounds else (np.zeros(0), np.zeros(0))
        at_low, at_high = np.abs(ends - theta) < _EDGE * widths
        held = (at_low & (stopped < 0)) | (at_high & (stopped > 0))
        self._sensitivity: Array = np.zeros(jacobian.T.shape)
        self._sensitivity[~held] = _response(jacobian[:, ~held], widths[~held])
        errors = np.where(held, np.nan, np.linalg.norm(self._sensitivity, axis=1)).tolist()
        # A bound is no evidence, so identification is judged with every parameter free.
        weak = np.linalg.norm(_response(jacobian, widths), axis=1) > _WEAK * widths
        self._parameters = {
            key: {
                "estimate": self.scenario[key],
                "standard_error": error,
                "low": float(low),
                "high": float(high),
            }
            for (key, (low, high)), error in zip(bounds.items(), errors, strict=True)
        }
        self._inversion = misses.largest(solution, observed) if observed else {}
        self._remarks = list(misses.remarks(solution, observed, self._inversion)) if observed else []
        notes = [*notes, *(misses.cautions(solution, observed) if observed else ())]
        self.warnings = [*notes, *self._cautions(float(np.linalg.norm(change)), weak, held, (at_low | at_high) & ~held)]

    @property
    def fit(self) -> pd.DataFrame:
        """Each moment's target, model value, standard error, and gap in standard errors."""
        table = figure_table(self._fit).reindex(columns=["target", "model", "error", "gap"])
        return table.rename_axis("moment")

    @property
    def parameters(self) -> pd.DataFrame:
        """Each estimate with its standard error, which takes the moments as independent, and its bounds.

        A parameter that a bound holds has NaN, and the others' standard errors take it as fixed.
        """
        return figure_table(self._parameters).rename_axis("parameter")

    @property
    def sensitivity(self) -> pd.DataFrame:
        """How far each estimate (row) moves if a target (column) rises by one standard error. Binding bounds hold."""
        rows = {
            key: dict(zip(self._fit, row, strict=True))
            for key, row in zip(self._parameters, self._sensitivity.tolist(), strict=True)
        }
        return figure_table(rows).rename_axis("parameter")

    def plot(self, ax: Axes | None = None) -> Axes:
        """The gap of each moment."""
        from natalis.display.style import axes, draw_bars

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
        from natalis.display.page import page
        from natalis.solution.report import places_of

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
        opening = calibration_opening(self.solution, self._fit, self._parameters, self._inversion, self.warnings)
        places = places_of(self.solution)
        contents["calibration.html"] = page(
            self.scenario.name, sections, pictures, toml, opening=opening, places=places
        )
        contents |= {"calibrated.toml": files.resolved(toml), "calibration.json": files.to_json(self.summary())}
        files.write_together(path, contents)
        return path

    def _cautions(self, distance: float, weak: Array, held: Array, near: Array) -> list[str]:
        keys = np.array(list(self._parameters), dtype=object)
        missed = [name for name, row in self._fit.items() if abs(row["gap"]) > 3]
        cautions: dict[str, Any] = {
            "Weakly identified (with all parameters free, a standard error over a quarter of the range): {}. "
            "Add moments, or fix them.": keys[weak],
            "At a bound that binds, and so without a standard error: {}. "
            "The other standard errors and the sensitivities hold these fixed.": keys[held],
            "At a bound or close to one, where a standard error may mean little: {}.": keys[near],
            "Missed by over 3 standard errors: {}. The standard errors assume that the model is right.": missed,
        }
        unsettled = (
            f"The estimate is unsettled: the slopes put the minimum {distance:.2g} standard errors away. "
            "Run it again from calibrated.toml, on a finer grid or with more starts."
        )
        found = [text.format(", ".join(names)) for text, names in cautions.items() if len(names)]
        return [unsettled] * (distance > _UNSETTLED) + found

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
        blocks += self._remarks
        return [*blocks, *(f"Warning: {message}" for message in (*self.warnings, *self.solution.warnings))]
