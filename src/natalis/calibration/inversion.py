"""The equilibrium conditions turned round: prices and wages are data, and the places' fundamentals are unknown.

Productivity and supply follow in closed form afterwards. Amenities, child values and wedges join the coordinates.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from natalis.equilibrium.system import Point, System
from natalis.household.backends import Backend
from natalis.household.ledger import MASS
from natalis.household.lifecycle import Life
from natalis.household.prices import Prices
from natalis.household.space import Array
from natalis.markets.base import Market
from natalis.markets.economy import log
from natalis.markets.labour import agglomeration
from natalis.markets.parameters import Parameters
from natalis.scenario.schema import Scenario


@dataclass(frozen=True)
class Observed:
    """Arrays over locations. `flows` are moves a year by origin and destination, per household of the economy."""

    population: Array  # shares
    wage: Array
    price: Array
    tfr: Array | None = None
    flows: Array | None = None
    net_flows: bool = False  # whether to match them too


def head_ries(data: Observed) -> Array:
    """√(m_od·m_do / m_oo·m_dd), from the chances of moving. A pair with moves one way only gets its own odds."""
    assert data.flows is not None
    chances = data.flows / data.population[:, None]
    stay = 1 - chances.sum(axis=1)
    odds = chances / stay[:, None]
    return np.where(odds * odds.T > 0, np.sqrt(odds * odds.T), odds) + np.eye(len(stay))


class _Fundamental(Market):
    """Its level goes into the model, and not among the prices."""

    def __init__(self, parameters: Parameters, data: Observed) -> None:
        super().__init__(parameters)
        self.data = data

    def decode(self, x: Array) -> dict[str, Any]:
        return {}


class Amenities(_Fundamental):
    """They bring each location's share of households to the data's. Their geometric mean is 1."""

    name, unknown = "population share", "amenity"
    _UNIT = 0.1  # an amenity is enjoyed every year, so a small one moves many

    def encode(self, unknowns: Prices) -> Array:
        logs = np.log(self.model.local("amenity"))
        return (logs - logs.mean()) / self._UNIT

    def level(self, x: Array) -> Array:
        return np.exp(self._UNIT * (x - x.mean()))

    def gap(self, totals: Any) -> Array:
        return log(totals.stocks[MASS] / self.data.population)

    def anchor(self, x: Array) -> float:
        return float(x.mean())


class ChildValues(_Fundamental):
    name, unknown = "fertility", "child_value"

    def encode(self, unknowns: Prices) -> Array:
        return self.model.local("child_value") * self.scenario.fertility.sensitivity

    def level(self, x: Array) -> Array:
        return x / self.scenario.fertility.sensitivity

    def gap(self, totals: Any) -> Array:
        return log(totals.local_tfr / self.data.tfr)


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


class Inverting(System):
    """If flows are given, the scenario's wedge must be a matrix, to start from."""

    def __init__(self, scenario: Scenario, data: Observed, backend: Backend, on_pass: Any = None) -> None:
        super().__init__(scenario, "isoelastic", {"price": data.price, "wage": data.wage}, backend, on_pass)
        self.data, self._fundamentals = data, []
        for kind, given in ((Amenities, data.population), (ChildValues, data.tfr), (Wedges, data.flows)):
            if given is not None:
                market = kind(self.parameters, data)
                self._fundamentals.append((market, self.add(market)))

    def variant(self, scenario: Scenario) -> System:
        return Inverting(scenario, self.data, self.backend, self.on_pass)

    def life(self, x: Array) -> Life | None:
        self.model.adjust(**self._levels(x))
        return super().life(x)

    def _levels(self, x: Array) -> dict[str, Array]:
        return {market.unknown: market.level(x[place]) for market, place in self._fundamentals}

    def inverted(self, point: Point) -> Scenario:
        """The scenario whose equilibrium this point is."""
        assert point.totals is not None
        totals, data, local = point.totals, self.data, self._levels(point.x)
        wedge = local.pop("moving_wedge", None)
        local["productivity"] = data.wage / totals["labour"] ** agglomeration(self.model)
        local["supply_scale"] = totals["housing"] / data.price ** self.model.local("supply_elasticity")
        local |= {"construction_cost": data.price, "inherited_stock": totals["housing"]}
        places = {name: {key: own[i] for key, own in local.items()} for i, name in enumerate(self.scenario.locations)}
        return self.scenario.replace(
            {"locations": places} | ({} if wedge is None else {"mobility.moving_wedge": wedge})
        )
