"""A study of grid error: the same economy on a ladder of grids."""

from __future__ import annotations

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from natalis.display.blocks import Printable, Table, figure_table, keyed, number
from natalis.display.labels import label
from natalis.equilibrium.ladder import drift_matters, regrid, sizes
from natalis.equilibrium.outcome import Pass
from natalis.errors import NoEquilibriumError, require_known
from natalis.household.memory import require_memory
from natalis.household.space import Array, house_knots
from natalis.scenario.files import GridSource, Source, as_scenario
from natalis.scenario.schema import Scenario
from natalis.solution.figures import Figures
from natalis.solution.solution import Solution
from natalis.solving.convergence_opening import convergence_opening
from natalis.solving.solve import attempt
from natalis.storage import files

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

AXES = ("wealth_points", "steps_per_year", "house_refinement")
_REGULAR_ORDERS = (0.6, 2.2)
_ROUGH_RESIDUAL = 1e-3  # accepted where hard tenure choice leaves no exact root


class Extrapolation(NamedTuple):
    """Arrays over figures."""

    limit: Array
    doubt: Array  # how far the limit itself may be off
    order: Array
    regular: Array


def extrapolate(values: Array, noise: Array) -> Extrapolation:
    """From figures on at least three grids, each twice as fine as the last. Axes (grid, figure).

    The limit assumes first order, and the doubt covers the observed order. Changes within `noise` count as none.
    """
    changes = np.diff(values, axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        orders = np.log2(changes[:-1] / changes[1:])
        steady = np.abs(orders[-1] - orders[0]) <= 0.6
    last, settled = changes[-1], (np.abs(changes[-2:]) <= noise).all(axis=0)
    in_range = (orders[-1] >= _REGULAR_ORDERS[0]) & (orders[-1] <= _REGULAR_ORDERS[1])
    regular = in_range & steady & ~settled
    # Diffusion across a kink gives errors of order 1/2, so allow for that until first order has been seen twice.
    order = np.where((orders.min(axis=0) > 0.85) & (len(orders) > 1) & regular, orders[-1], 0.5)
    at_observed_order = last / (2**order - 1)
    doubt = np.where(
        regular,
        1.3 * np.abs(at_observed_order - last) + 0.3 * np.abs(last),
        np.maximum(4 * np.abs(last), np.abs(changes[-2])),
    )
    order = np.where(np.isfinite(orders[-1]) & ~settled, orders[-1], np.nan)
    return Extrapolation(values[-1] + last * regular, doubt + noise, order, regular | settled)


class Ladder(NamedTuple):
    factors: list[float]
    grids: list[tuple[int, int, int]]
    values: Array  # (grid, figure)
    fit: Extrapolation

    @property
    def shift(self) -> Array:
        """From the scenario's grid to the limit along this ladder."""
        return self.fit.limit - self.values[self.factors.index(1)]


class Convergence(Printable):
    """The result of `natalis.converge`."""

    def __init__(self, solution: Solution, ladders: dict[str, Ladder], notes: list[str]) -> None:
        self.solution, self._ladders, self._notes = solution, ladders, notes
        together, value = ladders["all"], solution._figures.vector()
        shift, doubt = together.shift, together.fit.doubt
        if "house_refinement" in ladders and together.grids[0][2] == together.grids[-1][2]:
            shift, doubt = shift + ladders["house_refinement"].shift, doubt + ladders["house_refinement"].fit.doubt
        self._errors = {axis: np.abs(own.shift) + own.fit.doubt for axis, own in ladders.items() if axis != "all"}
        largest = np.array(list(self._errors))[np.nan_to_num(list(self._errors.values())).argmax(axis=0)]
        columns = {"value": value, "limit": value + shift, "error": np.abs(shift) + doubt, "order": together.fit.order}
        columns |= {"regular": together.fit.regular, "refine": largest, "values": together.values.T}
        columns |= {f"error_{axis}": error for axis, error in self._errors.items()}
        rows = zip(*(column.tolist() for column in columns.values()), strict=True)
        self._rows = solution._figures.like([dict(zip(columns, row, strict=True)) for row in rows])

    @property
    def economy(self) -> pd.DataFrame:
        """For each figure its value, limit, error bound, observed order, and the axis that matters most."""
        return figure_table(self._rows.economy)

    @property
    def locations(self) -> pd.DataFrame:
        """The same by location and figure."""
        return figure_table(self._rows.locations, "location")

    @property
    def skills(self) -> pd.DataFrame:
        """The same by skill and figure. It is empty without skills."""
        return figure_table(self._rows.skills, "skill")

    @property
    def sectors(self) -> pd.DataFrame:
        """The same by sector and figure. It is empty without sectors."""
        return figure_table(self._rows.sectors, "sector")

    @property
    def refine(self) -> str:
        """The grid key that accounts for the largest share of the errors of the economy's figures."""
        errors = np.nan_to_num([error[: len(self._rows.economy)] for error in self._errors.values()])
        return list(self._errors)[int((errors / (errors.sum(axis=0) + 1e-300)).sum(axis=1).argmax())]

    def plot(self, figure: str = "tfr", ax: Axes | None = None) -> Axes:
        """A figure against the grid spacing along each ladder, with the limit at spacing 0."""
        from natalis.display.style import axes, draw_lines

        require_known(figure, "a figure", list(self._rows.economy))
        place, row = list(self._rows.economy).index(figure), self._rows.economy[figure]
        title = "Limit and its doubt at 0" if row["regular"] else "Not regular: finest value and its doubt at 0"
        ax = axes(ax, "Grid spacing (1 = the scenario's)", str(label(figure)), title)
        lines = {name: (1 / np.array(own.factors), own.values[:, place]) for name, own in self._ladders.items()}
        draw_lines(ax, lines, marker="o", markersize=4)
        ax.errorbar(0, row["limit"], row["error"] - abs(row["limit"] - row["value"]), fmt="D", color="black", capsize=4)
        return ax

    def summary(self) -> dict[str, Any]:
        """What convergence.json holds."""

        def describe(ladder: Ladder) -> dict[str, Any]:
            parts = {"values": ladder.values.T, **{k: v for k, v in ladder.fit._asdict().items() if k != "doubt"}}
            rows = [
                dict(zip(parts, row, strict=True)) for row in zip(*(p.tolist() for p in parts.values()), strict=True)
            ]
            grids = [dict(zip(AXES, grid, strict=True)) for grid in ladder.grids]
            return {"grids": grids, "economy": self._rows.like(rows).economy}

        ladders = {name: describe(ladder) for name, ladder in self._ladders.items()}
        return self._rows.tables() | {"refine": self.refine, "notes": self._advice(), "ladders": ladders}

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write convergence.json and convergence.html."""
        from natalis.display.page import page

        scenario, rows = self.solution.scenario, self._rows.economy
        pictures = {
            f"{label(key).name} ({key})": partial(self.plot, key)
            for key, row in rows.items()
            if np.ptp(row["values"]) > 1e-9
        }
        points = [grid[0] for grid in self._ladders["all"].grids]
        opening = convergence_opening(self.solution, rows, points, self.refine, self._notes)
        report = page(scenario.name, {"Figures": self._blocks()}, pictures, scenario.to_toml(), opening=opening)
        path = files.make_folder(folder)
        files.write_together(path, {"convergence.json": files.to_json(self.summary()), "convergence.html": report})
        return path

    def _advice(self) -> list[str]:
        advice = [f"Refine grid.{self.refine} first."]
        if irregular := [key for key, row in self._rows.economy.items() if not row["regular"]]:
            advice.append(
                f"Not yet regular enough to extrapolate: {', '.join(irregular)}. "
                "Their limit is the finest value, and their error is widened."
            )
        return [*advice, *self._notes, *(f"Warning: {message}" for message in self.solution.warnings)]

    def _blocks(self) -> list[str | Table]:
        grids, rows = [" x ".join(map(str, grid)) for grid in self._ladders["all"].grids], self._rows.economy.items()
        return [
            "On each grid (wealth points x steps a year x house refinement):",
            Table(["figure", *grids], [[keyed(key), *(number(x, 5) for x in row["values"])] for key, row in rows]),
            Table(
                ["figure", "value", "limit", "error", "order", "refine"],
                [
                    [
                        keyed(key),
                        number(r["value"], 5),
                        number(r["limit"], 5),
                        number(r["error"], 2),
                        number(r["order"], 2),
                        r["refine"],
                    ]
                    for key, r in rows
                ],
            ),
            *self._advice(),
        ]


def converge(scenario: Scenario | Source, *, grid: GridSource | None = None) -> Convergence:
    """Solve on grids from half to four times as fine, with all axes together and with each alone."""
    return study(as_scenario(scenario, grid))


def study(scenario: Scenario, progress: Callable[[Pass], None] | None = None) -> Convergence:
    own = sizes(scenario)
    require_memory(regrid(scenario, 4 * own[0], 4 * own[1], own[2]))
    solved: dict[tuple[int, int, int], Solution] = {}
    notes: list[str] = []

    def solve_on(grid: tuple[int, int, int]) -> Figures:
        if grid not in solved:
            nearest = min(solved, key=lambda other: np.abs(np.log(np.divide(other, grid))).sum(), default=None)
            start = solved[nearest] if nearest else None
            try:
                solved[grid] = attempt(regrid(scenario, *grid), start, progress=progress, grid_error=not solved)
            except NoEquilibriumError as error:
                rough = error.solution
                if (
                    rough is None
                    or not rough.residual < _ROUGH_RESIDUAL
                    or rough.residual <= rough._equilibrium.tolerance
                ):
                    raise NoEquilibriumError(
                        f"On the grid {dict(zip(AXES, grid, strict=True))}: {error}", rough
                    ) from None
                solved[grid] = rough
                notes.append(f"The grid {grid} stopped at a residual of {rough.residual:.1e}; errors allow for it.")
        return solved[grid]._figures

    def ladder(*axes: int) -> Ladder:
        halves = own[0] >= 6 and all(own[axis] % 2 == 0 for axis in axes if axis > 0)
        factors: list[float] = [0.5, 1, 2, 4][not halves :]
        scaled = [
            [round(size * factor) if axis in axes else size for axis, size in enumerate(own)] for factor in factors
        ]
        grids = [(points, steps, refinement) for points, steps, refinement in scaled]
        values = np.array([solve_on(grid).vector() for grid in grids])
        residual = max(1e-8, *(solved[grid].residual for grid in grids))
        return Ladder(factors, grids, values, extrapolate(values, 3 * residual * np.maximum(np.abs(values[-1]), 0.05)))

    solve_on(own)
    trend = solved[own]._figures.economy["trend_growth"]
    has_drift = scenario.growth.size_growth(trend) != 0 and len(house_knots(scenario)) > 1
    ladders = {name: ladder(axis) for axis, name in enumerate(AXES[: 2 + has_drift])}
    together = ladder(0, 1, 2) if drift_matters(scenario, trend) else ladder(0, 1)
    return Convergence(solved[own], {"all": together, **ladders}, notes)
