"""The pictures of `solution.plot` that have a point for each location."""

from __future__ import annotations

from matplotlib.axes import Axes

from natalis.display.labels import label
from natalis.display.places import draw_map, draw_ranked, draw_scatter
from natalis.display.style import axes
from natalis.errors import require_known
from natalis.scenario.described import coordinates
from natalis.solution.figures import Rows
from natalis.solution.views import Views


class PlacePlots:
    _solution: Views

    def map(self, figure: str = "tfr", ax: Axes | None = None) -> Axes:
        """A column of `solution.locations` as colours, at each location's latitude and longitude."""
        places = coordinates(self._solution.scenario)
        return draw_map(ax, places, self._local(figure), self._local("population_share"), str(label(figure)))

    def locations(self, figure: str = "tfr", ax: Axes | None = None) -> Axes:
        """The locations ranked by a figure, with its grid error."""
        values, errors = self._local(figure), column(self._solution._grid_error.locations, figure)
        return draw_ranked(axes(ax, str(label(figure)), "Location"), values, errors)

    def scatter(self, x: str = "price", y: str = "tfr", ax: Axes | None = None) -> Axes:
        """One figure against another, across the locations."""
        values = self._local(x), self._local(y), self._local("population_share")
        return draw_scatter(axes(ax, str(label(x)), str(label(y))), *values)

    def _local(self, figure: str) -> dict[str, float]:
        return column(self._solution._figures.locations, figure)


def column(rows: Rows, figure: str) -> dict[str, float]:
    return {name: own[require_known(figure, "a figure by location", list(own))] for name, own in rows.items()}
