"""The equilibrium conditions on one grid, as a function from coordinates to gaps. One evaluation is one pass."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass
from typing import Any

import numpy as np

from natalis.household.backends import Backend
from natalis.household.lifecycle import Life, entrants
from natalis.household.model import Model, Tie
from natalis.household.policy import feasible
from natalis.household.space import Array
from natalis.household.year import Conditions
from natalis.markets.aggregates import Aggregates
from natalis.markets.base import Market
from natalis.markets.closure import closure
from natalis.markets.unknowns import Unknowns
from natalis.scenario.schema import Scenario

_DIFFERENCE = 1e-3  # wide enough to step over the small kinks of a coarse grid


@dataclass(frozen=True)
class Point:
    """One pass. Where the model is not defined, `totals` is None and the residual is infinite."""

    x: Array
    push: Array  # the gaps over their stiffness, which is what the solver drives to zero
    residual: float  # the largest gap
    totals: Aggregates | None = None
    entry_value: Array | None = None  # by location and type


class System:
    """`held` gives values to unknowns whose markets are then left uncleared."""

    def __init__(
        self,
        scenario: Scenario,
        regime: str,
        held: Mapping[str, Any],
        backend: Backend,
        on_pass: Callable[[System, Point], None] | None = None,
        make_model: Callable[[Scenario], Model] = Model,
    ) -> None:
        self.scenario, self.regime, self.held, self.backend, self.on_pass = scenario, regime, held, backend, on_pass
        self.make_model, self.model = make_model, make_model(scenario)
        self.markets, self._settled = closure(self.model, regime)
        self.free: list[tuple[Market, slice]] = []
        self.size = 0
        self._life: Life | None = None
        for market in self.markets:
            if (known := market.known()) is not None:
                self._settled |= known
            elif market.unknown not in held:
                self.add(market)
        self._settled |= held

    def add(self, market: Market) -> slice:
        """Give a market the next coordinates."""
        self.free.append((market, slice(self.size, self.size + market.count)))
        self.size += market.count
        return self.free[-1][1]

    def variant(self, scenario: Scenario) -> System:
        return System(scenario, self.regime, self.held, self.backend, self.on_pass, self.make_model)

    def rest(self) -> None:
        """Let go of the policies' memory, which a finer grid is about to need."""
        self._life = None

    def split(self, ties: Sequence[Tie]) -> None:
        """Make households split at these nodes. Earlier points keep the model that they were found with."""
        self.model, self._life = copy(self.model), None
        self.model.ties = tuple(ties)

    def hold(self, values: Mapping[str, Any]) -> None:
        """New values for unknowns that are already held."""
        self._settled |= values

    @property
    def names(self) -> tuple[str, ...]:
        """What the coordinates stand for. Systems that agree on this can share a Jacobian."""
        return (self.regime, *(f"{market.unknown}:{place.stop}" for market, place in self.free))

    def encode(self, unknowns: Unknowns) -> Array:
        return np.concatenate([np.zeros(0), *(market.encode(unknowns) for market, _ in self.free)])

    def decode(self, x: Array) -> Unknowns:
        values = dict(self._settled)
        for market, place in self.free:
            values |= market.decode(x[place])
        return Unknowns(**values)

    def __call__(self, x: Array) -> Point:
        point = self.evaluate(x, self.life(x))
        if self.on_pass:
            self.on_pass(self, point)
        return point

    def life(self, x: Array) -> Life | None:
        """The backward pass, or None if rents are not positive, or growth or the balancing instrument is
        beyond reason.
        """
        unknowns = self.decode(x)
        prices = unknowns.prices(self.scenario)
        if not (np.all(prices.rent > 0) and abs(unknowns.population_growth) < 1):
            return None
        if not feasible(self.scenario, unknowns.instrument):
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
        unknowns = self.decode(x)
        ledger = life.follow(entrants(self.model, unknowns.entry_share, unknowns.entry_wealth))
        totals = Aggregates(self.model, unknowns, ledger)
        entry_value = life.value_at_entry(unknowns.entry_wealth)
        if not (np.isfinite(totals.stocks).all() and np.isfinite(entry_value).all()):
            return undefined
        gaps, push = np.zeros(self.size), np.zeros(self.size)
        for market, place in self.free:
            gaps[place] = market.gap(totals)
            push[place] = gaps[place] / market.stiffness() + market.anchor(x[place])
        if not np.isfinite(push).all():
            return undefined
        return Point(x, push, float(np.abs(gaps).max(initial=0.0)), totals, entry_value)

    def jacobian(self, x: Array, difference: float = _DIFFERENCE) -> Array:
        """By forward differences. Unknowns that households do not see share one backward pass."""
        life = self.life(x)
        base = self.evaluate(x, life).push
        result = np.eye(self.size)
        for market, place in sorted(self.free, key=lambda pair: pair[0].moves_prices):
            for column in range(place.start, place.stop) if market.differenced else ():
                moved = x + difference * (np.arange(self.size) == column)
                slope = (
                    self.evaluate(moved, self.life(moved) if market.moves_prices else life).push - base
                ) / difference
                if np.isfinite(slope).all():
                    result[:, column] = slope
        return result


def gaps_by_market(markets: list[Market], totals: Aggregates) -> dict[str, float]:
    gaps: dict[str, float] = {}
    for market in markets:
        gaps |= dict(zip(market.labels(), np.atleast_1d(market.gap(totals)).tolist(), strict=True))
    return gaps
