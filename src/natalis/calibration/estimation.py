"""Least squares on the moments, from coarse grids to the scenario's own."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import least_squares

from natalis.calibration.evaluation import Solved, evaluate, slopes
from natalis.calibration.moments import BrokenMomentError, UndefinedMomentError
from natalis.calibration.result import gauss_newton
from natalis.calibration.targets import Targets
from natalis.equilibrium.ladder import halved, regrid, sizes
from natalis.errors import InputError, NoEquilibriumError
from natalis.experiments.workers import LostWorkError, Pool
from natalis.household.space import Array
from natalis.scenario.schema import Scenario

Size = tuple[int, int, int]
_MOST_SOLVES = 40
_SETTLED = 1e-5  # the loss left to gain, which is the square of a distance in standard errors


def stages(scenario: Scenario) -> list[Size]:
    """The halvings of the scenario's grid down to about 30 points, coarsest first."""
    ladder = [scenario]
    while halved(ladder[0]).grid.wealth_points >= 25:
        ladder.insert(0, halved(ladder[0]))
    return [sizes(each) for each in ladder]


class Fit:
    """The gaps between model and data in standard errors, on one grid or extrapolated from it and its half."""

    def __init__(self, scenario: Scenario, targets: Targets, extrapolate: bool, near: Solved | None = None) -> None:
        self.targets, self.scenario, self.failures = targets, scenario, 0
        self.grids = {sizes(scenario): 2.0, sizes(halved(scenario)): -1.0} if extrapolate else {sizes(scenario): 1.0}
        self.near: dict[Size, Solved | None] = dict.fromkeys(self.grids, near)
        self.data, self.errors = (np.array([getattr(m, part) for m in targets.moments]) for part in ("value", "error"))
        self.undefined = ""  # why a moment had no value at some trial
        self._at: tuple[bytes, dict[Size, Solved]] | None = None

    def solved(self, theta: Array) -> dict[Size, Solved]:
        if self._at is None or self._at[0] != theta.tobytes():
            changes, found = dict(zip(self.targets.keys, theta, strict=True)), {}
            for grid, near in self.near.items():
                latest = near.start.scenario if near else self.scenario  # which holds the last inversion's results
                found[grid] = evaluate(self.targets.applied(regrid(latest, *grid), changes), self.targets, near)
            self._at = theta.tobytes(), found
        return self._at[1]

    def moments(self, theta: Array) -> Array:
        return np.sum([self.grids[grid] * each.moments for grid, each in self.solved(theta).items()], axis=0)

    def gaps(self, theta: Array) -> Array:
        """NaN where there is no equilibrium or a moment has no value, from which the optimiser steps back."""
        try:
            return (self.moments(theta) - self.data) / self.errors
        except BrokenMomentError:
            raise
        except UndefinedMomentError as error:
            self.undefined = str(error)
        except (NoEquilibriumError, InputError):
            self.failures += 1
        return np.full(len(self.data), np.nan)

    def jacobian(self, theta: Array, pool: Pool) -> Array:
        self.near = dict(self.solved(theta))
        batches = [[place] for place in range(len(theta))] if pool.distributed else [list(range(len(theta)))]
        total = np.zeros((len(theta), len(self.data)))
        for grid, solved in self.solved(theta).items():
            parts = pool.map(slopes, [(solved, self.targets, batch) for batch in batches])
            if lost := [part for part in parts if isinstance(part, LostWorkError)]:
                raise InputError(f"A derivative could not be taken. {lost[0]} Use fewer workers, or a coarser grid.")
            total += self.grids[grid] * np.concatenate(parts)
        return (total / self.errors).T


def left_to_gain(jacobian: Array, gaps: Array, theta: Array, bounds: Array) -> float:
    """What a Gauss-Newton step would take off the loss. Misses that no parameter can mend do not count."""
    change, _ = gauss_newton(jacobian, gaps, theta, bounds)
    return float(-change @ (2 * gaps + change))


class _Iterate(NamedTuple):
    theta: Array
    gaps: Array
    jacobian: Array
    loss: float
    promise: float
    in_a_jump: bool


def minimise(fit: Fit, theta: Array, pool: Pool, accepted: Callable[[Array, Array], None]) -> dict[str, Any]:
    fit.solved(theta)  # a start without an equilibrium is an error, with its reason
    path: list[_Iterate] = []

    def jacobian(x: Array) -> Array:
        accepted(x, own := fit.gaps(x))
        found = fit.jacobian(x, pool)
        promise = left_to_gain(found, own, x, fit.targets.bounds)
        path.append(
            _Iterate(x, own, found, float(own @ own), promise, any(s.in_a_jump for s in fit.solved(x).values()))
        )
        return found

    low, high = fit.targets.bounds

    # In units of the bounds' width, from 1 at the start, so that the first step is at most a modest part of them.
    def scaled(u: Array) -> Array:
        return np.clip(theta + (u - 1) * (high - low) / 4, low, high)

    def gaps(u: Array) -> Array:
        return fit.gaps(scaled(u))

    def stop_when_settled(_: Array) -> None:
        """At the minimum, or after two steps that gain next to nothing of what the slopes promised."""
        stalled = len(path) > 2 and path[-3].loss - path[-1].loss < min(0.01, 0.1 * path[-3].promise)
        if stalled or path[-1].promise < _SETTLED:
            raise StopIteration

    bounds = (1 + 4 * (low - theta) / (high - low), 1 + 4 * (high - theta) / (high - low))
    result = least_squares(
        gaps, np.ones(len(theta)), lambda u: jacobian(scaled(u)) * (high - low) / 4, bounds,
        x_scale=1 / np.sqrt(len(theta)), xtol=1e-5, ftol=None, max_nfev=_MOST_SOLVES, callback=stop_when_settled,
    )  # fmt: skip
    # A loss with jumps often has its minimum in one, where the economy cannot be solved to the usual tolerance.
    last = next((each for each in path[::-1] if not each.in_a_jump and each.loss < path[-1].loss + 0.1), path[-1])
    return {
        "theta": last.theta.tolist(),
        "loss": last.loss,
        "gaps": last.gaps.tolist(),
        "jacobian": last.jacobian.tolist(),
        "settled": bool(result.status != 0),
        "failures": fit.failures,
        "undefined": fit.undefined,
    }


def from_start(scenario: Scenario, targets: Targets, theta: Array) -> dict[str, Any] | str:
    """One start, as a task for a worker: its result, or why there is none."""
    try:
        return minimise(Fit(scenario, targets, False), theta, Pool(), lambda *_: None)
    except BrokenMomentError:
        raise
    except (NoEquilibriumError, InputError) as error:
        return str(error)
