"""Where to try next: a scan of the bounds, a climb from its best point, and a survey around the top.

Keys are measured as shares of their ranges. The objective has the small jumps of the scheme and may have holes, so the
climb uses no derivatives: Brent's method for one key, and for several COBYQA, which fits quadratics to its trials.
"""

from __future__ import annotations

from collections.abc import Callable
from itertools import combinations, product
from math import dist
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize, minimize_scalar
from scipy.stats.qmc import Halton

from natalis.errors import NoEquilibriumError
from natalis.household.space import Array
from natalis.optimising.trials import Point, Trials, as_point

STEP = 0.1  # between the points of the survey
_SCAN = 7  # points, for one key
_FIRST_RADIUS, _LATER_RADIUS = 0.25, 0.05
_ROUNDS = 4
_TRIALS_A_KEY = 60  # in one climb


class Top(NamedTuple):
    """`settled` is whether the climb met its precision there, and nothing around it is better."""

    point: Point
    settled: bool


def find_top(trials: Trials, precision: float) -> Top:
    size = len(trials.bounds)
    trials(_scan(size), "scan")
    if not trials.solved():
        first = next(own["reason"] for own in trials.records.values() if not own["converged"])
        raise NoEquilibriumError(f"No trial within the bounds has an equilibrium. Narrow or move them. One: {first}")
    for turn in range(_ROUNDS):
        if size == 1:
            arrived = _climb_line(trials, STEP if turn else 1 / (_SCAN - 1), precision)
        else:
            arrived = _climb(trials, max(_LATER_RADIUS if turn else _FIRST_RADIUS, precision), precision)
        top = _best(trials)
        if arrived or turn == _ROUNDS - 1:
            trials(survey(top), "survey")
            if trials.value(_best(trials)) <= trials.value(top) + noise(trials, top):
                return Top(top, arrived)
    trials(survey(top := _best(trials)), "survey")
    return Top(top, False)


def noise(trials: Trials, point: Point) -> float:
    """A difference in the objective that the tolerance of the markets could make."""
    return trials.objective.tolerance * max(abs(trials.value(point)), 1.0)


def along(top: Point, axis: int) -> list[Point]:
    """Four points that differ from the top in one key, nearest first, and on both sides where the bounds allow."""
    shares = np.clip(top[axis] + STEP * np.array([-1, 1, -2, 2, -3, 3, -4, 4]), 0, 1)
    apart = [share for share in dict.fromkeys(shares) if abs(share - top[axis]) > STEP / 4]
    return [as_point([*top[:axis], share, *top[axis + 1 :]]) for share in apart[:4]]


def beside(top: Point) -> list[Point]:
    """Two points along each key: enough for the slope and the curvature in it."""
    return [point for axis in range(len(top)) for point in along(top, axis)[:2]]


def across(top: Point) -> list[Point]:
    """Two points for each pair of keys, at which both differ from the top."""
    return [
        as_point(np.add(one, other) - top)
        for first, second in combinations(range(len(top)), 2)
        for one, other in zip(along(top, first)[:2], along(top, second)[:2], strict=True)
    ]


def window(top: Point) -> Array:
    """What the points along the keys span. Axes (key, low or high end)."""
    lines = [[point[axis] for point in (top, *along(top, axis))] for axis in range(len(top))]
    return np.array([(min(line), max(line)) for line in lines])


def survey(top: Point) -> list[Point]:
    """Two keys also get the corners of the window, without which its contour would be guessed there."""
    corners = [as_point(corner) for corner in product(*window(top))] if len(top) == 2 else []
    return [point for axis in range(len(top)) for point in along(top, axis)] + across(top) + corners


def _scan(size: int) -> list[Point]:
    if size <= 2:
        return [as_point(point) for point in product(np.linspace(0, 1, _SCAN if size == 1 else 3), repeat=size)]
    ends = 0.5 + 0.5 * np.r_[-np.eye(size), np.eye(size)]
    return [as_point(point) for point in (np.full(size, 0.5), *ends, *Halton(size, scramble=False).random(2 * size))]


def _best(trials: Trials) -> Point:
    solved = trials.solved()
    return max(solved, key=solved.__getitem__)


def _loss(trials: Trials) -> Callable[[Array], float]:
    """What SciPy minimises. A point with no equilibrium counts as the worst of the solved ones nearest to it, which
    turns the climb back without bending its quadratics as a large penalty would.
    """
    values = list(trials.solved().values())
    highest, spread = max(values), float(np.ptp(values)) or 1.0
    seen: dict[Point, float] = {}

    def loss(shares: Array) -> float:
        point = as_point(np.clip(np.atleast_1d(shares), 0, 1))
        if point not in seen:
            (value,) = trials([point], "climb")
            if np.isnan(value):
                solved = trials.solved()
                nearest = sorted(solved, key=lambda other: dist(point, other))[: 2 * len(point) + 1]
                value = min(solved[other] for other in nearest) - 1e-9 * spread
            seen[point] = (highest - value) / spread
        return seen[point]

    return loss


def _climb_line(trials: Trials, reach: float, precision: float) -> bool:
    (top,), loss = _best(trials), _loss(trials)
    low, high = max(top - reach, 0.0), min(top + reach, 1.0)
    # Brent's method would take a dozen trials to creep up to an end.
    if top in (0, 1):
        inside = trials([as_point([abs(top - share)]) for share in (precision, reach / 4)], "climb")
        if np.all(inside <= trials.value((top,))):
            return True
    found = minimize_scalar(loss, bounds=(low, high), options={"xatol": precision * (high - low)})
    return _is_top(trials, [found.x], precision)


def _climb(trials: Trials, radius: float, precision: float) -> bool:
    start = _best(trials)

    def run(loss: Callable[[Array], float], most: int) -> tuple[Array, bool]:
        options = {"initial_tr_radius": radius, "final_tr_radius": precision, "maxfev": most}
        found = minimize(loss, start, method="COBYQA", bounds=[(0, 1)] * len(start), options=options)
        return found.x, found.success

    # COBYQA's first points do not depend on the objective, so workers can solve them side by side.
    opening: list[Point] = []

    def listen(shares: Array) -> float:
        opening.append(as_point(np.clip(shares, 0, 1)))
        return 0.0

    run(listen, 2 * len(start) + 1)
    trials(opening, "climb")
    end, finished = run(_loss(trials), _TRIALS_A_KEY * len(start))
    return finished and _is_top(trials, end, precision)


def _is_top(trials: Trials, end: Array | list[float], precision: float) -> bool:
    """A climb can end on a lower hill than the point that it set out from."""
    best, point = _best(trials), as_point(np.clip(end, 0, 1))
    return dist(best, point) <= 3 * precision or trials.value(point) >= trials.value(best) - noise(trials, best)
