"""What can make an optimum mean less than it seems to."""

from __future__ import annotations

from collections.abc import Iterator
from math import dist

import numpy as np

from natalis.errors import InputError
from natalis.experiments.welfare import caveats
from natalis.optimising.objectives import Objective
from natalis.optimising.search import STEP, Top, noise
from natalis.optimising.sharpness import Sharpness
from natalis.optimising.trials import Bounds, Point, Trials

_MATERIAL = 1e-4  # money a year, as a share of earnings
_RIDGE = 0.02  # the share of a key's loss that is left once the others adjust
_BALANCE = 'Name the instrument that pays, as with policy.balanced_by = "earnings_tax".'


def require_funding(objective: Objective, bounds: Bounds) -> None:
    policies = [key for key in bounds if key.startswith("policy.")]
    if policies and objective.is_welfare and objective.base.policy.balanced_by is None:
        raise InputError(
            f"Nothing balances the budget as {policies[0]} varies, so welfare would count money from outside as a "
            f"gain and revenue as a loss. {_BALANCE}"
        )


def about_money(trials: Trials, top: Point, earnings: float) -> Iterator[str]:
    """A deficit and the safety net are both paid from outside the economy."""
    solved = [record["figures"] for record in trials.records.values() if record["converged"]]
    best, base = trials.records[top]["figures"], trials.records[trials.origin].get("figures")
    deficits = [figures["policy_deficit"] / earnings for figures in solved]
    if trials.objective.base.policy.balanced_by is None and np.ptp(deficits) > _MATERIAL / 100:
        yield (
            f"NOTHING BALANCES THE BUDGET. The trials' deficits run from {min(deficits):+.2%} to {max(deficits):+.2%} "
            f"of earnings, and the optimum's is {best['policy_deficit'] / earnings:+.2%}. Nobody pays for a deficit or "
            f"gets a surplus, so the optimum ignores what policy costs. {_BALANCE}"
        )
    rise = (best["safety_net"] - base["safety_net"]) / earnings if base else 0.0
    if trials.objective.is_welfare and rise > _MATERIAL:
        yield (
            f"The safety net pays {rise:.2%} of earnings more at the optimum than in the starting scenario. It is no "
            "part of the policy budget, so that much of the gain is a gift from outside."
        )


def about_tastes(objective: Objective, bounds: Bounds) -> Iterator[str]:
    if objective.is_welfare:
        pairs = [[objective.base.replace({key: end}) for end in ends] for key, ends in bounds.items()]
        yield from dict.fromkeys(f"Between the bounds: {text}" for low, high in pairs for text in caveats(low, high))


def about_trials(trials: Trials, top: Top) -> Iterator[str]:
    failures = {point: own["reason"] for point, own in trials.records.items() if not own["converged"]}
    if trials.origin in failures:
        yield f"The starting scenario has no equilibrium, so there is no gain over it. {failures.pop(trials.origin)}"
    if failures:
        nearest = min(failures, key=lambda point: dist(point, top.point))
        where = ", ".join(f"{key} = {level:.6g}" for key, level in trials.levels(nearest).items())
        beside = np.abs(np.subtract(nearest, top.point)).max() <= STEP + 1e-9
        yield (
            f"{len(failures)} of {len(trials.records)} trials have no equilibrium, and were stepped around. "
            + "Some are right beside the optimum, which may be only the edge of what could be solved. " * bool(beside)
            + f"The nearest is at {where}: {failures[nearest]}"
        )
    if not top.settled:
        yield (
            "The search did not settle, and this is only its best trial. The objective may be rough or have several "
            "peaks: look at the trials, and narrow the bounds or use a finer grid."
        )


def about_sharpness(trials: Trials, top: Point, found: Sharpness) -> Iterator[str]:
    for axis, (key, (low, high)) in enumerate(trials.bounds.items()):
        shift, fall, alone = found.shift[axis], found.fall[axis], found.alone[axis]
        if alone <= noise(trials, top):
            yield f"{key} is not determined: the objective is as high a tenth of its range away. Leave it out."
        elif fall < _RIDGE * alone:
            yield (
                f"{key} is poorly determined: the other keys can make up for nearly all of a change in it. Fix one of "
                "them, and maximise over the rest."
            )
        elif shift > STEP:
            yield (
                f"{key} is poorly determined: the objective is so flat that the grid's error could move it by "
                f"{shift * (high - low):.2g}. Use a finer grid."
            )
    if np.isnan(found.shift).any():
        yield (
            "The grid error of the best values is not known, as some trial beside them has no equilibrium on this "
            "grid or a coarser one. Check them on a finer grid."
        )
