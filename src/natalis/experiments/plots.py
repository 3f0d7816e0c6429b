"""`comparison.plot`."""

from __future__ import annotations

from typing import Any

from matplotlib.axes import Axes

from natalis.display.style import AGE, LABELS, axes, draw_bars, draw_lines
from natalis.errors import require_known
from natalis.solution.solution import Solution


class ComparisonPlots:
    """Each method draws on `ax`, or on a new figure, and returns the axes."""

    def __init__(self, base: Solution, other: Solution, data: dict[str, Any]) -> None:
        self._solutions, self._data = {"base": base, "other": other}, data

    def profiles(self, variable: str = "ownership_rate", ax: Axes | None = None) -> Axes:
        """A life-cycle profile in both economies."""
        tables = {name: solution.profiles() for name, solution in self._solutions.items()}
        ax = axes(ax, AGE, LABELS[require_known(variable, "a profile", list(tables["base"]))])
        draw_lines(ax, {name: (table.index, table[variable]) for name, table in tables.items()})
        return ax

    def locations(self, figure: str = "tfr", ax: Axes | None = None) -> Axes:
        """The change in each location, with its grid error."""
        rows = {
            name: own[require_known(figure, "a figure", list(own))] for name, own in self._data["locations"].items()
        }
        changes, errors = ({name: row[key] for name, row in rows.items()} for key in ("change", "grid_error"))
        return draw_bars(axes(ax, f"Change: {LABELS.get(figure, figure)}", "Location"), changes, errors)

    def tfr_decomposition(self, ax: Axes | None = None) -> Axes:
        parts = self._data["tfr_decomposition"]
        return draw_bars(axes(ax, f"Change: {LABELS['tfr']}", "Part"), parts | {"total": sum(parts.values())})

    def channels(self, figure: str = "tfr", ax: Axes | None = None) -> Axes:
        parts = self._data["channels"][require_known(figure, "a figure", list(self._data["channels"]))]
        label = f"Change: {LABELS.get(figure, figure)}"
        return draw_bars(axes(ax, label, "Channel"), parts | {"total": sum(parts.values())})

    def welfare(self, ax: Axes | None = None) -> Axes:
        gains = self._data["welfare"]["by_location"] | {"(all)": self._data["welfare"]["overall"]}
        ax = axes(ax, "Consumption equivalent (%)", "Location of entry")
        return draw_bars(ax, {name: 100 * gain for name, gain in gains.items()})
