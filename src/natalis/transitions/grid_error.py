"""An estimate of how far each figure of a path lies from its limit, from the same path on coarser grids.

benchmarks/path_error.py measures how often it covers the true distance, and docs/transitions_method.md has the result.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from natalis.equilibrium.outcome import Equilibrium
from natalis.household.space import Array
from natalis.solution.grid_error import LUCK, first_order, safety_factor
from natalis.transitions.result import Transition

# The figures of a path often converge at an order near a half, and are then 2.4 times their first-order error away.
_SAFETY = 3.0
# A figure's error passes through zero as the years go by, and not in the same year on every grid.
_NEARBY = 3
_FLOOR = 0.25  # of its root mean square over the years
_STILL = 1e-5  # a figure with a smaller relative error does not depend on the grid


def with_errors(path: Transition, coarser: Sequence[dict[str, Array] | None], *ends: Equilibrium) -> Transition:
    """`coarser` has the figures on the half grid and on its probes, or None for one that has no path."""
    arrays, summary = path._arrays, path.summary()
    if not all(coarser):
        summary["warnings"].append(
            "The grid error is not known, as a coarser grid has no path. Raise grid.wealth_points."
        )
        return Transition(path.base, path.other, arrays, summary)

    safety = max(_SAFETY, safety_factor(*ends))

    def error(name: str, own: Array) -> Array:
        terms = first_order(path.base, own, *(figures[name] for figures in coarser if figures))
        return safety * np.abs(terms).sum(axis=0)

    errors = {name: _over_time(error(name, own)) + 0 * own for name, own in arrays.items() if name != "residuals"}
    errors = _without_luck(errors, arrays, abs(path.base.growth.agglomeration))
    surprise = {key: float(error(f"surprise/{key}", np.array(own))) for key, own in summary["surprise"].items()}
    return Transition(path.base, path.other, arrays, summary | {"surprise_grid_error": surprise}, errors)


def _without_luck(errors: dict[str, Array], arrays: dict[str, Array], agglomeration: float) -> dict[str, Array]:
    """A place's figure can agree on two grids by luck, so none is trusted to a smaller share than the typical one."""
    sizes = {name: np.nansum(np.abs(arrays[name])) for name in errors}
    shares = [share for name, own in errors.items() if sizes[name] and (share := np.nansum(own) / sizes[name]) > _STILL]
    least = LUCK * float(np.median(shares or [0.0]))

    def floor(name: str) -> Array:
        size = np.abs(arrays[name])
        scale = agglomeration if name.endswith(("wage", "consumer_price", "price_index")) else 1.0
        return least * scale * size * (errors[name] > _STILL * size)

    return {name: own if name.startswith("economy/") else np.maximum(own, floor(name)) for name, own in errors.items()}


def _over_time(error: Array) -> Array:
    """The first axis is the year, or a cohort's age or year of entry."""
    padded = np.pad(error, [(_NEARBY, _NEARBY)] + [(0, 0)] * (error.ndim - 1), mode="edge")
    nearby = np.fmax.reduce(sliding_window_view(padded, 2 * _NEARBY + 1, axis=0), axis=-1)
    return np.maximum(nearby, _FLOOR * np.sqrt((np.nan_to_num(error) ** 2).mean(axis=0)))
