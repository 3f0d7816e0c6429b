"""The path's unknowns, by a quasi-Newton method in sequence space.

Only the households' sums are linearised, and corrected by the secants of earlier sweeps. The markets stay exact, so
each step solves their complementarity without another sweep.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from natalis.household.space import Array
from natalis.transitions.cohorts import Cohorts, Sweep
from natalis.transitions.forecast import LINEAR, Forecast
from natalis.transitions.linear import TRACE, Jacobian, Steps
from natalis.transitions.response import Response
from natalis.transitions.slopes import Slopes

MOST_SWEEPS = 60
_PLAIN_SWEEPS = 4
_SECANTS = 12
_LONGEST_STEP = 0.7
_SAME_SLOPES = 0.05  # within this distance


class Iterate(NamedTuple):
    x: Array
    by_age: Array
    gaps: Array
    sweep: Sweep

    @property
    def residual(self) -> float:
        return float(np.abs(self.gaps).max()) if np.isfinite(self.gaps).all() else np.inf


def solve_path(
    cohorts: Cohorts,
    x: Array,
    response: Callable[[], Response],
    tick: Callable[[], None],
    enough: Callable[[Array, list[float]], bool],
) -> tuple[Iterate, list[float]]:
    """The last iterate and the residual of each sweep. No market may refuse x."""
    markets, residuals, steps = cohorts.markets, [], Steps()
    tried: list[tuple[Array, Array]] = []
    slopes, sloped_at = None, x
    while True:
        sweep = cohorts.sweep(markets.at(x), tick)
        by_age = np.array([markets.by_age(totals) for totals in sweep.totals])
        sums = by_age.sum(axis=1)
        now = Iterate(x, by_age, markets.gaps_at(x, sums), sweep)
        residuals.append(now.residual)
        y, w = np.unravel_index(np.abs(now.gaps).argmax(), x.shape)
        TRACE("worst", markets.labels[w], y)
        stalled = len(residuals) > 10 and min(residuals[-8:]) > 0.7 * min(residuals[:-8])
        if enough(x, residuals) or now.residual == np.inf or stalled or len(residuals) == MOST_SWEEPS:
            return now, residuals
        # Far from the root, what households report is a better guess than any slope gives.
        if not tried and len(residuals) <= _PLAIN_SWEEPS and np.abs(now.gaps * markets.reported).max() > LINEAR:
            x = x - now.gaps * markets.reported
            continue
        if slopes is None or np.abs(x - sloped_at).max() > _SAME_SLOPES:
            slopes = None  # to free its memory first
            slopes, sloped_at = Slopes(response(), markets, sweep), x
        forecast = Forecast(markets, x, by_age, slopes)
        forecast.learn(tried)
        tried = [(x, sums), *tried][:_SECANTS]
        x = markets.admissible(_linearised_root(forecast, steps, now.residual))
        del forecast


def _linearised_root(forecast: Forecast, steps: Steps, residual: float) -> Array:
    """The corners of complementarity are rounded at first, or each step would move the end of a spell by one year."""
    markets, start = forecast.markets, forecast.start

    def distance(x: Array) -> float:
        """Cohort sizes add up over the generations, so count only their change from the year before."""
        step, entrants = x - start, markets.cohorts
        step[:, entrants] = np.diff(step[:, entrants], axis=0, prepend=0.0)
        return float(np.abs(step).max())

    def size(x: Array) -> float:
        margins = markets.margins(x) if distance(x) <= _LONGEST_STEP else None
        allowed = margins is not None and (2 * margins > first_margins).all()
        return float(np.linalg.norm(markets.gaps_at(x, forecast(x), softness))) if allowed else np.inf

    x, first_margins, softness, tolerance = start, markets.margins(start), min(0.1 * residual, 0.01), 0.01 * residual
    for _ in range(25):
        sums = forecast(x)
        if np.abs(markets.gaps_at(x, sums)).max() <= tolerance:
            break
        softness = min(softness, max(np.abs(markets.gaps_at(x, sums, softness)).max() / 4, softness / 10))
        gaps = markets.gaps_at(x, sums, softness)
        step = steps.solve(Jacobian(forecast, x, sums, gaps, softness), -gaps.ravel(), 3e-3).reshape(x.shape)
        share = next((s for s in 0.5 ** np.arange(12) if size(x + s * step) < np.linalg.norm(gaps)), 0.0)
        TRACE("  inner", f"{np.abs(gaps).max():.1e} {softness:.1e}", share, f"{np.abs(step).max():.2g}")
        if share == 0:
            break
        x = x + share * step
        if share < 1 and distance(x) > 0.9 * _LONGEST_STEP:
            break
    return x
