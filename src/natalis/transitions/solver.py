"""The path's unknowns, by a quasi-Newton method in sequence space.

Only the households' sums are linearised, and corrected by the secants of earlier sweeps. The markets stay
exact, so each step solves their complementarity by semi-smooth Newton without another sweep.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse

from natalis.household.space import Array
from natalis.transitions.cohorts import Cohorts, Sweep
from natalis.transitions.response import Response
from natalis.transitions.years import Markets

MOST_SWEEPS = 60
_PLAIN_SWEEPS = 4
_SECANTS = 12
_LONGEST_STEP = 0.7
_LINEAR = 0.5  # a longer step teaches nothing about slopes


class Iterate(NamedTuple):
    x: Array
    by_age: Array
    gaps: Array
    sweep: Sweep

    @property
    def residual(self) -> float:
        return float(np.abs(self.gaps).max()) if np.isfinite(self.gaps).all() else np.inf


def solve_path(
    cohorts: Cohorts,
    x: Array,
    response: Callable[[], Response],
    tolerance: float,
    tick: Callable[[], None],
    done: Callable[[Array, float, bool], None],
) -> tuple[Iterate, list[float]]:
    """The last iterate and the residual of each sweep. No market may refuse x."""
    markets, residuals = cohorts.markets, []
    tried: list[tuple[Array, Array]] = []
    while True:
        sweep = cohorts.sweep(markets.at(x), tick)
        by_age = np.array([markets.by_age(totals) for totals in sweep.totals])
        sums = by_age.sum(axis=1)
        now = Iterate(x, by_age, markets.gaps_at(x, sums), sweep)
        residuals.append(now.residual)
        done(x, now.residual, now.residual == min(residuals))
        stalled = len(residuals) > 10 and min(residuals[-8:]) > 0.7 * min(residuals[:-8])
        if now.residual <= tolerance or now.residual == np.inf or stalled or len(residuals) == MOST_SWEEPS:
            return now, residuals
        # Far from the root, what households report is a better guess than any slope gives.
        if not tried and len(residuals) <= _PLAIN_SWEEPS and np.abs(now.gaps * markets.reported).max() > _LINEAR:
            x = x - now.gaps * markets.reported
            continue
        forecast = Forecast(markets, now, response().matrix(sweep))
        forecast.learn(tried)
        tried = [(x, sums), *tried][:_SECANTS]
        x = _linearised_root(forecast, 0.02 * now.residual)
        del forecast


class Forecast:
    """The sums near an iterate: linear in how households behave, and exact in the sizes of their cohorts."""

    def __init__(self, markets: Markets, now: Iterate, matrix: Array) -> None:
        self.markets, self.start, self.matrix = markets, now.x, matrix
        self._by_age, self._shape = now.by_age.reshape(*now.by_age.shape[:2], -1), now.by_age[:, 0].shape
        self._born = np.arange(markets.years)[:, None] - np.arange(now.by_age.shape[1])  # by (year, age)
        self._entrants = markets.cohorts

    def _resized(self, x: Array) -> tuple[Array, Array]:
        """The sums by age with x's cohorts, and how much smaller each year's entrants are, which sums are taken per."""
        growth = np.logaddexp.reduce(x[:, self._entrants], axis=1) - np.logaddexp.reduce(
            self.start[:, self._entrants], axis=1
        )
        by_cohort = np.where(self._born >= 0, growth[np.maximum(self._born, 0)], 0.0)
        return self._by_age * np.exp(by_cohort - growth[:, None])[..., None], np.exp(-growth)[:, None]

    def __call__(self, x: Array) -> Array:
        by_age, per_entrant = self._resized(x)
        sums = by_age.sum(axis=1)
        change = (self.matrix @ (x - self.start).ravel().astype(np.float32)).reshape(sums.shape) * per_entrant
        # Sums that are positive stay so, by falling in proportion.
        falling = sums * np.exp(np.minimum(change, 0) / np.maximum(sums, 1e-30))
        return np.where((change < 0) & (sums > 0), falling, sums + change).reshape(self._shape)

    def learn(self, tried: list[tuple[Array, Array]]) -> None:
        """Broyden's update, for the newest sweep and for each older one that is near enough and adds a direction."""
        basis: list[Array] = []
        for x, sums in tried:
            step, (by_age, per_entrant) = (x - self.start).ravel(), self._resized(x)
            fresh, length = step - sum((earlier @ step) * earlier for earlier in basis), np.linalg.norm(step)
            near = 0 < length < 300 * np.linalg.norm(tried[0][0] - self.start) and np.abs(step).max() < _LINEAR
            if near and np.linalg.norm(fresh) > 0.2 * length:
                change = ((sums.reshape(len(sums), -1) - by_age.sum(axis=1)) / per_entrant).ravel()
                surprise = (change - self.matrix @ step.astype(np.float32)) / (fresh @ step)
                linalg.blas.sger(1.0, fresh, surprise, a=self.matrix.T, overwrite_a=True)
                basis.append(fresh / np.linalg.norm(fresh))

    def jacobian(self, x: Array, sums: Array, gaps: Array) -> Array:
        """Of the gaps, with the sums following x."""
        markets, years = self.markets, self.markets.years
        by_age, per_entrant = self._resized(x)
        on_sums = _banded(lambda moved: markets.gaps_at(x, moved), sums, gaps)
        scaled = on_sums @ sparse.diags_array(np.repeat(per_entrant[:, 0], by_age.shape[2]))
        result = scaled.astype(np.float32) @ self.matrix
        direct = _banded(lambda moved: markets.gaps_at(moved, sums), x, gaps).tocoo()
        result[direct.row, direct.col] += direct.data

        on_size = np.zeros((years, by_age.shape[2], years))
        year, age = (self._born >= 0).nonzero()
        on_size[year, :, year - age] = by_age[year, age]
        on_size[np.arange(years), :, np.arange(years)] -= sums.reshape(years, -1)
        shares = np.exp(x[:, self._entrants] - np.logaddexp.reduce(x[:, self._entrants], axis=1, keepdims=True))
        result.reshape(-1, *x.shape)[..., self._entrants] += (on_sums @ on_size.reshape(-1, years))[..., None] * shares
        return result


