"""A Jacobian of many locations from a few passes.

An unknown of one location moves the sums over households in three ways. It draws people, which `Migration` gives up to
one factor per location. It changes what its own residents do. And it changes what other places' residents do, as far
as they are linked by migration. Two passes, each of which moves that unknown in half of the locations, measure all
three. The gaps are then differenced on the sums so foreseen, which takes no pass.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from natalis.equilibrium.migration import Migration, weighted
from natalis.household.space import Array
from natalis.markets.aggregates import Aggregates
from natalis.markets.economy import ratio

_RIDGE = 1e-6


class Foresight:
    """Of the sums that have been read from `totals`."""

    def __init__(self, totals: Aggregates) -> None:
        totals.per_entrant("mass")
        self.names = list(totals.sums)
        self.sums, self._mass = self._read(totals), self.names.index("mass")
        migration, by_age = Migration(totals), np.array([totals.carried(name) for name in self.names])
        self._drawn, self._entered = weighted(by_age, migration.drawn), weighted(by_age, migration.entered)
        rivals = np.maximum(-self._drawn[self._mass], 0) * (1 - np.eye(self.sums.shape[1]))
        self._links = np.nan_to_num(ratio(rivals, rivals.sum(axis=1, keepdims=True)))
        self._side = _two_sides(self._links)

    def _read(self, totals: Aggregates) -> Array:
        return np.array([totals.per_entrant(name) for name in self.names])

    def changes(self, moved: Callable[[Array], Aggregates | None], entry: Array, draws: bool) -> Array | None:
        """With the axes (sum, location, cause), where cause j is a small step in one unknown of location j.

        `moved` takes that step in the locations marked, and `entry` has each step's change in the entry shares.
        """
        halves = np.array([self._side > 0, self._side < 0], dtype=float)
        first, second = (moved(half) for half in halves)
        if first is None or second is None:
            return None
        seen = np.stack([self._read(first), self._read(second)], axis=2) - self.sums[..., None]
        result = self._entered @ entry if entry.any() else np.zeros_like(self._entered)
        if draws:
            result += self._drawn * self._pull(seen[self._mass] - result[self._mass] @ halves.T, halves)
        left = seen - result @ halves.T
        # Of the two passes, one moved a location's own unknown and the other did not.
        own_pass = (self._side < 0).astype(int)
        places, reach = np.arange(len(own_pass)), self._links @ halves.T
        spill = left[:, places, 1 - own_pass] / np.maximum(reach[places, 1 - own_pass], 0.2)
        result += spill[..., None] * self._links
        result[:, places, places] += left[:, places, own_pass] - spill * reach[places, own_pass]
        return result

    def _pull(self, seen: Array, halves: Array) -> Array:
        """The utility of each location's step that best explains the changes in mass."""
        mass = np.maximum(self.sums[self._mass], 1e-300)[:, None]
        design = np.concatenate([self._drawn[self._mass] / mass * half for half in halves])
        normal = design.T @ design
        normal += (_RIDGE * normal.diagonal().mean() + 1e-300) * np.eye(len(normal))
        return np.linalg.solve(normal, design.T @ (seen / mass).T.ravel())


def _two_sides(links: Array) -> Array:
    """±1 by location, so that most of a location's links lead to the other side."""
    side = np.resize([1.0, -1.0], len(links))
    for place in np.tile(np.arange(len(links)), 3):
        if links[place] @ side * side[place] > 0:
            side[place] *= -1
    return side
