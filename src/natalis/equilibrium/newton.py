"""A root finder for expensive gaps: Broyden's method, globalised by pseudo-time steps.

A step solves (J + μI)·dx = −F, which is an implicit Euler step along the economy's own adjustment dx/dt = −F. At
μ = 0 it is Newton's step. μ rises when the linear model predicts badly and falls when it predicts well. Unlike a
search on ‖F‖, this passes through the near-misses beside a fold. SciPy's root finders cannot hand a Jacobian from one
grid to the next, which is where the speed comes from.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from numpy.linalg import norm

from natalis.equilibrium.system import Point
from natalis.household.space import Array

Gaps = Callable[[Array], Point]
Jacobian = Callable[[Array], Array]

_LONGEST_STEP = 1.0
_ESCAPE = 30.0  # a log that has moved this far is on its way to zero or infinity


def find_root(
    gaps: Gaps,
    point: Point,
    jacobian: Array,
    *,
    tolerance: float,
    passes: int,
    refreshes: Sequence[Jacobian],
    damping: float = 0.0,
) -> tuple[Point, Array]:
    """The best point found from `point`, and the Jacobian as last updated.

    Each of `refreshes` is used once, in order, when the Jacobian has stopped predicting.
    """
    best, origin, spare, misses = point, point.x, list(refreshes), 0.0
    for _ in range(passes):
        if best.residual <= tolerance or point.totals is None or np.abs(point.x - origin).max() > _ESCAPE:
            break
        if misses >= 3 and spare:
            jacobian, misses = spare.pop(0)(point.x), 0
        step, damping = _step(jacobian, point.push, damping)
        trial = gaps(point.x + step)
        surprise = trial.push - point.push - jacobian @ step
        error = norm(surprise) / norm(point.push) if trial.totals else np.inf
        if error < 10 and step @ step > 0:
            jacobian = jacobian + np.outer(surprise, step) / (step @ step)
        if norm(trial.push) < norm(point.push) or error < 0.5:
            point = trial
        best = min(best, trial, key=lambda candidate: candidate.residual)
        if error < 0.4:
            damping, misses = (damping / 4 if damping > 0.02 else 0.0), misses + 0.15 * (error > 0.15 or damping > 0)
        else:
            damping, misses = (max(4 * damping, 0.1) if error > 0.9 else damping), misses + 1
        if damping > 1e4:
            break
    return best, jacobian


def _step(jacobian: Array, push: Array, damping: float) -> tuple[Array, float]:
    if damping > 0:
        # An implicit step that is too long would reverse a direction in which the adjustment is unstable.
        damping = max(damping, -2 * np.linalg.eigvals(jacobian).real.min())
    while True:
        try:
            step = np.linalg.solve(jacobian + damping * np.eye(len(push)), -push)
            if np.abs(step).max() <= _LONGEST_STEP:
                return step, damping
        except np.linalg.LinAlgError:
            pass
        damping = max(1.5 * damping, 0.01, -2 * np.linalg.eigvals(jacobian).real.min() if damping == 0 else 0)


def relax(gaps: Gaps, point: Point, passes: int) -> Point:
    """A few damped steps against the gaps, which need no Jacobian."""
    for _ in range(passes):
        trial = gaps(point.x - 0.7 * np.clip(point.push, -1, 1))
        if trial.totals is None:
            break
        point = trial
    return point


def chase_root(gaps: Gaps, point: Point, jacobian: Array, *, tolerance: float, passes: int) -> Point:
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
            local = local + np.outer(surprise, step) / (step @ step)
        else:
            local, jumps = jacobian, jumps + 1
        point, best = trial, min(best, trial, key=lambda candidate: candidate.residual)
    return best
