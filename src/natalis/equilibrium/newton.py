"""A root finder for expensive gaps: Broyden's method, globalised by pseudo-time steps.

A step solves (J + μI)·dx = −F, which is an implicit Euler step along the economy's own adjustment dx/dt = −F. At
μ = 0 it is Newton's step. μ rises when the linear model predicts badly and falls when it predicts well. Unlike a
search on ‖F‖, this passes through the near-misses beside a fold. SciPy's root finders cannot hand a Jacobian from one
grid to the next, which is where the speed comes from.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.linalg import norm

from natalis.equilibrium.jacobians import Jacobian, lowest_rate, nearest, plus_outer, solve
from natalis.household.space import Array
from natalis.markets.aggregates import Aggregates


@dataclass(frozen=True)
class Point:
    """One pass. Where the model is not defined, `totals` is None and the residual is infinite."""

    x: Array
    push: Array  # the gaps over their stiffness, which is what the solver drives to zero
    residual: float  # the largest gap
    totals: Aggregates | None = None
    entry_value: Array | None = None  # by location and group


Gaps = Callable[[Array], Point]

_LONGEST_STEP = 1.0
_LINEAR = 0.03  # below this residual, the slopes that earlier steps found still hold
_ESCAPE = 30.0  # a log that has moved this far is on its way to zero or infinity


def find_root(
    gaps: Gaps,
    point: Point,
    jacobian: Jacobian,
    *,
    tolerance: float,
    passes: int,
    refreshes: Sequence[Callable[[Array], Jacobian]],
    patience: int = 1000,
) -> tuple[Point, Jacobian]:
    """The best point found from `point`, and the Jacobian as last updated.

    Each of `refreshes` is used once, in order, when the Jacobian has stopped predicting. The search ends once
    `patience` passes in a row have failed to halve the best residual.
    """
    best, origin, spare, misses, damping = point, point.x, list(refreshes), 0.0, 0.0
    recent: list[Array] = []
    records = [point.residual]
    for _ in range(passes):
        if len(records) > patience and best.residual > records[-patience - 1] / 2:
            break
        if best.residual <= tolerance or point.totals is None or np.abs(point.x - origin).max() > _ESCAPE:
            break
        if misses >= 3 and spare:
            jacobian, misses, recent = spare.pop(0)(point.x), 0, []
        step, damping = _step(jacobian, point.push, damping)
        trial = gaps(point.x + step)
        surprise = trial.push - point.push - jacobian @ step
        error = norm(surprise) / norm(point.push) if trial.totals else np.inf
        if error < 10 and step @ step > 0:
            recent = recent[-max(5, min(len(step) // 10, 30)) :] if point.residual < _LINEAR and error < 0.5 else []
            jacobian = _updated(jacobian, step, surprise, recent)
        if norm(trial.push) < norm(point.push) or error < 0.5:
            point = trial
        best = min(best, trial, key=lambda candidate: candidate.residual)
        records.append(best.residual)
        if error < 0.4:
            damping, misses = (damping / 4 if damping > 0.02 else 0.0), misses + 0.15 * (error > 0.15 or damping > 0)
        else:
            damping, misses = (max(4 * damping, 0.1) if error > 0.9 else damping), misses + 1
        if damping > 1e4:
            break
    return best, jacobian


def _updated(jacobian: Jacobian, step: Array, surprise: Array, recent: list[Array]) -> Jacobian:
    """Broyden's update, projected so that it keeps what the recent steps taught. It adds this one to them."""
    fresh = step - sum((earlier @ step) * earlier for earlier in recent)
    if norm(fresh) < 0.2 * norm(step):
        fresh = step
        recent.clear()
    recent.append(fresh / norm(fresh))
    return plus_outer(jacobian, surprise / (fresh @ step), fresh)


def _step(jacobian: Jacobian, push: Array, damping: float) -> tuple[Array, float]:
    if damping > 0:
        # An implicit step that is too long would reverse a direction in which the adjustment is unstable.
        damping = max(damping, -2 * lowest_rate(jacobian))
    while True:
        try:
            step = solve(jacobian, -push, damping)
            if np.abs(step).max() <= _LONGEST_STEP:
                return step, damping
        except np.linalg.LinAlgError:
            pass
        damping = max(1.5 * damping, 0.01, -2 * lowest_rate(jacobian) if damping == 0 else 0)


def approach(gaps: Gaps, point: Point) -> Point:
    """Get near a root with a guessed Jacobian, so that the true one is taken where it will hold."""
    return find_root(gaps, point, 2 * np.eye(len(point.x)), tolerance=0.015, passes=14, refreshes=[])[0]


def relax(gaps: Gaps, point: Point, goal: float, passes: int) -> Point:
    """Move each coordinate against its own gap, at a pace that falls where it overshoots.

    Newton's step shrinks in every coordinate when one is far off, which is slow when there are thousands.
    """
    best, pace = point, np.full(len(point.x), 0.5)
    for _ in range(passes):
        if point.totals is None or best.residual <= goal:
            break
        trial = gaps(point.x - np.clip(pace * point.push, -_LONGEST_STEP, _LONGEST_STEP))
        overshot = (trial.push * point.push < 0) & (np.abs(trial.push) > np.abs(point.push) / 2)
        pace = np.where(overshot, 0.6 * pace, np.minimum(1.1 * pace, 0.6))
        point, best = trial, min(best, trial, key=lambda candidate: candidate.residual)
    return best


def chase_root(gaps: Gaps, point: Point, jacobian: Jacobian, *, tolerance: float, passes: int) -> Point:
    """For gaps with small jumps, given the Jacobian of their smoothed version.

    A secant across a jump says nothing, so the Jacobian is updated only by steps that it predicted, and starts
    again from the smooth one after a jump. Steps shorten as jumps recur, to settle beside one if no root lies there.
    """
    best, local, jumps = point, jacobian, 0
    for _ in range(passes):
        if best.residual <= tolerance or point.totals is None:
            break
        step = _step(local, point.push, 0.0)[0] / (1 + jumps // 4)
        trial = gaps(point.x + step)
        surprise = trial.push - point.push - local @ step
        if norm(surprise) < 0.9 * norm(local @ step):
            local = plus_outer(local, surprise / (step @ step), step)
        else:
            local, jumps = jacobian, jumps + 1
        point, best = trial, min(best, trial, key=lambda candidate: candidate.residual)
    return best


def aim(point: Point, jacobian: Jacobian) -> Array:
    """Where one more Newton step would land, if the point is near a root."""
    if not point.residual <= 1e-3:
        return point.x.copy()
    return point.x - np.clip(nearest(jacobian, point.push), -0.01, 0.01)
