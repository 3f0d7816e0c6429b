"""The years' sums near an iterate: linear in how households behave, and exact in the sizes of their cohorts."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from natalis.household.space import Array
from natalis.transitions.cheap_homes import CheapHomes
from natalis.transitions.slopes import Slopes
from natalis.transitions.years import Markets

LINEAR = 0.5  # a longer step teaches nothing about slopes


class _Foreseen(NamedTuple):
    """The last axis of each is sum × location, and the first the year."""

    sums: Array
    rate: Array  # their derivative in `behaviour`, before households are counted again
    by_age: Array  # their parts that follow each cohort's size


class Forecast:
    """`by_age` are the sums at `start`, with the axes (year, age, sum, location)."""

    def __init__(self, markets: Markets, start: Array, by_age: Array, slopes: Slopes) -> None:
        self.markets, self.start, self.slopes = markets, start, slopes
        self._by_age, self._shape = by_age.reshape(*by_age.shape[:2], -1), by_age[:, 0].shape
        self._born = np.arange(markets.years)[:, None] - np.arange(by_age.shape[1])  # by (year, age)
        self._sums = self._by_age.sum(axis=1)
        self._positive = (self._sums > 1e-30) & (self._by_age.min(axis=1) >= 0)
        places, names = by_age.shape[3], markets.sums
        counted_by = [names.index("heads" if name == "heads" else "mass") for name in names for _ in range(places)]
        self._counts = places * np.array(counted_by)[:, None] + np.arange(places)  # for each sum × location
        self._secants: list[tuple[Array, Array]] = []
        self._cheap_homes = CheapHomes(markets, start)

    def __call__(self, x: Array) -> Array:
        return self._foreseen(x).sums.reshape(self._shape)

    def behaviour(self, step: Array) -> Array:
        """The change in the sums at the start's cohort sizes. Axes (year, sum × location)."""
        foreseen = self._cheap_homes.add(self.slopes(step), step)
        felt = self.markets.felt(step).ravel()
        return foreseen + sum(surprise * (fresh @ felt) for surprise, fresh in self._secants)

    def derivatives(self, x: Array) -> tuple[sparse.csr_array, Array]:
        """Of all years' sums: in `behaviour`, and in the log size of each year's cohort."""
        (sums, rate, by_age), years = self._foreseen(x), np.arange(self.markets.years)
        columns = np.arange(sums.size).reshape(sums.shape)[:, self._counts]
        shares = sums / sums[:, self._counts].sum(axis=2)
        rows, data = np.repeat(np.arange(sums.size), columns.shape[2]), shares[..., None] * rate[:, self._counts]
        recounted = sparse.csr_array((data.ravel(), (rows, columns.ravel())), (sums.size, sums.size))

        on_sizes, (year, age) = np.zeros((*sums.shape, len(years))), (self._born >= 0).nonzero()
        on_sizes[year, :, year - age] = by_age[year, age]
        on_sizes[years, :, years] -= sums
        return sparse.diags_array(rate.ravel()) - recounted, on_sizes.reshape(-1, len(years))

    def learn(self, tried: list[tuple[Array, Array]]) -> None:
        """Broyden's update, for the newest sweep and for each older one that is near enough and adds a direction."""
        basis: list[Array] = []
        tried = [(x, sums) for x, sums in tried if self.markets.distance(x, self.start) < LINEAR]
        self._cheap_homes.learn((x - self.start, self._missed(x, sums)) for x, sums in tried)
        for x, sums in tried:
            step = self.markets.felt(x - self.start).ravel()
            fresh, length = step - sum((earlier @ step) * earlier for earlier in basis), np.linalg.norm(step)
            near = 0 < length < 300 * np.linalg.norm(self.markets.felt(tried[0][0] - self.start))
            if near and np.linalg.norm(fresh) > 0.2 * length:
                self._secants.append((self._missed(x, sums) / (fresh @ step), fresh))
                basis.append(fresh / np.linalg.norm(fresh))

    def _missed(self, x: Array, sums: Array) -> Array:
        """In `behaviour`."""
        foreseen, rate, _ = self._foreseen(x)
        return (sums.reshape(rate.shape) - foreseen) / np.maximum(rate, 0.1)

    def _foreseen(self, x: Array) -> _Foreseen:
        """A positive sum changes in proportion, and so stays positive. Moving leaves the number of households alone."""
        now, before = (np.logaddexp.reduce(own[:, self.markets.cohorts], axis=1) for own in (x, self.start))
        growth = now - before  # sums are taken per entrant of their year
        by_cohort = np.where(self._born >= 0, growth[np.maximum(self._born, 0)], 0.0)
        by_age = self._by_age * np.exp(by_cohort - growth[:, None])[..., None]
        resized, change = by_age.sum(axis=1), self.behaviour(x - self.start)

        own = np.where(self._positive, self._sums, np.inf)
        left = np.exp(np.minimum(change / own, 0))
        factor, rate = (
            left + np.maximum(change / own, 0),
            np.where(self._positive, left * resized / own, np.exp(-growth)[:, None]),
        )
        sums = np.where(self._positive, factor * resized, resized + rate * change)
        kept = resized[:, self._counts].sum(axis=2) / sums[:, self._counts].sum(axis=2)
        return _Foreseen(kept * sums, kept * rate, (kept * factor)[:, None] * by_age)
