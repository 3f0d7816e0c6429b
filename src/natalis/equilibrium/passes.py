"""The equilibrium conditions on one grid, as a function from coordinates to gaps. One evaluation is one pass."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from copy import copy
from time import monotonic
from typing import Any

import numpy as np

from natalis.equilibrium.heartbeat import HEARTBEAT
from natalis.equilibrium.newton import Point
from natalis.equilibrium.statics import Statics
from natalis.household.backends import Backend
from natalis.household.lifecycle import Life
from natalis.household.model import Model, Tie
from natalis.household.space import Array
from natalis.household.year import Conditions
from natalis.markets.aggregates import Aggregates
from natalis.markets.closure import Closure
from natalis.markets.guess import MANY_LOCATIONS
from natalis.markets.parameters import Parameters
from natalis.scenario.schema import Scenario


class Passes(Closure):
    def __init__(
        self,
        scenario: Scenario,
        regime: str,
        held: Mapping[str, Any],
        backend: Backend,
        on_pass: Callable[[Passes, Point], None] | None = None,
        make_model: Callable[[Scenario], Model] = Model,
    ) -> None:
        super().__init__(Parameters([make_model(scenario)]), regime, held)
        self.backend, self.on_pass, self.make_model = backend, on_pass, make_model
        self.on_slope: Callable[[Passes, Point], None] | None = None  # before each pass of a Jacobian
        self.is_large = self.model.space.locations >= MANY_LOCATIONS
        self._life: Life | None = None
        self._latest: Point | None = None
        self.statics = Statics(self) if self.model.terms.commuting_cost is not None else None

    def rest(self) -> None:
        """Let go of the policies' memory, which a finer grid is about to need."""
        self._life = self._latest = None

    def split(self, ties: Sequence[Tie]) -> None:
        """Make households split at these nodes. Earlier points keep the model that they were found with."""
        self.model, self._life, self._latest = copy(self.model), None, None
        self.model.ties, self.parameters = tuple(ties), Parameters([self.model])

    def __call__(self, x: Array) -> Point:
        began = monotonic()
        point = self._latest = self.evaluate(x, self.life(x))
        HEARTBEAT.after_pass(self.scenario, began, point.residual)
        if self.on_pass:
            self.on_pass(self, point)
        return point

    def see(self, x: Array) -> None:
        """Put into the model whichever coordinates belong there."""

    def life(self, x: Array) -> Life | None:
        """The backward pass, or None if some market refuses the prices."""
        self.see(x)
        self._latest = None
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
        gaps, push = self.gaps(totals), np.zeros(self.size)
        for market, place in self.free:
            push[place] = market.push(x[place], gaps[place])
        if not np.isfinite(push).all():
            return undefined
        if self.statics and len(self.statics.places):
            push[self.statics.places] = self.statics.distance(x, gaps, totals)
        return Point(x, push, float(np.abs(gaps).max(initial=0.0)), totals, entry_value)

    def solved_at(self, x: Array) -> tuple[Point, Life | None]:
        """With the life whose policies the back end then holds. The latest pass serves if it was at x."""
        if self._latest and self._life and self._latest.x is x and self._life.token is self.backend.holder:
            return self._latest, self._life
        life = self.life(x)
        return self.evaluate(x, life), life
