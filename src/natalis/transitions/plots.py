"""`transition.plot`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from natalis.display.style import AGE, LABELS, axes, draw_lines
from natalis.errors import InputError, require_known
from natalis.markets.economy import ratio

_YEAR = "Years since the surprise"
_ENTRY, _GAIN = "Year of entry (negative: alive at the surprise)", "Consumption equivalent (%)"
_LABELS = LABELS | {
    "population": "Households",
    "construction_rate": "Building (share of the stock a year)",
    "entry_share": "Share of entrants",
    "premium": "Earnings over the first skill's, less 1",
    "employment_share": "Share of employment",
    "import_share": "Imports (share of spending)",
    "labour": "At work there (share of all households)",
    "outside_wealth": "Outside wealth (money per household)",
}
_LABELS |= {
    key: f"{key.replace('_', ' ').capitalize()} (money a year per household)"
    for key in ("output", "value_added", "exports", "imports")
}
# Those of the mechanisms that are on go in transition.html.
_OF_MECHANISMS = {
    "Hours": "economy/mean_hours",
    "Interest rate": "economy/interest_rate",
    "Capital": "economy/capital",
    "Schooling": "economy/schooling",
    "Commuters": "path/commuter_share",
    "Price of consumption": "path/consumer_price",
    "Entrants by skill": "skills/entry_share",
    "Earnings by skill": "skills/earnings",
    "Employment by sector": "sectors/employment_share",
}


class TransitionPlots:
    """Each method draws on `ax`, or on a new figure, and returns the axes."""

    def __init__(self, arrays: dict[str, Any], axes: dict[str, Any]) -> None:
        self._arrays, self._axes = arrays, axes

    def _figure(self, group: str, figure: str) -> Any:
        known = sorted(name.removeprefix(f"{group}/") for name in self._arrays if name.startswith(f"{group}/"))
        if not known:
            table = "sectors" if group == "sectors" else "skills"
            raise InputError(f"This path has no {table}. Give both its economies [{table}.NAME] tables.")
        return self._arrays[f"{group}/{require_known(figure, 'a figure', known)}"]

    def path(self, figure: str = "price", ax: Axes | None = None) -> Axes:
        """A column of `path`, with a line for each location."""
        values = self._figure("path", figure)
        ax = axes(ax, _YEAR, _LABELS.get(figure, figure))
        lines = {name: (self._axes["year"], own) for name, own in zip(self._axes["location"], values.T, strict=True)}
        draw_lines(ax, lines, self._arrays["path/population"][0].tolist())
        return ax

    def economy(self, figure: str = "population", ax: Axes | None = None) -> Axes:
        """A column of `economy`."""
        values, ax = self._figure("economy", figure), axes(ax, _YEAR, _LABELS.get(figure, figure))
        draw_lines(ax, {figure: (self._axes["year"], values)})
        return ax

    def skills(self, figure: str = "entry_share", ax: Axes | None = None) -> Axes:
        """A column of `skills`, with a line for each skill."""
        return self._lines(self._figure("skills", figure), "year", "skill", ax, _YEAR, _LABELS.get(figure, figure))

    def sectors(self, figure: str = "employment_share", ax: Axes | None = None) -> Axes:
        """A column of `sectors`, with a line for each sector."""
        return self._lines(self._figure("sectors", figure), "year", "sector", ax, _YEAR, _LABELS.get(figure, figure))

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

    def _for_page(self) -> dict[str, Callable[..., Axes]]:
        pictures: dict[str, Callable[..., Axes]] = {
            key.replace("_", " ").capitalize(): partial(self.path, key)
            for key in ("price", "rent", "construction_rate", "population", "ownership_rate")
        }
        pictures |= {"Fertility": self.fertility, "Welfare by cohort": self.welfare, "Age distribution": self.pyramid}
        for title, name in _OF_MECHANISMS.items():
            if name in self._arrays:
                group, figure = name.split("/")
                pictures[title] = partial(getattr(self, group), figure)
        return pictures | ({"Welfare by skill": self.welfare_by_skill} if "skill" in self._axes else {})
