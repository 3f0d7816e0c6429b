"""An estimate of how far each figure of a path lies from its limit, from the same path on coarser grids.

benchmarks/path_error.py measures how often it covers the true distance, and docs/transitions.md has the result.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from natalis.equilibrium.outcome import Equilibrium
from natalis.household.space import Array
from natalis.solution.grid_error import first_order, safety_factor
from natalis.transitions.result import Transition

# A figure's error passes through zero as the years go by, and not in the same year on every grid.
_NEARBY = 3
_FLOOR = 0.25  # of its root mean square over the years


def with_errors(path: Transition, coarser: Sequence[dict[str, Array] | None], *ends: Equilibrium) -> Transition:
    """`coarser` has the figures on the half grid and on its probes, or None for one that has no path."""
    arrays, summary = path._arrays, path.summary()
    if not all(coarser):
        summary["warnings"].append(
            "The grid error is not known, as a coarser grid has no path. Raise grid.wealth_points."
        )
        return Transition(path.base, path.other, arrays, summary)

    def error(name: str, own: Array) -> Array:
        terms = first_order(path.base, own, *(figures[name] for figures in coarser if figures))
        return safety_factor(*ends) * np.abs(terms).sum(axis=0)

    errors = {name: _over_time(error(name, own)) for name, own in arrays.items() if name != "residuals"}
    surprise = {key: float(error(f"surprise/{key}", np.array(own))) for key, own in summary["surprise"].items()}
    return Transition(path.base, path.other, arrays, summary | {"surprise_grid_error": surprise}, errors)


def _over_time(error: Array) -> Array:
    """The first axis is the year, or a cohort's age or year of entry."""
    known = np.nan_to_num(error)
    padded = np.pad(known, [(_NEARBY, _NEARBY)] + [(0, 0)] * (error.ndim - 1))
    nearby = sliding_window_view(padded, 2 * _NEARBY + 1, axis=0).max(axis=-1)
    return np.maximum(nearby, _FLOOR * np.sqrt((known**2).mean(axis=0))) + 0 * error
