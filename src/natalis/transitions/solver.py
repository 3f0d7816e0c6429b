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
_SAME_SLOPES, _SAME_RESPONSE = 0.05, 0.15  # within these distances
_FAR = 0.03  # above this residual, a step that widens the gaps is taken back


class Iterate(NamedTuple):
    x: Array
    by_age: Array
    gaps: Array
    sweep: Sweep

    @property
    def residual(self) -> float:
        return float(np.abs(self.gaps).max()) if np.isfinite(self.gaps).all() else np.inf

    @property
    def size(self) -> float:
        return float(np.nan_to_num(np.linalg.norm(self.gaps), nan=np.inf))


def solve_path(
    cohorts: Cohorts,
    x: Array,
    response: Callable[[Array | None], Response],
    tick: Callable[[], None],
    enough: Callable[[Array, list[float]], bool],
) -> tuple[Iterate, list[float]]:
    """The last iterate and the residual of each sweep. No market may refuse x.

    `response` gives the one measured last, or one measured along the path that it is given.
    """
    markets, residuals, sizes, steps = cohorts.markets, [], [], Steps()
    tried: list[tuple[Array, Array]] = []
    slopes, sloped_at, reach, slow = None, x, _LONGEST_STEP, 0
    held: Iterate | None = None
    foreseen = 0 * x
    while True:
        sweep = cohorts.sweep(markets.at(x), tick)
        by_age = np.array([markets.by_age(totals) for totals in sweep.totals])
        now = Iterate(x, by_age, markets.gaps_at(x, by_age.sum(axis=1)), sweep)
        residuals.append(now.residual)
        sizes.append(now.size)
        y, w = np.unravel_index(np.abs(now.gaps).argmax(), x.shape)
        TRACE(
            "worst",
            markets.labels[w],
            y,
            "size",
            now.size,
            "reach",
            reach,
            "moved",
            held and markets.distance(x, held.x),
        )
        far = min(residuals) > _FAR
        stalled = len(sizes) > 10 and min(sizes[-8:]) > (0.9 if far else 0.7) * min(sizes[:-8])
        if enough(x, residuals) or sizes[0] == np.inf or stalled or len(residuals) == MOST_SWEEPS:
            return now, residuals
        # Far from the root, what households report is a better guess than any slope gives.
        if not held and len(residuals) <= _PLAIN_SWEEPS and np.abs(now.gaps * markets.reported).max() > LINEAR:
            x = x - now.gaps * markets.reported
            continue
        if held:
            missed = np.linalg.norm(now.gaps - foreseen) > 0.5 * np.linalg.norm(held.gaps - foreseen)
            TRACE("miss", np.linalg.norm(now.gaps - foreseen) / np.linalg.norm(held.gaps - foreseen))
            moved, slow = markets.distance(x, held.x), slow + 1 if missed else 0
            if now.size > held.size and held.residual > _FAR:  # go back, and learn from the trial
                now, held, reach, slow = held, now, moved / 2, 2
            else:
                reach = min(max(reach, 1.5 * moved), _LONGEST_STEP)
            tried = [(held.x, held.by_age.sum(axis=1)), *tried][:_SECANTS] if held.size < np.inf else tried
        held, before = now, response(None).measured_at
        if (
            slow >= 2
            and now.residual > _FAR / 30
            and (before is None or markets.distance(now.x, before) > _SAME_RESPONSE)
        ):
            response(now.x)
            TRACE("refresh")
            slopes, slow, tried = None, 0, []
        if slopes is None or np.abs(now.x - sloped_at).max() > _SAME_SLOPES:
            slopes = None  # to free its memory first
            slopes, sloped_at = Slopes(response(None), markets, now.sweep, now.by_age), now.x
        forecast = Forecast(markets, now.x, now.by_age, slopes)
        forecast.learn(tried)
        x = markets.admissible(_linearised_root(forecast, steps, now.residual, reach))
        foreseen = markets.gaps_at(x, forecast(x))
        del forecast


def _linearised_root(forecast: Forecast, steps: Steps, residual: float, reach: float) -> Array:
    """The corners of complementarity are rounded at first, or each step would move the end of a spell by one year."""
    markets, start = forecast.markets, forecast.start

    def size(x: Array) -> float:
        margins = markets.margins(x) if markets.distance(x, start) <= reach else None
        allowed = margins is not None and (2 * margins > first_margins).all()
        return float(np.linalg.norm(markets.gaps_at(x, forecast(x), softness))) if allowed else np.inf

    x, first_margins, softness, tolerance = start, markets.margins(start), min(0.1 * residual, 0.01), 0.01 * residual
    for _ in range(25):
        sums = forecast(x)
        if np.abs(markets.gaps_at(x, sums)).max() <= tolerance:
            break
        softness = min(softness, max(np.abs(markets.gaps_at(x, sums, softness)).max() / 4, softness / 10))
        gaps = markets.gaps_at(x, sums, softness)
        step = steps.solve(jac:=Jacobian(forecast, x, sums, gaps, softness), -gaps.ravel(), 3e-3).reshape(x.shape)
        share = next((s for s in 0.5 ** np.arange(12) if size(x + s * step) < np.linalg.norm(gaps)), 0.0)
        TRACE("  inner", f"{np.abs(gaps).max():.1e} {softness:.1e}", share, f"{np.abs(step).max():.2g}")
        if share == 0:
            TRACE('stuck', markets.distance(x,start), (markets.margins(x)/first_margins).min(), np.linalg.norm(jac@step.ravel()+gaps.ravel())/np.linalg.norm(gaps), np.linalg.norm((markets.gaps_at(x+1e-4*step,forecast(x+1e-4*step),softness)-gaps)/1e-4+gaps)/np.linalg.norm(gaps))
            break
        x = x + share * step
        if share < 1 and markets.distance(x, start) > 0.9 * reach:
            break
    return x
