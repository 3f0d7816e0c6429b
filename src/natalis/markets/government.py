"""What the policies cost and raise, and the two conditions that they can add to an equilibrium."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from natalis.household.ledger import MONEY_A_YEAR
from natalis.household.model import Model
from natalis.household.policy import Rates, coverage, feasible, rates
from natalis.household.prices import Prices
from natalis.household.space import Array
from natalis.markets.aggregates import Aggregates
from natalis.markets.base import Market
from natalis.markets.economy import Economy, total
from natalis.scenario.schema import Scenario
from natalis.scenario.sections import INSTRUMENTS, Kind, kind_of


class PolicyBudget:
    """By location, a year and per household of the economy. The pension has a budget of its own."""

    def __init__(self, economy: Economy) -> None:
        keys, prices = economy.parameters, economy.prices
        at_zero, at_one = keys.of(_rates_at_zero_and_one)
        rate = Rates(*at_zero + prices.instrument * (at_one - at_zero))
        to_owners = keys["policy.property_tax_rebate_to"] == "owners"
        on_a_unit = rate.property_tax_rebate * keys["housing.property_tax"] * prices.price
        self.to_share = on_a_unit * economy["housing"] * (1 - to_owners)
        self.shared = prices.rebate * keys.of(_rebated) * economy["mass"]
        self.spending = (
            rate.child_benefit * economy["children_at_home"]
            + rate.birth_bonus * economy["births"]
            + rate.purchase_grant * economy["granted"]
            + on_a_unit * economy["owned"] * to_owners
            + self.shared
        )
        childless = prices.wage * economy["childless_efficiency"]
        self.revenue = rate.earnings_tax * economy.earnings + rate.childless_tax * childless
        self.deficit = total(self.spending - self.revenue)


def _rates_at_zero_and_one(model: Model) -> Array:
    return np.array([rates(model.scenario, level) for level in (0.0, 1.0)])


def _rebated(model: Model) -> Array:
    return coverage(model.scenario, "property_tax_rebate")


def _direction(model: Model) -> float:
    """Of the deficit as the balancing instrument rises, or 0 if there is none."""
    name = model.scenario.policy.balanced_by
    return 0.0 if name is None else -1.0 if name in ("childless_tax", "earnings_tax") else 1.0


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
        direction, deficit = self.parameters.of(_direction), PolicyBudget(economy).deficit / total(economy.earnings)
        return np.where(direction, direction * deficit, economy.prices.instrument)

    def refusal(self, prices: Prices) -> str:
        by_year = zip(self.parameters.models, np.atleast_1d(prices.instrument), strict=True)
        allowed = all(feasible(model.scenario, level) for model, level in by_year)
        return "the balancing instrument would take more than households have. Balance by another." * (not allowed)

    def hints(self, economy: Aggregates) -> Iterator[str]:
        if abs(deficit := PolicyBudget(economy).deficit) > 1e-4:
            yield (
                f"The policy budget has a deficit of {deficit:.3g} with policy.{self.scenario.policy.balanced_by} at "
                f"{economy.prices.instrument:.3g}. Perhaps no level balances it: shrink the other policies, or "
                "balance by another."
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
