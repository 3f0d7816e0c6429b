"""Commuting costs from flows, or from distances and a share of commuters.

A cost that a residence pays wherever it works moves no flow. So the diagonal stays the scenario's, and what is
recovered is the cost of each other workplace over it.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.optimize import brentq

from natalis.calibration.fundamentals import Fundamental
from natalis.calibration.observed import Observed
from natalis.errors import InputError
from natalis.household.commuting import commute
from natalis.household.prices import Prices
from natalis.household.space import Array
from natalis.markets.economy import log
from natalis.markets.parameters import Parameters
from natalis.scenario.optional import Commuting
from natalis.scenario.schema import Scenario
from natalis.solution.mechanism_figures import commuters


def _at_home(scenario: Scenario) -> Array:
    return np.diagonal(Commuting.within(scenario).cost)[:, None]


def _over_home(scenario: Scenario) -> Array:
    return np.array(Commuting.within(scenario).cost) - _at_home(scenario)


def cost_of_distance(scenario: Scenario, distance: Array) -> float:
    """κ, of a scenario whose costs are in proportion to the distances."""
    pairs = (distance > 0) & np.isfinite(distance)
    return float(_over_home(scenario)[pairs].sum() / distance[pairs].sum())


def first_costs(scenario: Scenario, data: Observed) -> Array:
    """As if all skills had one wage, and all locations the same share at work."""
    wage = data.wage if data.skill_wage is None else np.exp(np.log(data.skill_wage).mean(axis=1))
    elasticity, distance = Commuting.within(scenario).elasticity, data.distance
    if (flows := data.commuting) is not None:
        odds = np.where(flows > 0, log(flows / flows.diagonal()[:, None]), -np.inf)
        return _at_home(scenario) + np.log(wage / wage[:, None]) - odds / elasticity
    assert distance is not None

    def share(x: float) -> float:
        return 1 - data.population @ commute(wage[:, None], np.exp(x) * distance, elasticity)[1][..., 0].diagonal()

    if not share(-50) > (wanted := data.commuter_share or 0.0):
        raise InputError(
            f"inversion.commuter_share = {wanted:g} is out of reach: about {share(-50):.3g} would commute if it cost "
            "nothing. Lower it, or give more pairs a finite distance."
        )
    return _at_home(scenario) + np.exp(brentq(lambda x: share(x) - wanted, -50, 50)) * distance


class FlowCosts(Fundamental):
    """They match each residence's odds of a workplace against its own. Where nobody commutes, the cost is infinite.

    The coordinate is θ_C times the cost, so that each gap has a slope of about 1 in it.
    """

    name, unknown, differenced = "commuting", "commuting_cost", False

    def __init__(self, parameters: Parameters, data: Observed) -> None:
        super().__init__(parameters, data)
        assert data.commuting is not None
        self.unit = 1 / Commuting.within(self.scenario).elasticity
        self.pairs = (data.commuting * (1 - np.eye(len(data.commuting)))).nonzero()

    @property
    def shape(self) -> tuple[int, ...]:
        return self.pairs[0].shape

    def encode(self, unknowns: Prices) -> Array:
        return _over_home(self.scenario)[self.pairs] / self.unit

    def level(self, x: Array) -> Array:
        cost = np.where(np.eye(self.model.space.locations), 0.0, np.inf)
        cost[self.pairs] = x * self.unit
        return _at_home(self.scenario) + cost

    def gap(self, totals: Any) -> Array:
        gaps = log(self.data.commuting) - log(commuters(totals))
        return gaps[self.pairs] - gaps.diagonal()[self.pairs[0]]

    def labels(self) -> list[str]:
        names = list(self.scenario.locations)
        return [f"commuting from {names[origin]} to {names[end]}" for origin, end in zip(*self.pairs, strict=True)]


class DistanceCosts(Fundamental):
    """cost = κ·distance, at the κ that gives the data's share of commuters. The coordinate is log κ."""

    name, unknown, axes = "the share of commuters", "commuting_cost", ()

    def encode(self, unknowns: Prices) -> Array:
        return log(cost_of_distance(self.scenario, self.data.distance))

    def level(self, x: Array) -> Array:
        return _at_home(self.scenario) + np.exp(x) * self.data.distance

    def gap(self, totals: Any) -> Array:
        flows, wanted = commuters(totals), self.data.commuter_share
        return log(wanted / (1 - wanted)) - log((flows * (self.data.distance > 0)).sum() / flows.trace())

    def stiffness(self) -> float:
        return 1 - float(np.log(self.data.commuter_share))
