"""The markets of every year at once. The solver's arrays have the year first, and the markets' have it last."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from natalis.errors import InputError
from natalis.household.prices import Prices
from natalis.household.space import Array
from natalis.markets.aggregates import Aggregates
from natalis.markets.closure import Closure, first_regime
from natalis.markets.economy import Economy, log, total
from natalis.markets.parameters import Parameters
from natalis.scenario.schema import Scenario


class Years(Economy):
    """`sums` are per entrant of each year."""

    def __init__(
        self, parameters: Parameters, prices: Prices, sums: Mapping[str, Array], softness: float = 0.0
    ) -> None:
        self.softness = softness
        self.parameters, self.prices, self._sums, self._derived = parameters, prices, sums, {}
        self.households = total(sums["mass"])
        self.log_population = prices.cohort + log(total(sums["heads"]) * parameters.before.population)

    def per_entrant(self, name: str) -> Array:
        return self._sums[name]


class Markets(Closure):
    def __init__(self, parameters: Parameters, passed: Sequence[Scenario]) -> None:
        super().__init__(parameters, first_regime(parameters.scenario), passed=passed)
        self.models, self.years, self.passed = parameters.models, len(parameters.models), passed
        self.labels = [label for market, _ in self.free for label in market.labels()]
        (self.cohorts,) = (place for market, place in self.free if market.sizes_cohorts)
        self.reported = np.array([market.is_reported for market, _ in self.free for _ in range(market.count)])
        self._felt = np.array([market.felt for market, _ in self.free for _ in range(market.count)])
        self.aim: Array | float = 0.0  # from which the gaps are measured
        # A trial run shows which sums the conditions ask for.
        asked: dict[str, Array] = defaultdict(lambda: np.ones((self.model.space.locations, self.years)))
        with np.errstate(all="ignore"):
            self.gaps(Years(parameters, self.at(np.zeros((self.years, self.size))), asked))
        self.sums = list(asked)

    def at(self, x: Array) -> Prices:
        return self.prices(self.decode(x.T))

    def economy(self, x: Array | Prices, sums: Array, softness: float = 0.0) -> Years:
        """`sums` has the axes (year, sum, location)."""
        prices = x if isinstance(x, Prices) else self.at(x)
        return Years(self.parameters, prices, dict(zip(self.sums, sums.transpose(1, 2, 0), strict=True)), softness)

    def gaps_at(self, x: Array | Prices, sums: Array, softness: float = 0.0) -> Array:
        """With the shape of x. A year's gaps depend on that year and its two neighbours only."""
        return self.gaps(self.economy(x, sums, softness)).T - self.aim

    def admissible(self, x: Array) -> Array:
        x, prices = x.copy(), self.at(x)
        for market, place in self.free:
            if changes := market.admissible(prices):
                x[:, place] = market.encode(prices.replace(**changes)).reshape(-1, self.years).T
        return x

    def distance(self, x: Array, other: Array) -> float:
        return float(np.abs(self.felt(x - other)).max())

    def felt(self, step: Array) -> Array:
        """A step as households feel it. They do not see the size of their cohort."""
        step = step * self._felt
        step[:, self.cohorts] -= step[:, self.cohorts].mean(axis=1, keepdims=True)
        return step

    def by_location(self) -> Array:
        """The coordinates that belong to each location."""
        local = [place for market, place in self.free if market.axes[:1] == ("location",)]
        return np.hstack([np.r_[place].reshape(self.model.space.locations, -1) for place in local])

    def margins(self, x: Array) -> Array | None:
        """None where some market refuses the prices."""
        prices = self.at(x)
        return None if self.refusal(prices) else np.concatenate([own.margin(prices).ravel() for own in self.markets])

    def by_age(self, totals: Aggregates) -> Array:
        """A year's sums per entrant, with the axes (age, sum, location). One more age holds those at max_age."""
        result = np.zeros((len(totals.weights.event), len(self.sums), self.model.space.locations))
        for place, own in enumerate(map(totals.by_age, self.sums)):
            result[: len(own), place] = own
        return result * totals.households


def require_yearly(base: Aggregates, markets: Markets) -> None:
    """A registered market's gap must be the same in a year of an unchanging path as on the balanced path."""
    years = base.model.space.locations + 2
    keys = Parameters([base.model] * years, markets.parameters.before)
    steady = Markets(keys, [base.model.scenario])
    prices = steady.prices(steady.decode(steady.encode(steady.steady(base.prices))))
    economy = Years(keys, prices, {name: np.outer(base.per_entrant(name), np.ones(years)) for name in steady.sums})
    economy.log_population = np.full(years, base.log_population)
    for market in steady.markets:
        if market.table and not np.allclose(market.gap(economy)[..., 1], type(market)(base.parameters).gap(base)):
            raise InputError(
                f"{type(market).__name__}.gap is not the same on an unchanging path as on the balanced path. On a path "
                "the year is the last axis of every array: add over locations with total, not with sum or mean."
            )
