"""The keys that an inversion solves for, each as a market whose gap is the distance from the data."""

from __future__ import annotations

from typing import Any

import numpy as np

from natalis.calibration.observed import Observed
from natalis.errors import InputError
from natalis.household.prices import Prices
from natalis.household.space import Array
from natalis.markets.aggregates import Aggregates
from natalis.markets.base import Market
from natalis.markets.economy import log
from natalis.markets.parameters import Parameters
from natalis.solution.births import mean_gain


def head_ries(data: Observed) -> Array:
    """√(m_od·m_do / m_oo·m_dd), from the chances of moving. A pair with moves one way only gets its own odds."""
    assert data.flows is not None
    chances = data.flows / data.population[:, None]
    stay = 1 - chances.sum(axis=1)
    odds = chances / stay[:, None]
    return np.where(odds * odds.T > 0, np.sqrt(odds * odds.T), odds) + np.eye(len(stay))


class Fundamental(Market):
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


class Amenities(Fundamental):
    """They bring each location's share of households to the data's. Their geometric mean is 1.

    With [education] it stays the scenario's: it moves children's values, which count from a fixed `reference_value`.
    """

    name, unknown = "population share", "amenity"
    unit = 0.1  # an amenity is enjoyed every year, so a small one moves many

    def __init__(self, parameters: Parameters, data: Observed) -> None:
        super().__init__(parameters, data)
        self._mean = np.log(self.model.local("amenity")).mean() if self.model.education else 0.0

    def encode(self, unknowns: Prices) -> Array:
        logs = np.log(self.model.local("amenity"))
        return (logs - logs.mean()) / self.unit

    def level(self, x: Array) -> Array:
        return np.exp(self.unit * (x - x.mean()) + self._mean)

    def gap(self, totals: Any) -> Array:
        return log(totals["mass"] / self.data.population)

    def anchor(self, x: Array) -> float:
        return float(x.mean())


class SkillAmenities(Fundamental):
    """They bring each later skill's odds against the first to the data's, up to a factor that is the same everywhere.

    That factor is the skill's national share, which no choice of location moves. So each skill's geometric mean stays
    the scenario's, and so do the first skill's entries, whose work `amenity` does.
    """

    name, unknown, unit = "share of a skill", "skill_amenity", Amenities.unit

    def __init__(self, parameters: Parameters, data: Observed) -> None:
        super().__init__(parameters, data)
        self._stated = self.model.local(self.unknown)
        self._means = np.log(self._stated[:, 1:]).mean(axis=0)

    @property
    def shape(self) -> tuple[int, ...]:
        return self._stated[:, 1:].shape

    def encode(self, unknowns: Prices) -> Array:
        return (np.log(self._stated[:, 1:]) - self._means) / self.unit

    def level(self, x: Array) -> Array:
        return np.c_[self._stated[:, 0], np.exp(self.unit * (x - self.anchor(x)).reshape(self.shape) + self._means)]

    def gap(self, totals: Any) -> Array:
        gaps = log(skill_population(totals) / self.data.skill_population)
        odds = gaps[:, 1:] - gaps[:, :1]
        return odds - odds.mean(axis=0)

    def anchor(self, x: Array) -> Array:
        return np.tile(x.reshape(self.shape).mean(axis=0), len(self._stated))

    def labels(self) -> list[str]:
        return [f"the share of {e} in {i}" for i in self.scenario.locations for e in self.model.skills.names[1:]]


def skill_population(totals: Aggregates) -> Array:
    """Shares of all households, by location and skill."""
    return totals.detailed("residents", "skill")


class ChildValues(Fundamental):
    name, unknown = "fertility", "child_value"

    def __init__(self, parameters: Parameters, data: Observed) -> None:
        super().__init__(parameters, data)
        self.unit = 1 / self.scenario.fertility.sensitivity

    def gap(self, totals: Any) -> Array:
        return log(totals.detailed("birth_rates") * totals.households / self.data.tfr)


class BirthNorms(ChildValues):
    """In sequence, a child value that explained a place's fertility would draw people there to give birth."""

    unknown = "birth_norm"

    def __init__(self, parameters: Parameters, data: Observed) -> None:
        super().__init__(parameters, data)
        self.unit = 1.0


class OwnerCosts(Fundamental):
    name, unknown, unit = "ownership", "owner_cost", 0.004

    def gap(self, totals: Any) -> Array:
        owners, everyone = totals.detailed("owners"), totals["mass"]
        return log(self.data.ownership / (1 - self.data.ownership)) - log(owners) + log(everyone - owners)


class ParityValues(Fundamental):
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


class Wedges(Fundamental):
    """They match every flow up to a factor t_destination/t_origin, so the product of a pair's two flows exactly.

    On a balanced path net migration must keep the population shares constant, which real flows need not do. So by
    default no place is easier to enter than to leave. With `net_flows` it may be, and each flow is matched in full.
    """

    name, unknown, differenced = "migration", "moving_wedge", False

    def __init__(self, parameters: Parameters, data: Observed) -> None:
        super().__init__(parameters, data)
        assert data.flows is not None
        self.pairs, self.wanted = data.flows.nonzero(), log(data.flows[data.flows > 0])
        links = (data.flows > 0) * 1.0 + (data.flows.T > 0)
        self._potential = np.linalg.pinv(np.diag(links.sum(axis=1)) - links, 1e-10) * (not data.net_flows)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.wanted.shape

    def _tilt(self, logs: Array) -> Array:
        """The part that is a difference between destination and origin, which is left to the amenities."""
        out_of, into = (np.bincount(end, logs, len(self._potential)) for end in self.pairs)
        level = self._potential @ (into - out_of)
        return level[self.pairs[1]] - level[self.pairs[0]]

    def encode(self, unknowns: Prices) -> Array:
        return log(np.array(self.scenario.mobility.moving_wedge)[self.pairs])

    def level(self, x: Array) -> Array:
        wedge = np.eye(self.model.space.locations)
        wedge[self.pairs] = np.exp(x - self._tilt(x))
        return wedge

    def gap(self, totals: Any) -> Array:
        """Flows count per household of the origin, so that a miss in its population is left to its amenity."""
        crowding = log(totals["mass"] / self.data.population)[self.pairs[0]]
        gaps = log(totals.yearly(totals.ledger.moves)[self.pairs]) - self.wanted - crowding
        return gaps - self._tilt(gaps)

    def anchor(self, x: Array) -> Array:
        return self._tilt(x)

    def labels(self) -> list[str]:
        names = list(self.scenario.locations)
        return [f"migration from {names[origin]} to {names[end]}" for origin, end in zip(*self.pairs, strict=True)]
