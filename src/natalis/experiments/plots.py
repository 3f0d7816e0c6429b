"""`comparison.plot`."""

from __future__ import annotations

from typing import Any

from matplotlib.axes import Axes

from natalis.display.labels import label
from natalis.display.places import draw_map, draw_ranked, draw_scatter
from natalis.display.style import AGE, FEW, axes, draw_bars, draw_lines
from natalis.errors import InputError, require_known
from natalis.scenario.described import coordinates
from natalis.solution.solution import Solution


class ComparisonPlots:
    """Each method draws on `ax`, or on a new figure, and returns the axes."""

    def __init__(self, base: Solution, other: Solution, data: dict[str, Any]) -> None:
        self._solutions, self._data = {"base": base, "other": other}, data

    def profiles(self, variable: str = "ownership_rate", ax: Axes | None = None) -> Axes:
        """A life-cycle profile in both economies."""
        tables = {name: solution.profiles() for name, solution in self._solutions.items()}
        ax = axes(ax, AGE, str(label(require_known(variable, "a profile", list(tables["base"])), "profile")))
        draw_lines(ax, {name: (table.index, table[variable]) for name, table in tables.items()})
        return ax

    def map(self, figure: str = "tfr", ax: Axes | None = None) -> Axes:
        """The change in each location as a colour, at its latitude and longitude. Sizes are the base's."""
        places = coordinates(*(solution.scenario for solution in self._solutions.values()))
        changes, errors = (self._column("location", figure, part) for part in ("change", "grid_error"))
        return draw_map(ax, places, changes, self._population(), _change(figure), change=True, errors=errors)

    def scatter(self, x: str = "price", y: str = "tfr", ax: Axes | None = None) -> Axes:
        """The change in one figure against that in another, across the locations."""
        across, up = (self._column("location", figure, "change") for figure in (x, y))
        return draw_scatter(axes(ax, _change(x), _change(y)), across, up, self._population(), change=True)

    def locations(self, figure: str = "tfr", ax: Axes | None = None) -> Axes:
        """The change in each location, with its grid error. More than seven are ranked."""
        return self._changes("location", figure, ax)

    def skills(self, figure: str = "tfr", ax: Axes | None = None) -> Axes:
        """The same for each skill."""
        return self._changes("skill", figure, ax)

    def sectors(self, figure: str = "output", ax: Axes | None = None) -> Axes:
        """The same for each sector."""
        return self._changes("sector", figure, ax)

    def tfr_decomposition(self, ax: Axes | None = None) -> Axes:
        parts = self._data["tfr_decomposition"]
        return draw_bars(axes(ax, _change("tfr"), "Part"), parts | {"total": sum(parts.values())})

    def channels(self, figure: str = "tfr", ax: Axes | None = None) -> Axes:
        parts = self._data["channels"][require_known(figure, "a figure", list(self._data["channels"]))]
        return draw_bars(axes(ax, _change(figure), "Channel"), parts | {"total": sum(parts.values())})

    def welfare(self, ax: Axes | None = None) -> Axes:
        welfare = self._data["welfare"]
        skills = {f"{name} (skill)": gain for name, gain in welfare.get("by_skill", {}).items()}
        gains = welfare["by_location"] | skills | {"(all)": welfare["overall"]}
        ax = axes(ax, "Consumption equivalent (%)", "Location of entry" + ", or skill" * bool(skills))
        percent = {name: 100 * gain for name, gain in gains.items()}
        return draw_ranked(ax, percent, change=True) if len(welfare["by_location"]) > FEW else draw_bars(ax, percent)

    def _changes(self, by: str, figure: str, ax: Axes | None) -> Axes:
        changes, errors = (self._column(by, figure, part) for part in ("change", "grid_error"))
        ax = axes(ax, _change(figure, by), by.capitalize())
        return draw_ranked(ax, changes, errors, change=True) if len(changes) > FEW else draw_bars(ax, changes, errors)

    def _column(self, by: str, figure: str, part: str) -> dict[str, float]:
        if f"{by}s" not in self._data:
            raise InputError(f"Neither economy has {by}s. Add [{by}s.NAME] tables to their scenarios.")
        rows = self._data[f"{by}s"].items()
        return {name: own[require_known(figure, "a figure", list(own))][part] for name, own in rows}

    def _population(self) -> dict[str, float]:
        return self._column("location", "population_share", "base")


def _change(figure: str, table: str = "") -> str:
    return f"Change: {label(figure, table)}"
