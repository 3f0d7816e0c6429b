"""The equilibrium conditions turned round: prices and wages are data, and the places' fundamentals are unknown.

Productivity and supply follow afterwards, with no further pass. The other fundamentals join the coordinates, and so do
the parity values where they are normalised.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from natalis.calibration.commuting import DistanceCosts, FlowCosts, first_costs
from natalis.calibration.fundamentals import (
    Amenities,
    BirthNorms,
    ChildValues,
    Fundamental,
    OwnerCosts,
    ParityValues,
    SkillAmenities,
    Wedges,
    head_ries,
)
from natalis.calibration.observed import Observed
from natalis.calibration.production import PricesAtGivenWages, productivity, skill_productivity
from natalis.equilibrium.newton import Point
from natalis.equilibrium.system import System
from natalis.household.backends import Backend
from natalis.household.space import Array
from natalis.markets.closure import first_regime
from natalis.scenario.optional import Education, Skill, Trade
from natalis.scenario.schema import Scenario

_NATIONAL = {
    "moving_wedge": "mobility.moving_wedge",
    "parity_value": "fertility.parity_value",
    "commuting_cost": "commuting.cost",
}


def fundamentals(scenario: Scenario, data: Observed | None, normalise: bool) -> list[type[Fundamental]]:
    """Those that are solved for."""
    given: dict[type[Fundamental], Any] = {}
    if data is not None:
        for_tfr = BirthNorms if scenario.fertility.sequential else ChildValues
        given = {Amenities: data.population, for_tfr: data.tfr, Wedges: data.flows, OwnerCosts: data.ownership}
        given |= {SkillAmenities: data.skill_population, FlowCosts: data.commuting, DistanceCosts: data.distance}
    return [kind for kind, observed in given.items() if observed is not None] + [ParityValues] * normalise


def recovered(scenario: Scenario, data: Observed | None, normalise: bool) -> list[str]:
    """The keys that the data settle, or that they leave nothing to settle. NAME stands for any name."""
    names, keys = [kind.unknown for kind in fundamentals(scenario, data, normalise)], []
    if data is not None:
        names += ["productivity", "supply_scale", "construction_cost", "inherited_stock"]
        names += ["skill_productivity"] * (data.skill_wage is not None)
        keys += ["skills.NAME.entry_share"] * (data.skill_population is not None)
        keys += ["sectors.NAME.productivity", "sectors.NAME.labour_weight"] * (data.sector_output is not None)
    return keys + [_NATIONAL.get(name, f"locations.NAME.{name}") for name in names]


def prepared(scenario: Scenario, data: Observed | None) -> Scenario:
    """With the matrices that `Inverting` starts from, and the skills' shares of entrants where parents do not choose.

    Skills are for life and die alike, so those shares are the skills' shares of all households.
    """
    if data is None:
        return scenario
    changes: dict[str, Any] = {} if data.flows is None else {"mobility.moving_wedge": head_ries(data)}
    if scenario.housing.use_cost:  # which is charged on it
        costs = zip(scenario.locations, data.price, strict=True)
        changes["locations"] = {name: {"construction_cost": price} for name, price in costs}
    if data.commuting is not None or data.distance is not None:
        changes["commuting.cost"] = first_costs(scenario, data)
    if data.skill_population is not None and not Education.of(scenario):
        national = zip(Skill.of(scenario), data.skill_population.sum(axis=0), strict=True)
        changes["skills"] = {name: {"entry_share": min(share, 1.0)} for name, share in national}
    return scenario.replace(changes) if changes else scenario


class Inverting(System):
    """The scenario must be `prepared`. With no data, markets clear as usual."""

    def __init__(self, scenario: Scenario, data: Observed | None, normalise: bool, backend: Backend) -> None:
        held = {"price": data.price, "wage": data.wage} if data else {}
        if data and data.skill_wage is not None:
            held["relative_wage"] = data.skill_wage / data.wage[:, None]
        if data and Trade.of(scenario):
            held["consumer_price"] = np.ones(len(data.wage))  # which makes way for the market below
        super().__init__(scenario, "isoelastic" if data else first_regime(scenario), held, backend)
        self.data, self.normalise = data, normalise
        self.is_large &= not (data and data.net_flows)  # whose wedges do the amenities' work, which is not foreseen
        self._goods = PricesAtGivenWages(self.parameters, data) if data and Trade.of(scenario) else None
        if self._goods:
            self.add(self._goods)
        # The conditions of what is held give no hints: they are those of the keys before the inversion.
        self.markets = [own for own in self.markets if own.unknown == "price" or own.unknown not in held]
        markets = [kind(self.parameters, data) for kind in fundamentals(scenario, data, normalise)]
        self._fundamentals = [(market, self.add(market)) for market in markets]

    @property
    def problem(self) -> str:
        """Why the latest pass had no gaps, if the data are the cause."""
        return self._goods.problem if self._goods else ""

    def variant(self, scenario: Scenario) -> System:
        return Inverting(scenario, self.data, self.normalise, self.backend)

    def see(self, x: Array) -> None:
        self.model.adjust(**self._levels(x))

    def _levels(self, x: Array) -> dict[str, Array]:
        return {market.unknown: market.level(x[place]) for market, place in self._fundamentals}

    def inverted(self, point: Point) -> Scenario:
        """The scenario whose equilibrium this point is."""
        assert point.totals is not None
        totals, data, local = point.totals, self.data, self._levels(point.x)
        changes: dict[str, Any] = {key: local.pop(name) for name, key in _NATIONAL.items() if name in local}
        if data is not None:
            if self._goods:
                own, sectors = self._goods.recovered(totals)
                local, changes = local | own, changes | sectors
            else:
                local["productivity"] = productivity(totals, data.wage)
            if data.skill_wage is not None:
                local["skill_productivity"] = skill_productivity(totals)
            local["supply_scale"] = totals["housing"] / data.price ** self.model.local("supply_elasticity")
            local |= {"construction_cost": data.price, "inherited_stock": totals["housing"]}
        places = {name: {key: own[i] for key, own in local.items()} for i, name in enumerate(self.scenario.locations)}
        return self.scenario.replace({"locations": places} | changes)
