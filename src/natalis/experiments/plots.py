"""`comparison.plot`."""

from __future__ import annotations

from typing import Any

from matplotlib.axes import Axes

from natalis.display.style import AGE, LABELS, axes, draw_bars, draw_lines
from natalis.errors import InputError, require_known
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
        return self._changes("location", figure, ax)

    def skills(self, figure: str = "tfr", ax: Axes | None = None) -> Axes:
        """The same for each skill."""
        return self._changes("skill", figure, ax)

    def sectors(self, figure: str = "output", ax: Axes | None = None) -> Axes:
        """The same for each sector."""
        return self._changes("sector", figure, ax)

    def tfr_decomposition(self, ax: Axes | None = None) -> Axes:
        parts = self._data["tfr_decomposition"]
        return draw_bars(axes(ax, f"Change: {LABELS['tfr']}", "Part"), parts | {"total": sum(parts.values())})

    def channels(self, figure: str = "tfr", ax: Axes | None = None) -> Axes:
        parts = self._data["channels"][require_known(figure, "a figure", list(self._data["channels"]))]
        label = f"Change: {LABELS.get(figure, figure)}"
        return draw_bars(axes(ax, label, "Channel"), parts | {"total": sum(parts.values())})

    def welfare(self, ax: Axes | None = None) -> Axes:
        welfare = self._data["welfare"]
        skills = {f"{name} (skill)": gain for name, gain in welfare.get("by_skill", {}).items()}
        gains = welfare["by_location"] | skills | {"(all)": welfare["overall"]}
        ax = axes(ax, "Consumption equivalent (%)", "Location of entry" + ", or skill" * bool(skills))
        return draw_bars(ax, {name: 100 * gain for name, gain in gains.items()})

    def _changes(self, by: str, figure: str, ax: Axes | None) -> Axes:
        if f"{by}s" not in self._data:
            raise InputError(f"Neither economy has {by}s. Add [{by}s.NAME] tables to their scenarios.")
        rows = {name: own[require_known(figure, "a figure", list(own))] for name, own in self._data[f"{by}s"].items()}
        changes, errors = ({name: row[key] for name, row in rows.items()} for key in ("change", "grid_error"))
        return draw_bars(axes(ax, f"Change: {LABELS.get(figure, figure)}", by.capitalize()), changes, errors)
