"""The years' sums and gaps at a point."""

from __future__ import annotations

from collections.abc import Callable
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from natalis.household.space import Array
from natalis.transitions.cohorts import Cohorts, Sweep


class Detail(IntEnum):
    ROUGH = 0  # a sketch, which misses what sets a cohort apart from its neighbours
    CLOSE = 1  # one that has that from further cohorts, or from a sweep
    EXACT = 2  # a sweep of every cohort


class Iterate(NamedTuple):
    x: Array
    by_age: Array  # (year, age, sum, location), per entrant of the year
    survivors: Array  # (year, age, 1, 1), likewise
    gaps: Array
    sweep: Sweep
    detail: Detail

    @property
    def is_exact(self) -> bool:
        return self.detail == Detail.EXACT

    @property
    def residual(self) -> float:
        return float(np.abs(self.gaps).max()) if np.isfinite(self.gaps).all() else np.inf

    @property
    def size(self) -> float:
        return float(np.nan_to_num(np.linalg.norm(self.gaps), nan=np.inf))

    def per_survivor(self, change: Array | float = 0.0) -> Array:
        """`by_age`, after a change."""
        return (self.by_age + change) / np.maximum(self.survivors, 1e-300)


def swept(cohorts: Cohorts, x: Array, tick: Callable[[], None]) -> Iterate:
    """Its `sweep` lasts until the next."""
    return iterate_of(cohorts, x, cohorts.sweep(cohorts.markets.at(x), tick), Detail.EXACT)


def iterate_of(cohorts: Cohorts, x: Array, sweep: Sweep, detail: Detail) -> Iterate:
    by_age, survivors = by_age_of(cohorts, sweep)
    return Iterate(x, by_age, survivors, cohorts.markets.gaps_at(x, by_age.sum(axis=1)), sweep, detail)


def by_age_of(cohorts: Cohorts, sweep: Sweep) -> tuple[Array, Array]:
    survivors = np.array([totals.weights.event for totals in sweep.totals])
    return np.array([cohorts.markets.by_age(totals) for totals in sweep.totals]), survivors[..., None, None]
