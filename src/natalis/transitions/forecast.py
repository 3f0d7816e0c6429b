"""The years' sums near an iterate: linear in how households behave, and exact in the sizes of their cohorts."""

from __future__ import annotations

import numpy as np

from natalis.household.space import Array
from natalis.transitions.slopes import Slopes
from natalis.transitions.years import Markets

LINEAR = 0.5  # a longer step teaches nothing about slopes


class Forecast:
    """`by_age` are the sums at `start`, with the axes (year, age, sum, location)."""

    def __init__(self, markets: Markets, start: Array, by_age: Array, slopes: Slopes) -> None:
        self.markets, self.start, self.slopes = markets, start, slopes
        self._by_age, self._shape = by_age.reshape(*by_age.shape[:2], -1), by_age[:, 0].shape
        self._born = np.arange(markets.years)[:, None] - np.arange(by_age.shape[1])  # by (year, age)
        self._secants: list[tuple[Array, Array]] = []

    def __call__(self, x: Array) -> Array:
        return self._with_rate(x)[0].reshape(self._shape)

    def behaviour(self, step: Array) -> Array:
        """The change in the sums at the start's cohort sizes. Axes (year, sum × location)."""
        return self.slopes(step) + sum(surprise * (fresh @ step.ravel()) for surprise, fresh in self._secants)

    def rate(self, x: Array) -> Array:
        """The derivative of each sum in its `behaviour`."""
        return self._with_rate(x)[1]

    def on_sizes(self, x: Array, sums: Array) -> Array:
        """The derivative of the sums in the log size of each year's cohort. Axes (year × sum × location, year)."""
        by_age, years = self._resized(x)[0], np.arange(self.markets.years)
        result = np.zeros((len(years), by_age.shape[2], len(years)))
        year, age = (self._born >= 0).nonzero()
        result[year, :, year - age] = by_age[year, age]
        result[years, :, years] -= sums.reshape(len(years), -1)
        return result.reshape(-1, len(years))

    def learn(self, tried: list[tuple[Array, Array]]) -> None:
        """Broyden's update, for the newest sweep and for each older one that is near enough and adds a direction."""
        basis: list[Array] = []
        for x, sums in tried:
            step, (by_age, per_entrant) = (x - self.start).ravel(), self._resized(x)
            fresh, length = step - sum((earlier @ step) * earlier for earlier in basis), np.linalg.norm(step)
            near = 0 < length < 300 * np.linalg.norm(tried[0][0] - self.start) and np.abs(step).max() < LINEAR
            if near and np.linalg.norm(fresh) > 0.2 * length:
                change = (sums.reshape(len(sums), -1) - by_age.sum(axis=1)) / per_entrant
                self._secants.append(((change - self.behaviour(x - self.start)) / (fresh @ step), fresh))
                basis.append(fresh / np.linalg.norm(fresh))

    def _resized(self, x: Array) -> tuple[Array, Array]:
        """The sums by age with x's cohorts, and how much smaller each year's entrants are, which sums are taken per."""
        now, before = (np.logaddexp.reduce(own[:, self.markets.cohorts], axis=1) for own in (x, self.start))
        growth = now - before
        by_cohort = np.where(self._born >= 0, growth[np.maximum(self._born, 0)], 0.0)
        return self._by_age * np.exp(by_cohort - growth[:, None])[..., None], np.exp(-growth)[:, None]

    def _with_rate(self, x: Array) -> tuple[Array, Array]:
        by_age, per_entrant = self._resized(x)
        sums, change = by_age.sum(axis=1), self.behaviour(x - self.start) * per_entrant
        # Sums that are positive stay so, by falling in proportion.
        falls = (change < 0) & (sums > 0)
        left = np.exp(falls * change / np.maximum(sums, 1e-30))
        return np.where(falls, sums * left, sums + change), per_entrant * left
