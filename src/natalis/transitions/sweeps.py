"""The years' sums and gaps at a point: from a sweep of every cohort, or sketched from a few.

Cohorts that enter a few years apart differ little at the same age, and so do the errors of a forecast for them.
"""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.interpolate import make_interp_spline

from natalis.household.space import Array
from natalis.transitions.cohorts import Cohorts, Sweep
from natalis.transitions.years import Markets

_IN_A_LIFE = 13  # cohorts that a sketch solves


class Iterate(NamedTuple):
    x: Array
    by_age: Array  # (year, age, sum, location), per entrant of the year
    survivors: Array  # (year, age, 1, 1), likewise
    gaps: Array
    sweep: Sweep
    is_exact: bool

    @property
    def residual(self) -> float:
        return float(np.abs(self.gaps).max()) if np.isfinite(self.gaps).all() else np.inf

    @property
    def size(self) -> float:
        return float(np.nan_to_num(np.linalg.norm(self.gaps), nan=np.inf))

    def per_survivor(self, change: Array) -> Array:
        """`by_age`, after a change."""
        return (self.by_age + change) / np.maximum(self.survivors, 1e-300)


def swept(cohorts: Cohorts, x: Array, tick: Callable[[], None]) -> Iterate:
    """Its `sweep` lasts until the next."""
    sweep = cohorts.sweep(cohorts.markets.at(x), tick)
    by_age, survivors = _by_age(cohorts, sweep)
    return Iterate(x, by_age, survivors, cohorts.markets.gaps_at(x, by_age.sum(axis=1)), sweep, True)


def can_sketch(cohorts: Cohorts) -> bool:
    """It saves nothing where lives or paths are short."""
    return _apart(cohorts) > 2


def sketched(cohorts: Cohorts, x: Array, tick: Callable[[], None], foreseen: Array | None = None) -> Iterate:
    """What a few cohorts add to `foreseen`, which is per survivor, is interpolated between them at each age."""
    apart, markets = _apart(cohorts), cohorts.markets
    solved = sorted([*range(-1, -cohorts.ages, -((apart + 1) // 2)), *range(0, markets.years, apart)])
    sweep = cohorts.sweep(markets.at(x), tick, solved)
    by_age, survivors = _by_age(cohorts, sweep)
    found = by_age / np.maximum(survivors, 1e-300)
    filled = np.zeros_like(found) if foreseen is None else foreseen.copy()
    for years in _spells(markets, 2 * apart):
        for age in range(found.shape[1]):
            known = np.intersect1d(np.add(solved, age), years)
            filled[years, age] += make_interp_spline(
                known, found[known, age] - filled[known, age], k=1, check_finite=False
            )(years)
    by_age = np.where(found.min(axis=(0, 1)) >= 0, np.maximum(filled, 0), filled) * survivors
    _recount(by_age[:, :-1], markets.sums, sweep)
    return Iterate(x, by_age, survivors, markets.gaps_at(x, by_age.sum(axis=1)), sweep, False)


def _recount(by_age: Array, names: list[str], sweep: Sweep) -> None:
    """How many households each age has is known, wherever a forecast would have them live."""
    weights = [totals.weights for totals in sweep.totals]
    known = {"heads": [own.event[:-1] for own in weights], "mass": [own.step.sum(axis=1) for own in weights]}
    factors = {name: own / by_age[:, :, names.index(name)].sum(axis=2).clip(1e-300) for name, own in known.items()}
    by_age *= np.stack([factors.get(name, factors["mass"]) for name in names], axis=2)[..., None]


def _apart(cohorts: Cohorts) -> int:
    """Years between the cohorts of a sketch. Those who are surprised are half as far apart."""
    return min(cohorts.ages // _IN_A_LIFE, cohorts.markets.years // 4)


def _spells(markets: Markets, shortest: int) -> list[Array]:
    """The years between those in which sums jump: a sudden change, and when the first children after it leave home."""
    changes = [year for year, (old, new) in enumerate(pairwise(markets.models), 1) if old is not new]
    sudden = [0, *(year for year in changes if year - 1 not in changes and year + 1 not in changes)]
    starts = [0]
    for year in sorted([*sudden, *(own + markets.scenario.life.child_maturity for own in sudden)]):
        if starts[-1] + shortest <= year <= markets.years - shortest:
            starts.append(year)
    return np.split(np.arange(markets.years), starts[1:])


def _by_age(cohorts: Cohorts, sweep: Sweep) -> tuple[Array, Array]:
    survivors = np.array([totals.weights.event for totals in sweep.totals])
    return np.array([cohorts.markets.by_age(totals) for totals in sweep.totals]), survivors[..., None, None]
