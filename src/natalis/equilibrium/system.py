"""The equilibrium conditions on one grid, as a function from coordinates to gaps. One evaluation is one pass."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from copy import copy
from functools import partial
from typing import Any

import numpy as np

from natalis.equilibrium.newton import Point
from natalis.equilibrium.statics import Statics
from natalis.equilibrium.structured import Foresight
from natalis.household.backends import Backend
from natalis.household.lifecycle import Life
from natalis.household.model import Model, Tie
from natalis.household.space import Array
from natalis.household.year import Conditions
from natalis.markets.aggregates import Aggregates
from natalis.markets.base import Market
from natalis.markets.closure import Closure
from natalis.markets.parameters import Parameters
from natalis.scenario.schema import Scenario

_DIFFERENCE = 1e-3  # wide enough to step over the small kinks of a coarse grid
_MANY_LOCATIONS = 8


class System(Closure):
    def __init__(
        self,
        scenario: Scenario,
        regime: str,
        held: Mapping[str, Any],
        backend: Backend,
        on_pass: Callable[[System, Point], None] | None = None,
        make_model: Callable[[Scenario], Model] = Model,
    ) -> None:
        super().__init__(Parameters([make_model(scenario)]), regime, held)
        self.backend, self.on_pass, self.make_model = backend, on_pass, make_model
        self.on_slope: Callable[[System, Point], None] | None = None  # before each pass of a Jacobian
        self.is_large = self.model.space.locations >= _MANY_LOCATIONS
        self._life: Life | None = None
        self._statics = Statics(self) if self.model.terms.commuting_cost is not None else None

    def variant(self, scenario: Scenario) -> System:
        return System(scenario, self.regime, self.held, self.backend, self.on_pass, self.make_model)

    def rest(self) -> None:
        """Let go of the policies' memory, which a finer grid is about to need."""
        self._life = None

    def split(self, ties: Sequence[Tie]) -> None:
        """Make households split at these nodes. Earlier points keep the model that they were found with."""
        self.model, self._life = copy(self.model), None
        self.model.ties, self.parameters = tuple(ties), Parameters([self.model])

    def __call__(self, x: Array) -> Point:
        point = self.evaluate(x, self.life(x))
        if self.on_pass:
            self.on_pass(self, point)
        return point

    def see(self, x: Array) -> None:
        """Put into the model whichever coordinates belong there."""

    def life(self, x: Array) -> Life | None:
        """The backward pass, or None if some market refuses the prices."""
        self.see(x)
        prices = self.prices(self.decode(x))
        if self.refusal(prices):
            return None
        conditions = [Conditions(self.model, prices)] * len(self.model.space.ages)
        try:
            if self._life is None:
                self._life = Life(conditions, self.backend)
            else:
                self._life.solve(conditions)
        except (FloatingPointError, RuntimeError):  # the sparse back end met values that are not finite
            return None
        return self._life

    def evaluate(self, x: Array, life: Life | None) -> Point:
        """The forward pass, through the policies of `life`."""
        undefined = Point(x, np.full(self.size, np.nan), np.inf)
        if life is None:
            return undefined
        prices = self.prices(self.decode(x))
        totals = Aggregates(self.parameters, prices, life.from_entry(prices))
        entry_value = life.value_at_entry(prices)
        if not (np.isfinite(totals.stocks).all() and np.isfinite(entry_value).all()):
            return undefined
        push = self._push(x, gaps := self.gaps(totals))
        if not np.isfinite(push).all():
            return undefined
        if self._statics and len(self._statics.places):
            push[self._statics.places] = self._statics.distance(x, gaps, totals)
        return Point(x, push, float(np.abs(gaps).max(initial=0.0)), totals, entry_value)

    def _push(self, x: Array, gaps: Array) -> Array:
        push = np.zeros(self.size)
        for market, place in self.free:
            push[place] = gaps[place] / market.stiffness() + market.anchor(x[place])
        return push

    def jacobian(self, x: Array, difference: float = _DIFFERENCE, exact: bool = False) -> Array:
        """By forward differences. With many locations their columns are foreseen from a few passes, unless `exact`."""
        life, result, places = self.life(x), np.eye(self.size), self.model.space.locations
        base = self.evaluate(x, life)
        if base.totals is None:
            return result
        foresight = Foresight(base.totals) if self.is_large and not exact else None

        def moved(market: Market, columns: Array, marks: Array) -> Point:
            """Unknowns that households do not see share one backward pass."""
            there = x.copy()
            there[columns] += difference * marks
            if self.on_slope:
                self.on_slope(self, base)
            return self.evaluate(there, self.life(there) if market.moves_prices else life)

        for market, place in sorted(self.free, key=lambda pair: pair[0].moves_prices):
            columns = np.arange(place.start, place.stop if market.differenced else place.start)
            if foresight and len(columns) and market.axes[:1] == ("location",):
                for own in columns.reshape(places, -1).T:
                    change = self._foreseen(base, foresight, market, own, difference, partial(moved, market, own))
                    _enter(result, own, change / difference)
            else:
                for own in columns[:, None]:
                    _enter(result, own, (moved(market, own, np.ones(1)).push - base.push)[:, None] / difference)
        return result

    def _foreseen(
        self,
        base: Point,
        foresight: Foresight,
        market: Market,
        columns: Array,
        difference: float,
        moved: Callable[[Array], Point],
    ) -> Array:
        """The changes in the push for a step in each of the columns, which are one unknown in every location."""
        totals, steps = base.totals, base.x + difference * (np.arange(self.size) == columns[:, None])
        assert totals is not None
        prices = [self.prices(self.decode(x)) for x in steps]
        entry = np.transpose([own.entry_share - totals.prices.entry_share for own in prices])
        changes = foresight.changes(lambda marks: moved(marks).totals, entry, market.moves_prices)
        if changes is None:
            return np.full((self.size, len(columns)), np.nan)
        self.see(base.x)
        before, after = self._push(base.x, self.gaps(totals)), []
        for cause, (x, own) in enumerate(zip(steps, prices, strict=True)):
            sums = dict(zip(foresight.names, foresight.sums + changes[..., cause], strict=True))
            after.append(self._push(x, self.gaps(totals.at(own, sums))))
        result = np.transpose(after - before)
        if self._statics and len(static := self._statics.places):
            result[static] = np.linalg.solve(self._statics.slopes(base.x, totals, base.x[static]), result[static])
        return result


def _enter(jacobian: Array, columns: Array, slopes: Array) -> None:
    """A column whose step leaves the model stays the identity's."""
    defined = np.isfinite(slopes).all(axis=0)
    jacobian[:, columns[defined]] = slopes[:, defined]