def _linearised_root(forecast: Forecast, tolerance: float) -> Array:
    markets, start = forecast.markets, forecast.start

    def distance(x: Array) -> float:
        """Cohort sizes add up over the generations, so count only their change from the year before."""
        step, entrants = x - start, markets.cohorts
        step[:, entrants] = np.diff(step[:, entrants], axis=0, prepend=0.0)
        return float(np.abs(step).max())

    def size(x: Array) -> float:
        margins = markets.margins(x) if distance(x) <= _LONGEST_STEP else None
        allowed = margins is not None and (2 * margins > first_margins).all()
        return float(np.linalg.norm(markets.gaps_at(x, forecast(x)))) if allowed else np.inf

    first_margins = markets.margins(start)
    x, sizes = start, [size(start)]
    for _ in range(25):
        sums = forecast(x)
        gaps = markets.gaps_at(x, sums)
        if np.abs(gaps).max() <= tolerance:
            break
        factors = linalg.lu_factor(forecast.jacobian(x, sums, gaps).T, overwrite_a=True, check_finite=False)
        step = linalg.lu_solve(factors, -gaps.ravel().astype(np.float32), trans=1, check_finite=False).reshape(x.shape)
        # Changing which years build can raise the gaps for a step or two, so any recent size will do to beat.
        share = next((s for s in 0.5 ** np.arange(12) if size(x + s * step) < max(sizes[-4:])), 0.0)
        if share == 0:
            break
        x = x + share * step
        sizes.append(size(x))
        if share < 1 and distance(x) > 0.9 * _LONGEST_STEP:
            break
    return x


def _banded(function: Callable[..., Array], at: Array, value: Array) -> sparse.csr_array:
    """The derivative of a function in which a year depends on its two neighbours only, moving every third year
    at once.
    """
    years, width = len(at), at[0].size
    rows, parts = np.arange(value.size).reshape(value.shape), []
    for phase in range(3):
        source = np.arange(years) + (phase - np.arange(years) + 1) % 3 - 1
        inside = (source >= 0) & (source < years)
        for column in range(width):
            moved = at.reshape(years, width).copy()
            moved[phase::3, column] += 1e-9
            slope = (function(moved.reshape(at.shape)) - value) / 1e-9
            found = (np.abs(slope) > 1e-5) & inside[:, None]
            parts.append(
                (slope[found], rows[found], np.broadcast_to(source[:, None] * width + column, rows.shape)[found])
            )
    data, *places = map(np.concatenate, zip(*parts, strict=True))
    return sparse.csr_array((data, tuple(places)), shape=(value.size, at.size))
