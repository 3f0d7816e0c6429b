"""`transition.plot`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from natalis.display.labels import label
from natalis.display.places import Coordinates, draw_map, draw_ranked
from natalis.display.style import AGE, COLOURS, LABELS, axes, draw_lines
from natalis.errors import InputError, require_known
from natalis.markets.economy import ratio
from natalis.scenario.fields import Number, argument

_YEAR = "Years since the surprise"
_ENTRY, _GAIN = "Year of entry (negative: alive at the surprise)", "Consumption equivalent (%)"


class TransitionPlots:
    """Each method draws on `ax`, or on a new figure, and returns the axes. A band is the grid error."""

    def __init__(
        self,
        arrays: dict[str, Any],
        axes: dict[str, Any],
        coordinates: Coordinates,
        before: dict[str, dict[str, float]],
        errors: dict[str, Any],
    ) -> None:
        """`before` has the base's figures for each location, and is empty in an older file."""
        self._arrays, self._axes, self._coordinates = arrays, axes, coordinates
        self._errors = errors
        self._before = {key: [own[key] for own in before.values()] for key in next(iter(before.values()), ())}

    def _band(self, ax: Axes, name: str, along: str, scale: float = 1.0) -> None:
        """The grid error, around the first line."""
        if name in self._errors:
            own, error = scale * self._arrays[name], scale * self._errors[name]
            ax.fill_between(self._axes[along], own - error, own + error, color=COLOURS[0], alpha=0.2, linewidth=0)

    def _figure(self, group: str, figure: str) -> Any:
        known = sorted(name.removeprefix(f"{group}/") for name in self._arrays if name.startswith(f"{group}/"))
        if not known:
            table = "sectors" if group == "sectors" else "skills"
            raise InputError(f"This path has no {table}. Give both its economies [{table}.NAME] tables.")
        return self._arrays[f"{group}/{require_known(figure, 'a figure', known)}"]

    def _local(self, figure: str, change: bool) -> tuple[Any, str]:
        """By year and location, with its label."""
        values, own = self._figure("path", figure), label(figure, "path")
        if not change:
            return values, str(own)
        if not self._before:
            raise InputError("This path was saved without its base's figures. Solve it again, or leave out change.")
        before = self._before[require_known(figure, "a figure whose change can be drawn", list(self._before))]
        return values - before, f"Change: {own}"

    def _in_year(self, figure: str, year: int | None, change: bool) -> tuple[dict[str, float], dict[str, float], str]:
        """The values, the population and the label."""
        last, (values, text) = len(self._axes["year"]) - 1, self._local(figure, change)
        year = last if year is None else argument("year", year, Number(least=0, most=last, whole=True))
        shown, population = (
            dict(zip(self._axes["location"], own[year].tolist(), strict=True))
            for own in (values, self._arrays["path/population"])
        )
        return shown, population, f"{text}, year {year}"

    def path(self, figure: str = "price", ax: Axes | None = None, *, change: bool = False) -> Axes:
        """A column of `path`, with a line for each location. With `change`, less the base's."""
        values, text = self._local(figure, change)
        lines = {name: (self._axes["year"], own) for name, own in zip(self._axes["location"], values.T, strict=True)}
        importance = np.abs(values).max(axis=0) if change else self._arrays["path/population"][0]
        draw_lines(ax := axes(ax, _YEAR, text), lines, importance.tolist())
        return ax

    def map(
        self, figure: str = "tfr", year: int | None = None, ax: Axes | None = None, *, change: bool = False
    ) -> Axes:
        """A column of `path` in one year, by default the last, at each location's latitude and longitude."""
        return draw_map(ax, self._coordinates, *self._in_year(figure, year, change), change=change)

    def locations(
        self, figure: str = "tfr", year: int | None = None, ax: Axes | None = None, *, change: bool = False
    ) -> Axes:
        """The same as a ranking."""
        values, _, text = self._in_year(figure, year, change)
        return draw_ranked(axes(ax, text, "Location"), values, change=change)

    def economy(self, figure: str = "population", ax: Axes | None = None) -> Axes:
        """A column of `economy`."""
        values, ax = self._figure("economy", figure), axes(ax, _YEAR, str(label(figure, "path")))
        draw_lines(ax, {figure: (self._axes["year"], values)})
        self._band(ax, f"economy/{figure}", "year")
        return ax

    def skills(self, figure: str = "entry_share", ax: Axes | None = None) -> Axes:
        """A column of `skills`, with a line for each skill."""
        return self._lines(self._figure("skills", figure), "year", "skill", ax, _YEAR, str(label(figure, "skill")))

    def sectors(self, figure: str = "employment_share", ax: Axes | None = None) -> Axes:
        """A column of `sectors`, with a line for each sector."""
        return self._lines(self._figure("sectors", figure), "year", "sector", ax, _YEAR, str(label(figure, "sector")))

    def _lines(self, values: Any, along: str, by: str, ax: Axes | None, *labels: str) -> Axes:
        ax = axes(ax, *labels)
        draw_lines(ax, {name: (self._axes[along], own) for name, own in zip(self._axes[by], values.T, strict=True)})
        return ax

    def fertility(self, ax: Axes | None = None) -> Axes:
        """Period TFR by year, and completed fertility by a cohort's year of entry."""
        ax = axes(ax, f"{_YEAR} (for a cohort, at entry)", LABELS["tfr"])
        period, cohort = (
            (self._axes[axis], self._arrays[f"{group}/tfr"])
            for axis, group in (("year", "economy"), ("entry_year", "cohorts"))
        )
        draw_lines(ax, {"period": period, "cohort": cohort})
        self._band(ax, "economy/tfr", "year")
        return ax

    def welfare(self, ax: Axes | None = None) -> Axes:
        """By cohort, and for those alive at the surprise by tenure."""
        ax, entry = axes(ax, _ENTRY, _GAIN), self._axes["entry_year"]
        gains, households = self._arrays["living/welfare"], self._arrays["living/households"]
        counted = households * np.isfinite(gains)
        by_tenure = ratio((counted * gains).sum(axis=1, where=counted > 0), counted.sum(axis=1))[::-1]
        lines = {"all": (entry, 100 * self._arrays["cohorts/welfare"])}
        lines |= {
            name: (entry[entry < 0], 100 * own) for name, own in zip(("renters", "owners"), by_tenure.T, strict=True)
        }
        draw_lines(ax, lines)
        self._band(ax, "cohorts/welfare", "entry_year", 100)
        ax.axhline(0, color="grey", linewidth=0.8)
        return ax

    def welfare_by_skill(self, ax: Axes | None = None) -> Axes:
        """By cohort, with a line for each skill."""
        ax = self._lines(100 * self._figure("cohorts_by_skill", "welfare"), "entry_year", "skill", ax, _ENTRY, _GAIN)
        ax.axhline(0, color="grey", linewidth=0.8)
        return ax

    def pyramid(self, years: Sequence[int] | None = None, ax: Axes | None = None) -> Axes:
        """The age distribution in some years."""
        known = self._axes["year"].tolist()
        chosen = sorted({0, known[-1] // 6, known[-1] // 3, known[-1]}) if years is None else years
        heads = {year: self._arrays["pyramid"][require_known(year, "a year", known)].sum(axis=1) for year in chosen}
        ax = axes(ax, AGE, "Share of households")
        draw_lines(ax, {f"year {year}": (self._axes["age"], own / own.sum()) for year, own in heads.items()})
        return ax
