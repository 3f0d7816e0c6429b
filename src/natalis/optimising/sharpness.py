"""How well the top is determined: how flat the objective is there, and how far a finer grid could move it.

Near the top the objective is taken to be a quadratic, f(d) = g·d + d·H·d/2, through the points of the survey. The
grid's error e(d) is estimated on coarser grids as for a solve. Its level moves no optimum, but its slope does: the top
of f − e lies H⁻¹·∇e away, unless a bound holds it.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from natalis.equilibrium.ladder import halved, halving, probes
from natalis.household.space import Array
from natalis.optimising.search import STEP, across, along, beside
from natalis.optimising.trials import Point, Trials
from natalis.solution.grid_error import _SAFETY


class Sharpness(NamedTuple):
    """Each is NaN if a trial that it needs has no equilibrium."""

    shift: Array  # the grid error of each key, as a share of its range
    fall: Array  # in the objective, when that key is off by STEP to its better side and the others adjust
    alone: Array  # the same if they do not
    error: float  # the grid error of the objective's rise over the base


def sharpness(trials: Trials, top: Point, at_bound: Array, trend_growth: float) -> Sharpness:
    size, height = len(top), trials.value(top)
    errors = _errors(trials, [trials.origin, top, *beside(top)], trend_growth)
    error = _SAFETY * float(np.abs(errors[:, 1] - errors[:, 0]).sum())
    around = beside(top) + across(top)
    rises = trials(around, "survey") - height
    if np.isnan(rises).any():
        unknown = np.full(size, np.nan)
        return Sharpness(unknown, unknown, unknown, error)

    slope, curvature = _quadratic(np.subtract(around, top), rises)
    # The climb has found the slope to be zero, more exactly than points this far apart can.
    slope = np.where(at_bound, slope, 0.0)
    room = np.c_[-np.array(top), 1 - np.array(top)]
    shift = np.zeros(size)
    for source in errors:
        if np.isnan(source[1:]).any():
            shift += np.nan
            continue
        tilt = _SAFETY * _quadratic(np.subtract(beside(top), top), source[2:] - source[1])[0]
        shift += np.max([np.abs(_summit(slope + sign * tilt, curvature, room)[0]) for sign in (-1, 1)], axis=0)

    def falls(point: Point, axis: int) -> tuple[float, float]:
        """The fall is measured, and the quadratic says what share of it the other keys win back."""
        step, held = np.subtract(point, top), room.copy()
        held[axis] = 0.0
        alone, expected = max(height - trials.value(point), 0.0), -(slope + curvature @ step / 2) @ step
        regained = _summit(slope + curvature @ step, curvature, held)[1] / expected if expected > 0 else 0.0
        return alone * max(1 - regained, 0.0), alone

    by_key = [
        min(falls(point, axis) for point in along(top, axis) if np.isclose(abs(point[axis] - top[axis]), STEP))
        for axis in range(size)
    ]
    fall, alone = np.transpose(by_key)
    return Sharpness(shift, fall, alone, error)


def _errors(trials: Trials, points: list[Point], trend_growth: float) -> Array:
    """Signed first-order errors with the axes (source, point), as in `grid_error.error_terms`."""
    scenario = trials.objective.base
    ratios = halving(scenario)
    if ratios[0] <= 1:
        return np.full((1, len(points)), np.nan)
    grids = [halved(scenario), *probes(scenario, trend_growth)]
    half, *others = (
        trials.on(trials.objective.on(grid), f"Grid error, {place} of {len(grids)}")(points, "survey")
        for place, grid in enumerate(grids, 1)
    )
    own = trials(points, "survey")
    return np.array([(half - own) / (ratios[ratios > 1].min() - 1), *(2 * (half - other) for other in others)])


def _quadratic(steps: Array, rises: Array) -> tuple[Array, Array]:
    """g and H, by least squares. An entry of H that no step bears on is 0."""
    size = steps.shape[1]
    products = (steps[:, :, None] * steps[:, None, :] / 2).reshape(len(steps), -1)
    fit = np.linalg.lstsq(np.c_[steps, products], rises)[0]
    return fit[:size], fit[size:].reshape(size, size)


def _summit(slope: Array, curvature: Array, room: Array) -> tuple[Array, float]:
    """The step to the quadratic's nearest top within `room`, and the rise to it."""
    scale = max(np.abs(slope).max(), np.abs(curvature).max()) or 1.0
    found = minimize(
        lambda d: (-(slope + curvature @ d / 2) @ d / scale, -(slope + curvature @ d) / scale),
        np.zeros(len(slope)),
        jac=True,
        method="L-BFGS-B",
        bounds=room,
        options={"ftol": 1e-15, "gtol": 1e-10},
    )
    return found.x, float(-found.fun * scale)
