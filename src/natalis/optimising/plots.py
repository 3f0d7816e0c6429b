"""Pictures of the objective around its optimum."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.tri import Triangulation

from natalis.display.page import Drawing
from natalis.display.style import COLOURS, GREY, as_text, axes, legend
from natalis.errors import InputError, require_known
from natalis.optimising.objectives import Objective
from natalis.optimising.search import window

if TYPE_CHECKING:
    import pandas as pd

_BEST: dict[str, Any] = {"marker": "*", "markersize": 13, "color": COLOURS[1], "clip_on": False, "zorder": 4}
_FAILED: dict[str, Any] = {"marker": "x", "color": "black", "linestyle": "none", "clip_on": False}


class OptimumPlots:
    """Each takes `ax=` and returns its axes."""

    def __init__(self, table: pd.DataFrame, trials: pd.DataFrame, objective: Objective) -> None:
        self._table, self._keys = table, list(table.index)
        self._levels, self._solved = trials[self._keys].to_numpy(), trials.converged.to_numpy()
        self._offsets = (self._levels - table.value.to_numpy()) / (table.high - table.low).to_numpy()
        self._inside = ((self._levels >= table.low.to_numpy()) & (self._levels <= table.high.to_numpy())).all(axis=1)
        self._best = int(np.abs(self._offsets).sum(axis=1).argmin())
        if objective.is_welfare and not np.isnan(trials.gain.iloc[self._best]):
            self._heights, self._label = 100 * trials.gain.to_numpy(), "Gain (% of consumption)"
        else:
            self._heights, self._label = trials.objective.to_numpy(), objective.figure

    def slice(self, key: str | None = None, ax: Axes | None = None) -> Axes:
        """Against one key, by default the first, with the others at their best. The band is the key's grid error."""
        key = self._keys[0] if key is None else require_known(key, "a key of this search", self._keys)
        axis, own = self._keys.index(key), self._table.loc[key]
        on_line = self._inside & (np.abs(np.delete(self._offsets, axis, axis=1)) < 1e-9).all(axis=1)
        order = np.flatnonzero(on_line)[np.argsort(self._levels[on_line, axis])]
        levels, ax = self._levels[order, axis], axes(ax, key, self._label)
        shown: dict[str, Any] = {}
        (shown["Trials"],) = ax.plot(levels, self._heights[order], color=COLOURS[0], marker="o", markersize=3)
        (shown["Best"],) = ax.plot(own.value, self._heights[self._best], linestyle="none", **_BEST)
        if own.grid_error > 0:
            band = np.clip([own.value - own.grid_error, own.value + own.grid_error], own.low, own.high)
            shown["Its grid error"] = ax.axvspan(band[0], band[1], color=GREY, alpha=0.35, linewidth=0)
        if len(holes := levels[~self._solved[order]]):
            (shown["No equilibrium"],) = ax.plot(holes, 0 * holes, transform=ax.get_xaxis_transform(), **_FAILED)
        ax.locator_params(axis="x", nbins=5)
        ax.ticklabel_format(useOffset=False)
        legend(ax, list(shown.values()), list(shown))
        return ax

    def contour(self, ax: Axes | None = None) -> Axes:
        """Over both of two keys. It is linear between the trials, which are the dots, as a smooth surface could rise
        above them all. It is blank beside a trial with no equilibrium.
        """
        if len(self._keys) != 2:
            raise InputError(f"A contour needs two keys, and this search has {len(self._keys)}. Use plot.slice.")
        best, low, high = (self._table[name].to_numpy() for name in ("value", "low", "high"))
        span, ax = high - low, axes(ax, self._keys[0], self._keys[1])
        first, last = low + span * window(tuple((best - low) / span)).T
        seen = ((self._levels >= first - 1e-8 * span) & (self._levels <= last + 1e-8 * span)).all(axis=1)
        levels, heights = self._levels[seen], self._heights[seen]
        triangles = Triangulation(*self._offsets[seen].T).triangles
        if len(whole := triangles[np.isfinite(heights[triangles]).all(axis=1)]):
            mesh = Triangulation(levels[:, 0], levels[:, 1], whole)
            filled = ax.tricontourf(mesh, np.nan_to_num(heights), levels=12, cmap="Blues", alpha=0.85)
            bar = ax.figure.colorbar(filled, ax=ax, label=self._label)
            bar.ax.ticklabel_format(useOffset=False)
            as_text([bar.ax.yaxis.label])
        ax.plot(*levels[self._solved[seen]].T, "o", color="white", markeredgecolor="black", markersize=4)
        if len(holes := levels[~self._solved[seen]]):
            ax.plot(*holes.T, **_FAILED)
        ax.plot(*best, **_BEST)
        ax.set(xlim=(first[0], last[0]), ylim=(first[1], last[1]))
        ax.locator_params(nbins=5)
        return ax

    def _for_page(self) -> dict[str, Drawing]:
        both: dict[str, Drawing] = {"Around the optimum": self.contour} if len(self._keys) == 2 else {}
        return both | {f"Along {key}": partial(self.slice, key) for key in self._keys}
