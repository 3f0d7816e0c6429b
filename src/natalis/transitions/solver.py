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
from natalis.transitions.linear import Jacobian, Steps
from natalis.transitions.response import Response
from natalis.transitions.slopes import Slopes

MOST_SWEEPS = 80
_PLAIN_SWEEPS = 4
_SECANTS = 16
_LONGEST_STEP = 0.7
_SAME_SLOPES, _SAME_RESPONSE = 0.05, 0.15  # within these distances
_RESPONSE_LASTS = 4  # sweeps at least, as measuring one takes about as long
_FAR = 0.03  # above this residual, a step that widens the gaps is taken back

Responses = Callable[[Array | None], Response]  # the one measured last, or one measured along the path that is given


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
    response: Responses,
    tick: Callable[[], None],
    enough: Callable[[Array, list[float]], bool],
) -> tuple[Iterate, list[float]]:
    """The best iterate and the residual of each sweep. No market may refuse x."""
    markets, residuals, sizes, search, best = cohorts.markets, [], [], _TrustRegion(cohorts, response), x
    while True:
        now = swept(cohorts, x, tick)
        residuals.append(now.residual)
        sizes.append(now.size)
        best = x if now.residual == min(residuals) else best
        far = min(residuals) > _FAR / 30
        stalled = len(sizes) > 10 and min(sizes[-8:]) > (0.9 if far else 0.7) * min(sizes[:-8])
        if enough(x, residuals) or sizes[0] == np.inf or stalled or len(residuals) == MOST_SWEEPS:
            return now if best is x else swept(cohorts, best, tick), residuals
        # Far from the root, what households report is a better guess than any slope gives.
        reported = now.gaps * markets.reported
        plain = not search.held and len(residuals) <= _PLAIN_SWEEPS and np.abs(reported).max() > LINEAR
        x = x - reported if plain else search.after(now)


def swept(cohorts: Cohorts, x: Array, tick: Callable[[], None]) -> Iterate:
    """Its `sweep` lasts until the next."""
    markets = cohorts.markets
    sweep = cohorts.sweep(markets.at(x), tick)
    by_age = np.array([markets.by_age(totals) for totals in sweep.totals])
    return Iterate(x, by_age, markets.gaps_at(x, by_age.sum(axis=1)), sweep)


class _TrustRegion:
    """Steps from the iterate that it holds, as far as its forecasts have proved good."""

    def __init__(self, cohorts: Cohorts, response: Responses) -> None:
        self._markets, self._response, self._steps = cohorts.markets, response, Steps()
        self.held: Iterate | None = None
        self._tried: list[tuple[Array, Array]] = []  # coordinates and their sums, the newest first
        self._slopes: Slopes | None = None
        self._sloped_at = self._foreseen = np.zeros(0)
        self._reach, self._misses = _LONGEST_STEP, 0
        # The more locations, the fewer cohorts can be measured, and so the later it pays.
        self._response_age = _RESPONSE_LASTS + 2 - self._markets.model.space.locations

    def after(self, trial: Iterate) -> Array:
        markets = self._markets
        self.held = now = self._judged(trial, self.held) if self.held else trial
        forecast = Forecast(markets, now.x, now.by_age, self._slopes_at(now))
        forecast.learn(self._tried)
        x = markets.admissible(_linearised_root(forecast, self._steps, now.residual, self._reach))
        self._foreseen = markets.gaps_at(x, forecast(x))
        return x

    def _judged(self, trial: Iterate, held: Iterate) -> Iterate:
        """The one to go on from. The other gives a secant."""
        missed = np.linalg.norm(trial.gaps - self._foreseen) > 0.5 * np.linalg.norm(held.gaps - self._foreseen)
        moved, self._misses = self._markets.distance(trial.x, held.x), self._misses + 1 if missed else 0
        if trial.size > held.size and (held.residual > _FAR or trial.size == np.inf):
            kept, other, self._reach, self._misses = held, trial, moved / 2, 2
        else:
            kept, other, self._reach = trial, held, min(max(self._reach, 1.5 * moved), _LONGEST_STEP)
        if other.size < np.inf:
            self._tried = [(other.x, other.by_age.sum(axis=1)), *self._tried][:_SECANTS]
        return kept

    def _slopes_at(self, now: Iterate) -> Slopes:
        before, self._response_age = self._response(None).measured_at, self._response_age + 1
        strayed = before is None or self._markets.distance(now.x, before) > _SAME_RESPONSE
        if strayed and self._misses >= 2 and now.residual > _FAR / 30 and self._response_age >= _RESPONSE_LASTS:
            self._slopes, self._misses, self._response_age = None, 0, 0
            self._response(now.x)
        if self._slopes is None or np.abs(now.x - self._sloped_at).max() > _SAME_SLOPES:
            self._slopes = None  # to free their memory first
            self._slopes, self._sloped_at = Slopes(self._response(None), self._markets, now.sweep, now.by_age), now.x
        return self._slopes


def _linearised_root(forecast: Forecast, steps: Steps, residual: float, reach: float) -> Array:
    """The corners of complementarity are rounded at first, or each step would move the end of a spell by one year.

    No market's margin may fall by more than half.
    """
    markets, start = forecast.markets, forecast.start
    first_margins = np.asarray(markets.margins(start))

    def within(x: Array, share: float = 1.0) -> bool:
        margins = markets.margins(x) if markets.distance(x, start) <= share * reach else None
        return margins is not None and bool((2 * share * margins > first_margins).all())

    def size(x: Array) -> float:
        return float(np.linalg.norm(markets.gaps_at(x, forecast(x), softness))) if within(x) else np.inf

    x, softness, tolerance = start, min(0.1 * residual, 0.01), 0.01 * residual
    for _ in range(25):
        sums = forecast(x)
        if np.abs(markets.gaps_at(x, sums)).max() <= tolerance:
            break
        softness = min(softness, max(np.abs(markets.gaps_at(x, sums, softness)).max() / 4, softness / 10))
        gaps = markets.gaps_at(x, sums, softness)
        step = steps.solve(Jacobian(forecast, x, sums, gaps, softness), -gaps.ravel(), 3e-3).reshape(x.shape)
        share = next((s for s in 0.5 ** np.arange(12) if size(x + s * step) < np.linalg.norm(gaps)), 0.0)
        if share == 0:
            break
        x = x + share * step
        if share < 1 and not within(x, 0.9):
            break
    return x
