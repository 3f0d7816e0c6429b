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
from natalis.paths.cohorts import Cohorts, Sweep
from natalis.paths.markets import Markets
from natalis.paths.response import Response

MOST_SWEEPS = 60
_SECANTS = 12
_LONGEST_STEP = 1.0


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
    """The last iterate and the residual of each sweep. x must give positive rents."""
    markets, residuals = cohorts.markets, []
    tried: list[tuple[Array, Array]] = []
    while True:
        path = markets.decode(x)
        prices = markets.prices(path)
        assert prices is not None
        sweep = cohorts.sweep(path, prices, tick)
        by_age = cohorts.sums(path, sweep)
        sums = by_age.sum(axis=1)
        now = Iterate(x, by_age, markets.gaps(x, sums), sweep)
        residuals.append(now.residual)
        done(x, now.residual, now.residual == min(residuals))
        stalled = len(residuals) > 10 and min(residuals[-8:]) > 0.7 * min(residuals[:-8])
        if now.residual <= tolerance or now.residual == np.inf or stalled or len(residuals) == MOST_SWEEPS:
            return now, residuals
        matrix = response().matrix(cohorts, path, by_age)
        _add_secants(matrix, [(other.ravel() - x.ravel(), theirs.ravel() - sums.ravel()) for other, theirs in tried])
        tried = [(x, sums), *tried][:_SECANTS]
        x = _linearised_root(markets, x, sums, matrix, 0.02 * now.residual)
        del matrix


def _add_secants(matrix: Array, secants: list[tuple[Array, Array]]) -> None:
    """Broyden's update, for the newest secant and for each older one that is short enough and adds a direction."""
    basis: list[Array] = []
    for step, change in secants:
        fresh = step - sum((earlier @ step) * earlier for earlier in basis)
        length = np.linalg.norm(step)
        if length > 0 and np.linalg.norm(fresh) > 0.2 * length and length < 300 * np.linalg.norm(secants[0][0]):
            surprise = (change - matrix @ step.astype(np.float32)) / (fresh @ step)
            linalg.blas.sger(1.0, fresh, surprise, a=matrix.T, overwrite_a=True)
            basis.append(fresh / np.linalg.norm(fresh))


def _linearised_root(markets: Markets, start: Array, sums: Array, matrix: Array, tolerance: float) -> Array:
    def predicted(x: Array) -> Array:
        change = (matrix @ (x - start).ravel().astype(np.float32)).reshape(sums.shape)
        # Sums that are positive stay so, by falling in proportion.
        return np.where(
            (change < 0) & (sums > 0), sums * np.exp(np.minimum(change, 0) / np.maximum(sums, 1e-30)), sums + change
        )

    def size(x: Array) -> float:
        allowed = np.abs(x - start).max() <= _LONGEST_STEP and markets.prices(markets.decode(x)) is not None
        return float(np.linalg.norm(markets.gaps(x, predicted(x)))) if allowed else np.inf

    x, sizes = start, [size(start)]
    for _ in range(25):
        own = predicted(x)
        gaps = markets.gaps(x, own)
        if np.abs(gaps).max() <= tolerance:
            break
        jacobian = _banded(lambda moved, x=x: markets.gaps(x, moved), own, gaps).astype(np.float32) @ matrix
        direct = _banded(lambda moved, own=own: markets.gaps(moved, own), x, gaps).tocoo()
        jacobian[direct.row, direct.col] += direct.data
        factors = linalg.lu_factor(jacobian.T, overwrite_a=True, check_finite=False)
        step = linalg.lu_solve(factors, -gaps.ravel().astype(np.float32), trans=1, check_finite=False).reshape(x.shape)
        # Changing which years build can raise the gaps for a step or two, so any recent size will do to beat.
        share = next((s for s in 0.5 ** np.arange(12) if size(x + s * step) < max(sizes[-4:])), 0.0)
        if share == 0:
            break
        x = x + share * step
        sizes.append(size(x))
        if share < 1 and np.abs(x - start).max() > 0.9 * _LONGEST_STEP:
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
