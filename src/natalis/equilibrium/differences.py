"""A system's Jacobian by forward differences."""

from __future__ import annotations

from functools import partial
from time import monotonic

import numpy as np

from natalis.equilibrium.heartbeat import HEARTBEAT
from natalis.equilibrium.jacobians import Bordered, Jacobian
from natalis.equilibrium.newton import Point
from natalis.equilibrium.passes import Passes
from natalis.equilibrium.structured import Foresight
from natalis.household.space import Array
from natalis.markets.base import Market
from natalis.markets.economy import Economy

_MOST_PLAIN = 400  # coordinates that are not differenced, beyond which the matrix leaves them out


class Differences:
    """With `foresee`, an unknown that every location has takes two passes in all, and otherwise one for each."""

    def __init__(self, system: Passes, x: Array, size: float, foresee: bool) -> None:
        self.system, self.size = system, size
        self.base, self.life = system.solved_at(x)
        self.free = [(market, place) for market, place in system.free if market.differenced]
        self.inner = np.array([k for _, place in self.free for k in range(place.start, place.stop)], dtype=int)
        self.foresight = Foresight(self.base.totals) if foresee and self.base.totals else None

    def jacobian(self) -> Jacobian:
        """A column whose step leaves the model is the identity's."""
        system, places = self.system, self.system.model.space.locations
        bordered = self.foresight is not None and system.size - len(self.inner) > _MOST_PLAIN
        kept = self.inner if bordered else np.arange(system.size)
        result = np.eye(len(kept))
        # Unknowns that households do not see come first, as they share the base's backward pass.
        for market, place in sorted(self.free, key=lambda pair: pair[0].moves_prices) if self.base.totals else ():
            columns = np.arange(place.start, place.stop)
            local = self.foresight is not None and market.axes[:1] == ("location",)
            for own in columns.reshape(places, -1).T if local else columns[:, None]:
                if local:
                    change = np.zeros((len(kept), places))
                    change[np.searchsorted(kept, self.inner)] = self._foreseen(market, own)
                else:
                    change = (self._moved(market, own, 1.0).push - self.base.push)[kept, None]
                defined = np.isfinite(change).all(axis=0)
                result[:, np.searchsorted(kept, own[defined])] = change[:, defined] / self.size
        return Bordered(result, kept, *np.zeros((2, 0, system.size))) if bordered else result

    def _stepped(self, columns: Array | int, marks: Array | float = 1.0) -> Array:
        x = self.base.x.copy()
        x[columns] += self.size * marks
        return x

    def _moved(self, market: Market, columns: Array, marks: Array | float) -> Point:
        system, x, began = self.system, self._stepped(columns, marks), monotonic()
        if system.on_slope:
            system.on_slope(system, self.base)
        point = system.evaluate(x, system.life(x) if market.moves_prices else self.life)
        HEARTBEAT.after_pass(system.scenario, began, self.base.residual, slopes=True)
        return point

    def _foreseen(self, market: Market, columns: Array) -> Array | float:
        """The changes in the inner coordinates' push, for a step in each location's unknown."""
        system, foresight, totals, x = self.system, self.foresight, self.base.totals, self.base.x
        assert foresight is not None and totals is not None
        prices = [system.prices(system.decode(self._stepped(column))) for column in columns]
        entry = np.transpose([own.entry_share - totals.prices.entry_share for own in prices])
        moved = partial(self._moved, market, columns)
        changes = foresight.changes(lambda marks: moved(marks).totals, entry, market.moves_prices)
        system.see(x)
        if changes is None:
            return np.nan
        after = []
        for cause, (column, own) in enumerate(zip(columns, prices, strict=True)):
            sums = dict(zip(foresight.names, foresight.sums + changes[..., cause], strict=True))
            after.append(self._push(self._stepped(column), totals.at(own, sums)))
        result = np.transpose(after - self._push(x, totals))
        if system.statics and len(static := system.statics.places):
            rows = np.searchsorted(self.inner, static)
            result[rows] = np.linalg.solve(system.statics.slopes(x, totals, x[static]), result[rows])
        return result

    def _push(self, x: Array, economy: Economy) -> Array:
        parts = [market.push(x[place], np.ravel(market.gap(economy))) for market, place in self.free]
        return np.concatenate(parts)
