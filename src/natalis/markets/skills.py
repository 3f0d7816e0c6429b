"""Skills as imperfect substitutes in production."""

from __future__ import annotations

from collections.abc import Iterable
from math import inf
from typing import Any

import numpy as np

from natalis.household.model import Model
from natalis.household.prices import Prices
from natalis.household.space import Array
from natalis.markets.base import Market
from natalis.markets.economy import Economy, log
from natalis.markets.parameters import Parameters
from natalis.scenario.optional import Production, Skill
from natalis.scenario.schema import Scenario


def substitution(scenario: Scenario) -> float:
    """ρ_S."""
    return (Production.of(scenario) or Production()).skill_substitution


def scarcity(model: Model) -> float:
    """1/ρ_S."""
    return 1 / substitution(model.scenario)


def log_composite(keys: Parameters, units: Array) -> Array:
    """log H_k, from the efficiency units N_ke at work."""
    power = 1 - keys.of(scarcity)
    return np.logaddexp.reduce(np.log(keys.terms.skill_productivity) + power * log(units), axis=1) / power


def log_relative_wage(keys: Parameters, units: Array) -> Array:
    """w_ke/w_k = a_ke·(H_k/N_ke)^(1/ρ_S)."""
    scarce = log_composite(keys, units)[:, None] - log(units)
    return np.log(keys.terms.skill_productivity) + keys.of(scarcity) * scarce


class BySkill(Market):
    """An unknown that means nothing in an economy with other skills or transfers."""

    def is_stale(self, unknowns: Prices, solved: Scenario) -> bool:
        return self.counterpart(unknowns, solved, self.scenario) is None

    @classmethod
    def counterpart(cls, base: Prices, solved: Scenario, scenario: Scenario) -> Any:
        old, new = (Model(each) for each in (solved, scenario))
        alike = old.skills.names == new.skills.names and all(old.space.sizes[x] == new.space.sizes[x] for x in cls.axes)
        return getattr(base, cls.unknown, None) if alike else None


class RelativeWages(BySkill):
    """Each skill's wage at a workplace, over the location's `wage`."""

    name, unknown, axes, channel, is_static = "skill's wage", "relative_wage", ("location", "skill"), "wages", True

    @classmethod
    def is_on(cls, scenario: Scenario) -> bool:
        return bool(Skill.of(scenario))

    @classmethod
    def is_on_path(cls, scenarios: Iterable[Scenario]) -> bool:
        return any(substitution(each) < inf for each in scenarios)

    def known(self) -> Array | None:
        return None if scarcity(self.model) else self.model.terms.skill_productivity

    def guess(self, rough: Prices) -> Array:
        return np.exp(log_relative_wage(self.parameters, np.outer(rough.entry_share, rough.units)))

    def gap(self, economy: Economy) -> Array:
        return log(economy.prices.relative_wage) - log_relative_wage(self.parameters, economy.employed_units)
