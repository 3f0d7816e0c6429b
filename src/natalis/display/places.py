"""Pictures with a point for each location: maps, rankings and scatter plots."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from math import isfinite
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.ticker import MaxNLocator

from natalis.display.names import Names
from natalis.display.opening import counted, in_words
from natalis.display.style import COLOURS, GREY, as_text, axes, name_rows, resize, rows_that_fit, shortened, wrapped
from natalis.errors import InputError

Values = Mapping[str, float]
Coordinates = Mapping[str, tuple[float, float]]  # latitude and longitude

_AREAS = "Circles' areas show population"
_MOST_RANKED = 60


def draw_map(
    ax: Axes | None,
    coordinates: Coordinates,
    values: Values,
    population: Values,
    label: str,
    *,
    change: bool = False,
    errors: Values | None = None,
) -> Axes:
    """Degrees east against degrees north, with a kilometre as long either way at the middle latitude."""
    if not coordinates:
        raise InputError(
            "A map needs coordinates, and no location has any. Give each a latitude and a longitude, in degrees, "
            "under [locations.NAME] or as columns of the locations table."
        )
    names = sorted(coordinates, key=lambda name: -population[name])  # so that small circles lie on top
    north, east = np.array([coordinates[name] for name in names]).T
    east, shown = _unwrapped(east), np.array([values[name] for name in names])
    unsure = np.array([bool(errors and abs(values[name]) < errors[name]) for name in names])
    lacking = [shortened(name, 16) for name in values if name not in coordinates]
    notes = [_AREAS + "; × marks a change within its grid error" * bool(unsure.any())]
    notes += [f"No coordinates: {in_words(lacking, 2)}"] if lacking else []

    ax, areas = axes(ax, "Longitude", "Latitude"), _areas(population, names)
    as_text([ax.set_title("\n".join(notes), loc="left", fontsize="small")])
    dots = ax.scatter(east, north, areas, shown, plotnonfinite=True, **_colours(shown, change))
    dots.set(edgecolor="#444444", linewidth=0.5)
    if unsure.any():
        ax.scatter(east[unsure], north[unsure], 9, "black", marker="x", linewidths=0.6)
    _frame(ax, east, north)
    bar = ax.figure.colorbar(dots, ax=ax, fraction=0.05, pad=0.03, aspect=25)
    bar.set_label(wrapped(label))
    as_text([bar.ax.yaxis.label])
    Names(ax, names, np.c_[east, north], areas)
    return ax


def _unwrapped(east: Any) -> Any:
    """Cut the globe at the widest gap between points, so that neighbours across the date line stay neighbours."""
    ordered = np.sort(east)
    gaps = np.diff(ordered, prepend=ordered[-1] - 360)
    return np.where(east < ordered[gaps.argmax()], east + 360, east)


def _areas(population: Values, names: list[str]) -> Any:
    """In points². The very smallest are drawn larger than their due, so that their colour can be seen."""
    sizes = np.nan_to_num([population[name] for name in names])
    return np.maximum(min(700, 4000 / len(names) ** 0.5) * sizes / (sizes.max() or 1), 20)


def _colours(values: Any, change: bool) -> dict[str, Any]:
    known = values[np.isfinite(values)]
    low, high = (known.min(), known.max()) if len(known) else (0.0, 0.0)
    if diverging := change or low < 0 < high:
        high = max(-low, high, 1e-6)  # below which a change is the solver's noise
        low = -high
    elif high - low <= 1e-9 * abs(high):
        low, high = low - 0.01 * abs(low), high + (0.01 * abs(high) or 1)
    scale = colormaps["RdBu_r" if diverging else "viridis"].with_extremes(bad=GREY)
    return {"cmap": scale, "norm": Normalize(low, high)}


def _frame(ax: Axes, east: Any, north: Any) -> None:
    middle = np.array([east.min() + east.max(), north.min() + north.max()]) / 2
    shrink = np.array([max(np.cos(np.radians(middle[1])), 0.1), 1.0])  # the length of a degree
    extent = np.array([np.ptp(east), np.ptp(north)]) * shrink
    extent += (0.25 if len(east) <= 30 else 0.1) * extent.max() or 1.0
    extent = np.maximum(extent, extent[::-1] * [0.9, 0.5])  # no thin strip
    ax.update_datalim([middle - extent / shrink / 2, middle + extent / shrink / 2])
    ax.margins(0)
    # Limits that give way keep the labels inside the figure. Axes that share both limits cannot have them.
    shared = all(len(own.get_siblings(ax)) > 1 for own in (ax.get_shared_x_axes(), ax.get_shared_y_axes()))
    ax.set_aspect(1 / shrink[0], "box" if shared else "datalim")
    width = 10.5 if len(east) > 30 and extent[0] > 1.3 * extent[1] else 6.4
    resize(ax, width, (width - 1.9) * extent[1] / extent[0] + 0.9)
    for axis, sides in ((ax.xaxis, "WE"), (ax.yaxis, "SN")):
        axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10], min_n_ticks=3))
        axis.set_major_formatter(partial(_degrees, sides))


def _degrees(sides: str, angle: float, _: int | None) -> str:
    angle = (float(angle) + 180) % 360 - 180
    if sides == "SN" and abs(angle) > 90:
        return ""
    return f"{round(abs(angle), 6):g}°" + sides[int(angle > 0)] * (1e-9 < abs(angle) < 180)


def draw_ranked(ax: Axes, values: Values, errors: Values | None = None, *, change: bool = False) -> Axes:
    """From the highest down. If not all names fit, the middle is left out, and a row says how many that is."""
    names = sorted(values, key=lambda name: -values[name] if isfinite(values[name]) else np.inf)
    room, rows = rows_that_fit(ax, min(len(names), _MOST_RANKED + 1)), list[str | None](names)
    if room < len(names):
        half = max((room - 1) // 2, 1)
        rows = [*names[:half], None, *names[-half:]]

    def column(own: Values) -> list[float]:
        return [np.nan if name is None else own[name] for name in rows]

    spread = column(errors) if errors and np.isfinite(list(errors.values())).any() else None
    ax.errorbar(column(values), range(len(rows)), xerr=spread, fmt="o", ms=4, color=COLOURS[0], elinewidth=1)
    if change or min(values.values()) < 0 < max(values.values()):
        ax.axvline(0, color="black", linewidth=0.8)
    ax.grid(color="#e8e8e8", linewidth=0.6)
    ax.set_axisbelow(True)
    if spread is not None:
        ax.set_title("Bars show the grid error", loc="left", fontsize="small")
    name_rows(ax, [name or f"… {counted(len(names) - len(rows) + 1, 'other')}" for name in rows])
    return ax


def draw_scatter(ax: Axes, x: Values, y: Values, population: Values, *, change: bool = False) -> Axes:
    names = sorted((name for name in x if isfinite(x[name] + y[name])), key=lambda name: -population[name])
    if names:
        points, areas = np.array([(x[name], y[name]) for name in names]), _areas(population, names) / 2
        ax.scatter(points[:, 0], points[:, 1], areas, COLOURS[0], alpha=0.6, edgecolors="white", linewidths=0.5)
        Names(ax, names, points, areas)
    ax.margins(0.1)
    for line, (low, high) in ((ax.axhline, ax.get_ylim()), (ax.axvline, ax.get_xlim())):
        if change and low < 0 < high:
            line(0, color=GREY, linewidth=0.8, zorder=0)
    ax.locator_params(axis="x", nbins=6)
    ax.set_title(_AREAS, loc="left", fontsize="small")
    return ax
