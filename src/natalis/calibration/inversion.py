"""The equilibrium conditions turned round: prices and wages are data, and the places' fundamentals are unknown.

Productivity and supply follow in closed form afterwards. The other fundamentals join the coordinates, and so do the
parity values where they are normalised.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from natalis.equilibrium.newton import Point
from natalis.equilibrium.system import System
from natalis.errors import InputError
from natalis.household.backends import Backend
from natalis.household.ledger import MASS, OWNERS
from natalis.household.lifecycle import Life
from natalis.household.prices import Prices
from natalis.household.space import Array
from natalis.markets.base import Market
from natalis.markets.closure import first_regime
from natalis.markets.economy import log
from natalis.markets.labour import agglomeration
from natalis.markets.parameters import Parameters
from natalis.scenario.schema import Scenario
from natalis.solution.births import mean_gain

NATIONAL = {"moving_wedge": "mobility.moving_wedge", "parity_value": "fertility.parity_value"}


@dataclass(frozen=True)
class Observed:
    """Arrays over locations. `flows` are moves a year by origin and destination, per household of the economy."""

    population: Array  # shares
    wage: Array
    price: Array
    tfr: Array | None = None
    flows: Array | None = None
    net_flows: bool = False  # whether to match them too
    ownership: Array | None = None


def head_ries(data: Observed) -> Array:
    """√(m_od·m_do / m_oo·m_dd), from the chances of moving. A pair with moves one way only gets its own odds."""
    assert data.flows is not None
    chances = data.flows / data.population[:, None]
    stay = 1 - chances.sum(axis=1)
    odds = chances / stay[:, None]
    return np.where(odds * odds.T > 0, np.sqrt(odds * odds.T), odds) + np.eye(len(stay))


class _Fundamental(Market):
    """Its level goes into the model, and not among the prices. Its coordinate is that level over a `unit`."""

    unit = 1.0

    def __init__(self, parameters: Parameters, data: Any) -> None:
        super().__init__(parameters)
        self.data = data

    def encode(self, unknowns: Prices) -> Array:
        return self.model.local(self.unknown) / self.unit

    def level(self, x: Array) -> Array:
        return x * self.unit

    def decode(self, x: Array) -> dict[str, Any]:
        return {}


class Amenities(_Fundamental):
    """They bring each location's share of households to the data's. Their geometric mean is 1."""

    name, unknown = "population share", "amenity"
    unit = 0.1  # an amenity is enjoyed every year, so a small one moves many

    def encode(self, unknowns: Prices) -> Array:
        logs = np.log(self.model.local("amenity"))
        return (logs - logs.mean()) / self.unit

    def level(self, x: Array) -> Array:
        return np.exp(self.unit * (x - x.mean()))

    def gap(self, totals: Any) -> Array:
        return log(totals.stocks[MASS] / self.data.population)

    def anchor(self, x: Array) -> float:
        return float(x.mean())


class ChildValues(_Fundamental):
    name, unknown = "fertility", "child_value"

    def __init__(self, parameters: Parameters, data: Observed) -> None:
        super().__init__(parameters, data)
        self.unit = 1 / self.scenario.fertility.sensitivity

    def gap(self, totals: Any) -> Array:
        return log(totals.local_tfr / self.data.tfr)


class BirthNorms(ChildValues):
    """In sequence, a child value that explained a place's fertility would draw people there to give birth."""

    unknown = "birth_norm"

    def __init__(self, parameters: Parameters, data: Observed) -> None:
        super().__init__(parameters, data)
        self.unit = 1.0


class OwnerCosts(_Fundamental):
    name, unknown, unit = "ownership", "owner_cost", 0.004

    def gap(self, totals: Any) -> Array:
        owners, everyone = totals.stocks[OWNERS], totals.stocks[MASS]
        return log(self.data.ownership / (1 - self.data.ownership)) - log(owners) + log(everyone - owners)


class ParityValues(_Fundamental):
    """A birth of each order adds nothing to its parents' value on average, so the norms set the level of fertility."""

    name, unknown, axes = "gain from a birth", "parity_value", ("parity",)

    def __init__(self, parameters: Parameters, data: Any) -> None:
        super().__init__(parameters, data)
        self.unit = 1 / self.scenario.fertility.sensitivity

    def encode(self, unknowns: Prices) -> Array:
        return np.array(self.scenario.fertility.parity_value) / self.unit

    def gap(self, totals: Any) -> Array:
        gains = mean_gain(totals)
        if np.isnan(gains).any():
            raise InputError(
                f"Nobody has birth number {np.isnan(gains).argmax() + 1}, so its fertility.parity_value cannot be "
                "normalised. Shorten that list, or check the fertile ages, fecundity and life.child_maturity."
            )
        return gains / self.unit

    def labels(self) -> list[str]:
        return [f"the mean gain from birth {order + 1}" for order in range(self.count)]


