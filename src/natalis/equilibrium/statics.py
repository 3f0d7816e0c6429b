"""Markets that can clear with no household pass, solved with the households' sums held.

With commuting a small change in wages moves many jobs, so a wage's gap is far larger than its distance from the root.
The outer solver is given that distance instead.
"""

from __future__ import annotations

from functools import partial

import numpy as np

from natalis.equilibrium.jacobians import Jacobian, solve
from natalis.equilibrium.newton import Point, find_root
from natalis.household.space import Array
from natalis.markets.aggregates import Aggregates
from natalis.markets.closure import Closure

_DIFFERENCE = 1e-6


class Statics:
    def __init__(self, closure: Closure) -> None:
        self._free = [(market, place) for market, place in closure.free if market.is_static]
        self.places = np.array([k for _, place in self._free for k in range(place.start, place.stop)], dtype=int)
        self._jacobian: Jacobian | None = None

    def _at(self, x: Array, totals: Aggregates, own: Array) -> Point:
        moved = x.copy()
        levels: dict[str, Array] = {}
        moved[self.places] = own
        for market, place in self._free:
            levels |= market.decode(moved[place].reshape(market.shape))
        economy = totals.at(totals.prices.replace(**levels))
        found = np.concatenate([market.gap(economy).ravel() for market, _ in self._free])
        return (
            Point(own, found, np.abs(found).max(), economy) if np.isfinite(found).all() else Point(own, found, np.inf)
        )

    def slopes(self, x: Array, totals: Aggregates, own: Array) -> Array:
        """Of the static gaps in the static coordinates, where those are `own`."""
        base, *moved = (
            self._at(x, totals, own + nudge).push for nudge in _DIFFERENCE * np.eye(len(own) + 1, len(own), -1)
        )
        found = np.transpose(moved - base) / _DIFFERENCE
        return found if np.isfinite(found).all() else np.eye(len(own))

    def distance(self, x: Array, gaps: Array, totals: Aggregates) -> Array:
        """Of the static coordinates from their own root. It is their gaps if they have none."""
        at, slopes = partial(self._at, x, totals), partial(self.slopes, x, totals)
        first = Point(x[self.places], gaps[self.places], np.abs(gaps[self.places]).max(), totals)
        jacobian = slopes(first.x) if self._jacobian is None else self._jacobian
        goal = max(1e-6 * first.residual, 1e-13)
        root, jacobian = find_root(at, first, jacobian, tolerance=goal, passes=60, refreshes=[slopes] * 4, patience=20)
        if not root.residual <= max(goal, 1e-11):
            self._jacobian = None
            return first.push
        self._jacobian = jacobian
        return first.x - root.x + solve(jacobian, root.push)
