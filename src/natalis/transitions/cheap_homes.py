"""Demand where homes are nearly free, which the slopes of a balanced path understate severalfold.

Selling such a home costs nothing, so owners follow each year's rent as tenants do. Unless that is foreseen, rents swing
from year to year. A secant mends one direction a sweep, and this mends every year and place at once.
"""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from scipy.ndimage import convolve1d

from natalis.household.space import Array
from natalis.markets.vacancy import BuildersOnPath
from natalis.transitions.years import Markets

_CHEAP = 0.3  # of the cost of building
_RIDGE = 0.02


class CheapHomes:
    """An added slope of each year's housing in that year's rent."""

    def __init__(self, markets: Markets, start: Array) -> None:
        self._prices, self._carrying = slice(0), np.zeros(0)
        for market, place in markets.free:
            if isinstance(market, BuildersOnPath):
                self._prices, self._carrying = place, market.carrying_cost(markets.at(start)).T
        self._cheap = 1 + start[:, self._prices] < _CHEAP
        first = markets.sums.index("housing") * markets.model.space.locations
        self._housing = slice(first, first + self._cheap.shape[1])
        self._slope = np.zeros(self._cheap.shape)

    def add(self, change: Array, step: Array) -> Array:
        """To a change in the sums, with the axes (year, sum × location)."""
        change[:, self._housing] += self._slope * self._rents(step)
        return change

    def learn(self, misses: Iterable[tuple[Array, Array]]) -> None:
        """From steps, and what the forecast missed at each. Only swings count, as a smooth miss may have any cause."""
        if not self._cheap.any():
            return
        moments = np.zeros((2, *self._cheap.shape))
        for step, missed in misses:
            rents, housing = (
                self._cheap * convolve1d(own, [-0.5, 1, -0.5], axis=0, mode="nearest")
                for own in (self._rents(step), missed[:, self._housing])
            )
            moments += np.array([housing, rents]) * rents / max(np.abs(rents).max() ** 2, 1e-30)
        together, spread = convolve1d(moments, [0.25, 0.5, 1, 0.5, 0.25], axis=1, mode="constant")
        self._slope = self._cheap * np.minimum(together / (spread + _RIDGE), 0)

    def _rents(self, step: Array) -> Array:
        prices = step[:, self._prices]
        return (1 + self._carrying) * prices - np.vstack([prices[1:], prices[-1:]])