class Wedges(_Fundamental):
    """They match every flow up to a factor t_destination/t_origin, so the product of a pair's two flows exactly.

    On a balanced path net migration must keep the population shares constant, which real flows need not do. So by
    default no place is easier to enter than to leave. With `net_flows` it may be, and each flow is matched in full.
    """

    name, unknown, differenced = "migration", "moving_wedge", False

    def __init__(self, parameters: Parameters, data: Observed) -> None:
        super().__init__(parameters, data)
        assert data.flows is not None
        self.pairs, self.wanted = data.flows.nonzero(), log(data.flows[data.flows > 0])
        places = np.eye(self.model.space.locations)
        self._incidence = places[self.pairs[1]] - places[self.pairs[0]]
        self._potential = np.linalg.pinv(self._incidence) * (not data.net_flows)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.wanted.shape

    def _tilt(self, logs: Array) -> Array:
        """The part that is a difference between destination and origin, which is left to the amenities."""
        return self._incidence @ (self._potential @ logs)

    def encode(self, unknowns: Prices) -> Array:
        return log(np.array(self.scenario.mobility.moving_wedge)[self.pairs])

    def level(self, x: Array) -> Array:
        wedge = np.eye(self.model.space.locations)
        wedge[self.pairs] = np.exp(x - self._tilt(x))
        return wedge

    def gap(self, totals: Any) -> Array:
        gaps = log(totals.yearly(totals.ledger.moves)[self.pairs]) - self.wanted
        return gaps - self._tilt(gaps)

    def anchor(self, x: Array) -> Array:
        return self._tilt(x)

    def labels(self) -> list[str]:
        names = list(self.scenario.locations)
        return [f"migration from {names[origin]} to {names[end]}" for origin, end in zip(*self.pairs, strict=True)]


def fundamentals(scenario: Scenario, data: Observed | None, normalise: bool) -> list[type[_Fundamental]]:
    """Those that are solved for."""
    kinds: list[type[_Fundamental]] = []
    if data is not None:
        for_tfr = BirthNorms if scenario.fertility.sequential else ChildValues
        given = (Amenities, data.population), (for_tfr, data.tfr), (Wedges, data.flows), (OwnerCosts, data.ownership)
        kinds = [kind for kind, observed in given if observed is not None]
    return kinds + [ParityValues] * normalise


class Inverting(System):
    """If flows are given, the wedge must be a matrix, to start from. With no data, markets clear as usual."""

    def __init__(self, scenario: Scenario, data: Observed | None, normalise: bool, backend: Backend) -> None:
        held = {"price": data.price, "wage": data.wage} if data else {}
        super().__init__(scenario, "isoelastic" if data else first_regime(scenario), held, backend)
        self.data, self.normalise = data, normalise
        markets = [kind(self.parameters, data) for kind in fundamentals(scenario, data, normalise)]
        self._fundamentals = [(market, self.add(market)) for market in markets]

    def variant(self, scenario: Scenario) -> System:
        return Inverting(scenario, self.data, self.normalise, self.backend)

    def life(self, x: Array) -> Life | None:
        self.model.adjust(**self._levels(x))
        return super().life(x)

    def _levels(self, x: Array) -> dict[str, Array]:
        return {market.unknown: market.level(x[place]) for market, place in self._fundamentals}

    def inverted(self, point: Point) -> Scenario:
        """The scenario whose equilibrium this point is."""
        assert point.totals is not None
        totals, data, local = point.totals, self.data, self._levels(point.x)
        changes: dict[str, Any] = {key: local.pop(name) for name, key in NATIONAL.items() if name in local}
        if data is not None:
            local["productivity"] = data.wage / totals["labour"] ** agglomeration(self.model)
            local["supply_scale"] = totals["housing"] / data.price ** self.model.local("supply_elasticity")
            local |= {"construction_cost": data.price, "inherited_stock": totals["housing"]}
        places = {name: {key: own[i] for key, own in local.items()} for i, name in enumerate(self.scenario.locations)}
        return self.scenario.replace({"locations": places} | changes)
