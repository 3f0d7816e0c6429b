"""What the policies cost and raise, and the two conditions that they can add to an equilibrium."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from natalis.household.ledger import MONEY_A_YEAR
from natalis.household.model import Model
from natalis.household.policy import coverage, feasible
from natalis.household.prices import Prices
from natalis.household.space import Array
from natalis.markets.aggregates import Aggregates
from natalis.markets.base import Market
from natalis.markets.economy import Economy, total
from natalis.markets.parameters import Parameters
from natalis.scenario.optional import Schooling
from natalis.scenario.schema import Scenario
from natalis.scenario.sections import INSTRUMENTS, Kind, kind_of

_TOO_MUCH = "that takes more than households have"
_OUT_OF_RANGE: dict[str | None, str] = {"college_grant": "outside 0 to 1"}
_OUT_OF_RANGE |= dict.fromkeys(("consumption_tax", "schooling_tax"), "at or below -1")


class PolicyBudget:
    """By location, a year and per household of the economy. The pension has a budget of its own."""

    def __init__(self, economy: Economy) -> None:
        keys, prices, rate = economy.parameters, economy.prices, economy.rates
        tax_base = economy.work.consumer_price * economy["consumption"] if keys.shared(_taxes_goods) else 0.0
        self.schooling = economy["schooling"] if Schooling.of(keys.scenario) else 0 * prices.price
        self.fees = economy["tested_fees"] if keys.model.education else 0 * prices.price
        to_owners = keys["policy.property_tax_rebate_to"] == "owners"
        on_a_unit = rate.property_tax_rebate * keys["housing.property_tax"] * prices.price
        self.to_share = on_a_unit * economy.homes * (1 - to_owners)
        self.shared = prices.rebate * keys.of(_rebated) * economy["mass"]
        self.spending = (
            rate.child_benefit * economy["children_at_home"]
            + rate.birth_bonus * economy["births"]
            + rate.purchase_grant * economy["granted"]
            + on_a_unit * economy["owned"] * to_owners
            + self.shared
            + rate.college_grant * self.fees
        )
        self.revenue = (
            rate.earnings_tax * economy.earnings
            + rate.childless_tax * economy.childless_earnings
            + rate.consumption_tax * tax_base
            + rate.schooling_tax * self.schooling
        )
        self.deficit = total(self.spending - self.revenue)


def _taxes_goods(keys: Parameters) -> bool:
    return any(model.scenario.policy.uses("consumption_tax") for model in keys.models)


def _rebated(model: Model) -> Array:
    return coverage(model.scenario, "property_tax_rebate")


def _direction(model: Model) -> float:
    """Of the deficit as the balancing instrument rises, or 0 if there is none."""
    name = model.scenario.policy.balanced_by
    return 0.0 if name is None else -1.0 if name.endswith("_tax") else 1.0


class _Lever(Market):
    """An unknown that may be zero or negative, and so is not taken in logs. A path with any policy has both."""

    axes, channel, held_in = (), "taxes", None

    @classmethod
    def is_on_path(cls, scenarios: Iterable[Scenario]) -> bool:
        return any(each.policy.uses(name) for each in scenarios for name in INSTRUMENTS)

    @classmethod
    def resting(cls, locations: int) -> dict[str, Any]:
        return {cls.unknown: 0.0}

    def coordinate(self, level: Array) -> Array:
        return level

    def level(self, x: Array) -> Array:
        return x


class BalancedBudget(_Lever):
    """The named instrument moves until the policies pay for themselves."""

    name, unknown = "policy budget", "instrument"

    @classmethod
    def is_on(cls, scenario: Scenario) -> bool:
        return scenario.policy.balanced_by is not None

    @classmethod
    def is_amount(cls, scenario: Scenario) -> bool:
        return cls.is_on(scenario) and Kind.MONEY in kind_of(scenario.policy, str(scenario.policy.balanced_by))

    @classmethod
    def counterpart(cls, base: Prices, solved: Scenario, scenario: Scenario) -> float:
        name = scenario.policy.balanced_by
        return base.instrument if name == solved.policy.balanced_by else getattr(solved.policy, name or "", 0.0)

    def guess(self, rough: Prices) -> float:
        return getattr(self.scenario.policy, str(self.scenario.policy.balanced_by))

    def is_stale(self, unknowns: Prices, solved: Scenario) -> bool:
        return self.scenario.policy.balanced_by != solved.policy.balanced_by

    def start_path(self, unknowns: Prices, end: Prices) -> dict[str, Any]:
        return {"instrument": np.abs(self.parameters.of(_direction)) * end.instrument}

    def gap(self, economy: Economy) -> Array:
        budget, earnings, name = PolicyBudget(economy), total(economy.earnings), self.parameters["policy.balanced_by"]
        # These two bases are so small that a gap over earnings would say little of the instrument.
        small = total((name == "schooling_tax") * budget.schooling + (name == "college_grant") * budget.fees)
        scale = np.where((name == "schooling_tax") | (name == "college_grant"), small + 1e-4 * earnings, earnings)
        direction = self.parameters.of(_direction)
        return np.where(direction, direction * budget.deficit / scale, economy.prices.instrument)

    def refusal(self, prices: Prices) -> str:
        by_year = zip(self.parameters.models, np.atleast_1d(prices.instrument), strict=True)
        allowed = all(feasible(model.scenario, level) for model, level in by_year)
        name = self.scenario.policy.balanced_by
        return f"policy.balanced_by would need a level {_OUT_OF_RANGE.get(name, _TOO_MUCH)}. Balance by another." * (
            not allowed
        )

    def hints(self, economy: Aggregates) -> Iterator[str]:
        name, deficit = self.scenario.policy.balanced_by, PolicyBudget(economy).deficit
        level = economy.prices.instrument
        if abs(deficit) > 1e-4 or abs(self.gap(economy)) > 1e-3:
            yield (
                f"The policy budget has a deficit of {deficit:.3g} with policy.{name} at {level:.3g}. "
                f"Perhaps no level balances it, as none is allowed {_OUT_OF_RANGE.get(name, _TOO_MUCH)}: shrink the "
                "other policies, or balance by another."
            )


class Rebate(_Lever):
    """The rebated share of the property tax goes, in equal parts, to every household of the places covered."""

    name, unknown, units = "property tax rebate", "rebate", MONEY_A_YEAR

    @classmethod
    def is_on(cls, scenario: Scenario) -> bool:
        return scenario.policy.uses("property_tax_rebate") and scenario.policy.property_tax_rebate_to == "households"

    def gap(self, economy: Economy) -> Array:
        budget = PolicyBudget(economy)
        return total(budget.shared - budget.to_share) / total(economy.earnings)
