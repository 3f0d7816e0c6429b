"""The path's unknowns, by a quasi-Newton method in sequence space.

Only the households' sums are linearised, and corrected by the secants of earlier sweeps. The markets stay exact, so
each step solves their complementarity without another sweep.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from natalis.household.space import Array
from natalis.transitions.cohorts import Cohorts, Sweep
from natalis.transitions.forecast import LINEAR, Forecast
from natalis.transitions.guide import Guide
from natalis.transitions.linear import Jacobian, Steps
from natalis.transitions.sketches import can_sketch, sampled, sketched
from natalis.transitions.slopes import Slopes
from natalis.transitions.sweeps import Detail, Iterate, swept
from natalis.transitions.watch import Watch

MOST_SWEEPS = 80
_PLAIN_STEPS = 4
_SECANTS = 16
_LONGEST_STEP = 0.7
_RESPONSE_LASTS = 4  # sweeps at least, as measuring one takes about as long
_FAR = 0.03  # above this residual, a step that widens the gaps is taken back
_NEAR = 1e-3
_SWEEP_GAINS = 8  # a step cuts the residual about so many times
_SKETCHES_UNTIL = 0.15  # of the first residual. One more step leaves little but the sketches' own error
_SAMPLED_STEPS = 2


class Found(NamedTuple):
    best: Iterate
    residuals: list[float]  # of each sweep
    stalled: bool  # whether it gave up with sweeps to spare


def solve_path(cohorts: Cohorts, first: Iterate, guide: Guide, watch: Watch) -> Found:
    """Sketches come first, and then sweeps alone."""
    search, goal = _TrustRegion(cohorts, guide, watch), watch.goal(first.residual)
    residuals: list[float] = []
    sizes: list[float] = []
    now, best, sketching = first, first.x, can_sketch(cohorts) and first.size < np.inf
    floor = max(_SWEEP_GAINS * goal, _SKETCHES_UNTIL * first.residual)
    while True:
        if now.is_exact:
            residuals.append(now.residual)
            sizes.append(now.size)
            best = now.x if now.residual == min(residuals) else best
            stalled = len(sizes) > 10 and min(sizes[-8:]) > (0.9 if min(residuals) > _NEAR else 0.7) * min(sizes[:-8])
            if watch.is_due(now.x, residuals) or sizes[0] == np.inf or stalled or len(residuals) == MOST_SWEEPS:
                last = now if best is now.x else swept(cohorts, best, watch.tick)
                return Found(last, residuals, len(residuals) < MOST_SWEEPS)
        x = now.x if now is first and not goal < now.residual < np.inf else search.after(now)
        closely = now.residual <= floor and now.detail == Detail.ROUGH and floor > _SWEEP_GAINS * goal
        sketch = search.sketch(x, closely) if sketching and (closely or floor < now.residual) else None
        # A sketch leans on the slopes, and is not to be trusted where those gain little.
        now = (
            sketch if sketch and sketch.size < (np.inf if closely else now.size / 2) else swept(cohorts, x, watch.tick)
        )
        sketching = not (now.is_exact or closely)


def solve_sampled(cohorts: Cohorts, x: Array, like: Sweep, guide: Guide, watch: Watch) -> Iterate | None:
    """A path near the one that `like` is of, from a few of its cohorts. None unless a step or two reach it."""
    now, search = sampled(cohorts, x, watch.tick, like), _TrustRegion(cohorts, guide, watch)
    goal = watch.goal(now.residual)
    for _ in range(_SAMPLED_STEPS):
        if goal < now.residual < _FAR:
            now = sampled(cohorts, search.after(now), watch.tick, like)
    return now if now.residual <= goal else None


class _TrustRegion:
    """Steps from the iterate that it holds, as far as its forecasts have proved good."""

    def __init__(self, cohorts: Cohorts, guide: Guide, watch: Watch) -> None:
        self._cohorts, self._markets, self._guide, self._watch = cohorts, cohorts.markets, guide, watch
        self.held: Iterate | None = None
        self._tried: list[tuple[Array, Array]] = []  # coordinates and their sums, the newest first
        self._foreseen = np.zeros(0)
        self._reach, self._misses, self._plain_steps = _LONGEST_STEP, 0, 0
        # Sweeps until the response may be measured. With more locations that costs more, and covers fewer cohorts.
        locations = self._markets.model.space.locations
        self._wait, self._lasts = min(locations - 2, 6), min(max(locations, _RESPONSE_LASTS), 12)

    def after(self, trial: Iterate) -> Array:
        markets, reported = self._markets, trial.gaps * self._markets.reported
        # Far from the root, what households report is a better guess than any slope gives.
        if not self.held and self._plain_steps < _PLAIN_STEPS and LINEAR < np.abs(reported).max() < np.inf:
            self._plain_steps += 1
            return trial.x - reported
        self.held = now = self._judged(trial, self.held) if self.held else trial
        forecast = Forecast(markets, now.x, now.by_age, self._slopes_at(now))
        forecast.learn(self._tried)
        x = markets.admissible(_linearised_root(forecast, self._guide.steps, now.residual, self._reach))
        self._foreseen = markets.gaps_at(x, forecast(x))
        return x

    def sketch(self, x: Array, closely: bool) -> Iterate:
        """It builds on the sums that the slopes foresee."""
        if (held := self.held) is None:
            return sketched(self._cohorts, x, self._watch.tick)
        change = self._guide.slopes_at(held, self._markets, self._watch).by_age(x - held.x)
        foreseen = held.per_survivor(change.reshape(held.by_age.shape))
        return sketched(self._cohorts, x, self._watch.tick, foreseen, held.detail, closely)

    def _judged(self, trial: Iterate, held: Iterate) -> Iterate:
        """The one to go on from. The other gives a secant."""
        if trial.detail > held.detail and trial.size < np.inf:
            self._tried, self._misses = [], 0
            return trial
        missed = np.linalg.norm(trial.gaps - self._foreseen) > 0.5 * np.linalg.norm(held.gaps - self._foreseen)
        moved, self._misses = self._markets.distance(trial.x, held.x), self._misses + 1 if missed else 0
        if trial.size > held.size and (held.residual > _FAR or trial.size == np.inf):
            kept, other, self._reach, self._misses = held, trial, moved / 2, 2
        else:
            kept, other = trial, held
            self._reach = min(max(self._reach, (1.5 if missed else 3) * moved), _LONGEST_STEP)
        if other.size < np.inf:
            self._tried = [(other.x, other.by_age.sum(axis=1)), *self._tried][:_SECANTS]
        return kept

    def _slopes_at(self, now: Iterate) -> Slopes:
        self._wait -= now.is_exact
        is_due = self._misses >= 2 and now.is_exact and now.residual > _NEAR and self._wait <= 0
        if is_due and self._guide.has_strayed(now.x, self._watch):
            self._misses, self._wait = 0, self._lasts
            self._guide.measure_along(now.x, self._watch)
        return self._guide.slopes_at(now, self._markets, self._watch)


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

    x, softness, tolerance = start, min(0.1 * residual, 0.01), 1e-3 * residual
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
