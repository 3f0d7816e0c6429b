"""Newton's step on a forecast, by GMRES.

The preconditioner solves each location by itself and the nation by itself, or a small economy whole.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import LinearOperator, gmres

from natalis.household.space import Array
from natalis.transitions.forecast import Forecast

_MOST_PRODUCTS = 150
Blocks = list[tuple[Array, tuple[Array, Array]]]  # places among all years' coordinates, and the factors of their matrix


class Jacobian:
    """Of the gaps, with the sums following x."""

    def __init__(self, forecast: Forecast, x: Array, sums: Array, gaps: Array, softness: float) -> None:
        markets, self._forecast, self._shape = forecast.markets, forecast, x.shape
        prices, entrants = markets.at(x), x[:, markets.cohorts]
        on_sums = _banded(lambda moved: markets.gaps_at(prices, moved, softness), sums, gaps)
        self._direct = _banded(lambda moved: markets.gaps_at(moved, sums, softness), x, gaps)
        self._on_behaviour, self._on_sizes = (on_sums @ own for own in forecast.derivatives(x))
        self._shares = np.zeros(x.shape)
        self._shares[:, markets.cohorts] = np.exp(entrants - np.logaddexp.reduce(entrants, axis=1, keepdims=True))

    def __matmul__(self, flat: Array) -> Array:
        step = flat.reshape(self._shape)
        behaviour = self._on_behaviour @ self._forecast.behaviour(step).ravel()
        return self._direct @ flat + behaviour + self._on_sizes @ (self._shares * step).sum(axis=1)

    def blocks(self) -> Blocks:
        everything, local = np.arange(self._shape[1]), self._forecast.markets.by_location()
        if not self._forecast.slopes.is_apart:
            return [self._block(everything, None)]
        national = self._block(np.setdiff1d(everything, local), None)
        return [*(self._block(own, place) for place, own in enumerate(local)), national]

    def _block(self, unknowns: Array, place: int | None) -> tuple[Array, tuple[Array, Array]]:
        (years, width), slopes = self._shape, self._forecast.slopes
        rows, slots = (width * np.arange(years)[:, None] + unknowns).ravel(), slopes.slots[place or 0]
        on_sums = self._on_behaviour[rows].astype(np.float32)
        if place is not None:
            on_sums.data *= on_sums.indices % len(slopes.slots) == place
            on_sums.eliminate_zeros()
        through_sums = (on_sums @ slopes.own).reshape(len(rows), years, -1)
        matrix = self._direct[rows][:, rows].astype(np.float32).toarray().reshape(len(rows), years, -1)
        for column, unknown in enumerate(unknowns):
            if unknown in slots:
                matrix[..., column] += through_sums[..., slots.tolist().index(unknown)]
            if self._shares[:, unknown].any():
                matrix[..., column] += self._on_sizes[rows] * self._shares[:, unknown]
        return rows, linalg.lu_factor(matrix.reshape(len(rows), -1).T, overwrite_a=True, check_finite=False)


class Steps:
    """Keeps a preconditioner for as long as it serves."""

    def __init__(self) -> None:
        self._blocks: Blocks = []
        self._allowed = 0

    def solve(self, jacobian: Jacobian, wanted: Array, accuracy: float) -> Array:
        if self._blocks:
            step, products = self._krylov(jacobian, wanted, accuracy, self._allowed)
            if products <= self._allowed:
                return step
        self._blocks = []  # to free their memory first
        self._blocks = jacobian.blocks()
        step, products = self._krylov(jacobian, wanted, accuracy, _MOST_PRODUCTS)
        self._allowed = 10 + products
        return step

    def _krylov(self, jacobian: Jacobian, wanted: Array, accuracy: float, most: int) -> tuple[Array, int]:
        count = 0

        def product(direction: Array) -> Array:
            nonlocal count
            count += 1
            return jacobian @ self._roughly(direction)

        operator = LinearOperator((len(wanted), len(wanted)), product, dtype=float)
        with np.errstate(all="ignore"):  # a singular block gives a step that the line search refuses
            found = gmres(operator, wanted, rtol=accuracy, restart=most, maxiter=1)[0]
        return self._roughly(found), count

    def _roughly(self, wanted: Array) -> Array:
        step = np.zeros(len(wanted))
        for rows, factors in self._blocks:
            step[rows] = linalg.lu_solve(factors, wanted[rows].astype(np.float32), trans=1, check_finite=False)
        return step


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
