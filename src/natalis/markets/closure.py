"""Which markets an economy has, and their unknowns as one vector of coordinates."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from natalis.errors import InputError
from natalis.household.mechanism import REGISTERED
from natalis.household.prices import Prices
from natalis.household.space import Array
from natalis.markets.base import Market
from natalis.markets.bequests import EntryWealth
from natalis.markets.capital import Assets, LandlordsGain, WagesWithCapital
from natalis.markets.college import EntryMix, EntryValues
from natalis.markets.construction import Builders, InheritedStock, StockScale, growth_without_building
from natalis.markets.economy import Economy
from natalis.markets.government import BalancedBudget, Rebate
from natalis.markets.housing import IsoelasticSupply
from natalis.markets.labour import Pension, Wages
from natalis.markets.parameters import Parameters
from natalis.markets.population import Entrants, EntryShares, Growth, PopulationSize
from natalis.markets.schooling import Peers
from natalis.markets.skills import RelativeWages
from natalis.markets.trade import ConsumerPrices, TradedWages
from natalis.markets.vacancy import BuildersOnPath, Vacancy
from natalis.scenario.schema import Scenario

BUILDING, IDLE = "building", "nothing built"  # the two regimes of "construction"

# Stored starts and checkpoints hold coordinates in these orders. The optional markets follow, then registered ones.
_REGIMES: dict[str, list[type[Market]]] = {
    "isoelastic": [IsoelasticSupply, Growth],
    "fixed_land": [IsoelasticSupply, PopulationSize],
    BUILDING: [Builders, Growth],
    IDLE: [InheritedStock, StockScale],
}
_BALANCED: list[type[Market]] = [Wages, Pension, EntryShares, EntryWealth, BalancedBudget, Rebate]
_PATH: list[type[Market]] = [Wages, Entrants, EntryWealth, Pension, Growth, BalancedBudget, Rebate]
_ALL: list[type[Market]] = [
    InheritedStock,
    Wages,
    Pension,
    Growth,
    EntryShares,
    EntryWealth,
    PopulationSize,
    StockScale,
    BalancedBudget,
    Rebate,
]
_OPTIONAL: list[type[Market]] = [
    *(RelativeWages, TradedWages, ConsumerPrices, WagesWithCapital, Assets),
    *(Peers, EntryValues, EntryMix),
]


def first_regime(scenario: Scenario) -> str:
    return BUILDING if scenario.housing.supply == "construction" else scenario.housing.supply


def declared(
    scenario: Scenario | None = None, kinds: list[type[Market]] = _ALL, registered: bool = True
) -> dict[str, type[Market]]:
    """The markets by their unknown. An optional or registered one that is on replaces any with the same unknown."""
    further = [kind for kind in (*_OPTIONAL, *REGISTERED * registered) if issubclass(kind, Market)]
    added = [kind for kind in further if scenario is not None and kind.is_on(scenario)]
    return {kind.unknown: kind for kind in (*kinds, *added)}


def unknowns_in(prices: Prices, scenario: Scenario) -> Prices:
    """Those of a balanced path, without what follows from them."""
    names = {name: None for kind in declared(scenario).values() for name in (kind.unknown, *kind.resting(1))}
    return Prices(**{name: getattr(prices, name) for name in names})


class Closure:
    """`held` gives values to unknowns whose markets are then left uncleared. On a path, x is (coordinate, year), and
    the markets are those that any of the scenarios `passed` has on.
    """

    def __init__(
        self,
        parameters: Parameters,
        regime: str,
        held: Mapping[str, Any] | None = None,
        passed: Sequence[Scenario] = (),
    ) -> None:
        self.parameters, self.regime, self.held = parameters, regime, held or {}
        self.model, self.scenario = model, scenario = parameters.model, parameters.scenario
        usual = [_REGIMES[regime][0], *_PATH] if parameters.is_path else [*_REGIMES[regime], *_BALANCED]
        if parameters.is_path and regime == BUILDING:
            usual = [BuildersOnPath, *_PATH, Vacancy]
        usual += [LandlordsGain] * (parameters.is_path and LandlordsGain.is_on(scenario))
        kinds = declared(scenario, usual).values()
        self.markets = [
            kind(parameters)
            for kind in kinds
            if (kind.is_on_path(passed) if parameters.is_path else kind.is_on(scenario))
        ]
        # Households go on seeing what a replaced market showed them.
        self._showing = [*(kind(parameters) for kind in usual if kind not in kinds), *self.markets]
        growth = growth_without_building(parameters) if regime == IDLE else scenario.growth.population_growth or 0.0
        self.settled: dict[str, Any] = {"population_growth": growth}
        for kind in (*_ALL, *kinds):
            self.settled |= kind.resting(model.space.locations)
        self.settled = vars(self.steady(Prices(**self.settled)))
        self.starts_cold = regime != IDLE  # whether a cold guess is of any use
        self.free: list[tuple[Market, slice]] = []
        self.size = 0
        for market in self.markets:
            if not parameters.is_path and (known := market.known()) is not None:
                self.settled[market.unknown] = known
            elif market.unknown not in self.held:
                self.add(market)
        self.settled |= self.held

    def add(self, market: Market) -> slice:
        """Give a market the next coordinates."""
        self.free.append((market, slice(self.size, self.size + market.count)))
        self.size += market.count
        return self.free[-1][1]

    @property
    def names(self) -> tuple[str, ...]:
        """What the coordinates stand for. Closures that agree on this can share a Jacobian."""
        return (self.regime, *(f"{market.unknown}:{place.stop}" for market, place in self.free))

    def steady(self, unknowns: Prices) -> Prices:
        """A balanced path's unknowns, the same in every year."""
        time = np.ones(self.parameters.time)
        return (
            Prices(**{key: np.multiply.outer(x, time) for key, x in vars(unknowns).items()}) if time.ndim else unknowns
        )

    def encode(self, unknowns: Prices) -> Array:
        unknowns = Prices(**self.settled | vars(unknowns))
        return self._stacked([market.encode(unknowns) for market, _ in self.free])

    def decode(self, x: Array) -> Prices:
        values = dict(self.settled)
        for market, place in self.free:
            values |= market.decode(x[place].reshape(market.shape + self.parameters.time))
        return Prices(**{key: own if getattr(own, "ndim", 0) else float(own) for key, own in values.items()})

    def prices(self, unknowns: Prices) -> Prices:
        """The unknowns, and all that households see of them."""
        prices = unknowns.replace()
        for market in self._showing:
            market.show(prices)
        return prices

    def refusal(self, prices: Prices) -> str:
        return next(filter(None, (market.refusal(prices) for market in self.markets)), "")

    def gaps(self, economy: Economy) -> Array:
        """With the shape of x."""
        return self._stacked([self._gap(market, economy) for market, _ in self.free])

    def _gap(self, market: Market, economy: Economy) -> Array:
        gap, shape = market.gap(economy), market.shape + self.parameters.time
        if market.table and np.shape(gap) != shape:
            raise InputError(
                f"{type(market).__name__}.gap has the shape {np.shape(gap)}, and with axes = {market.axes} it needs "
                f"{shape}{', the years being last' * self.parameters.is_path}. Add over locations with total for a "
                "national unknown, which has axes = ()."
            )
        return gap

    def _stacked(self, parts: list[Array]) -> Array:
        time = self.parameters.time
        return np.concatenate([np.zeros((0, *time)), *(np.reshape(part, (-1, *time)) for part in parts)])


def gaps_by_market(markets: list[Market], economy: Economy) -> dict[str, float]:
    pairs = (zip(market.labels(), np.ravel(market.gap(economy)).tolist(), strict=True) for market in markets)
    return {label: gap for own in pairs for label, gap in own}
