"""The instruments of a scenario's [policy], as rates by location."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from natalis.household.space import Array
from natalis.scenario.schema import Scenario
from natalis.scenario.sections import INSTRUMENTS


class Rates(NamedTuple):
    child_benefit: Array
    birth_bonus: Array
    purchase_grant: Array
    childless_tax: Array
    earnings_tax: Array
    property_tax_rebate: Array
    consumption_tax: Array
    schooling_tax: Array
    college_grant: Array


def coverage(scenario: Scenario, instrument: str) -> Array:
    """1 where the instrument applies, and 0 elsewhere."""
    places = getattr(scenario.policy, f"{instrument}_locations")
    return np.array([float(places is None or name in places) for name in scenario.locations])


def rates(scenario: Scenario, balancing_level: float) -> Rates:
    """The instrument that balances the budget takes the given level instead of the scenario's."""
    policy = scenario.policy
    levels = {name: balancing_level if name == policy.balanced_by else getattr(policy, name) for name in INSTRUMENTS}
    return Rates(**{name: level * coverage(scenario, name) for name, level in levels.items()})


def grant_is_for_parents(scenario: Scenario) -> bool:
    return scenario.policy.purchase_grant_for == "parents"


def feasible(scenario: Scenario, balancing_level: float) -> bool:
    """Lump sums cannot be taken from those with no wealth, taxes exceed earnings, nor a subsidy the price."""
    name, policy = scenario.policy.balanced_by, scenario.policy
    if name in ("childless_tax", "earnings_tax"):
        others = policy.childless_tax + policy.earnings_tax - getattr(policy, name)
        return scenario.income.payroll_tax + max(others, 0) + balancing_level < 1
    if name in ("consumption_tax", "schooling_tax"):
        return balancing_level > -1
    if name == "college_grant":
        return 0 <= balancing_level <= 1
    return balancing_level >= 0 or name not in ("birth_bonus", "purchase_grant")
