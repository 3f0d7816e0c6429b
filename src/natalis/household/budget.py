"""What each column has to spend between birthdays, and what it needs. The arrays cover every age at once."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from natalis.household.ledger import MASS
from natalis.household.policy import Rates, coverage
from natalis.household.prices import Prices
from natalis.household.space import Array
from natalis.household.work import Work
from natalis.scenario.schema import Scenario


class Households(NamedTuple):
    """Arrays with a row for each column of each age."""

    age: Array
    parity: Array
    child_age: Array  # GROWN, which is negative, with no child at home
    kind: Array  # the earnings type
    working: Array
    efficiency: Array  # e(a)·z times the time for work, before hours, and 0 once retired
    children_at_home: Array
    parity_at_home: Array
    skill: Array
    tax_class: Array  # the place in the last two axes of an array of `Work`

    def scaled(self, by_class: Array) -> Array:
        """An amount for each unit of `efficiency`, as an array with the axes (location, row)."""
        return by_class.reshape(len(by_class), -1).take(self.tax_class, axis=1) * self.efficiency


class Traits(NamedTuple):
    """Flow utility is consumption_weight·U(c − consumption_need) + housing_weight·U(s_h) + flow_utility."""

    consumption_need: Array
    housing_need: Array
    housing_weight: Array
    bequest_weight: Array
    consumption_price: Array
    consumption_weight: Array
    flow_utility: Array


def cash(scenario: Scenario, rows: Households, prices: Prices, rate: Rates, work: Work) -> Array:
    """Income after taxes and benefits, less the cost of children, a year. Axes (location, row)."""
    child_cost = np.array([place.child_cost for place in scenario.locations.values()])
    rebate = prices.rebate * coverage(scenario, "property_tax_rebate")
    children = np.outer(rate.child_benefit, rows.children_at_home) - np.outer(child_cost, rows.parity_at_home)
    return rows.scaled(work.kept * work.pay) + children + (prices.pension * ~rows.working + rebate[:, None])


_CHANGEABLE = ("consumption_need", "consumption_price", "consumption_weight", "flow_utility")


class Budget:
    """What a mechanism may change. Each array has the axes (location, row of `households`)."""

    # So that a misspelling fails.
    __slots__ = ("_traits", "cash", "counts", "households", "rates", "scenario", "work", *_CHANGEABLE)

    def __init__(
        self, scenario: Scenario, households: Households, cash: Array, traits: Traits, rates: Rates, work: Work
    ) -> None:
        self.scenario, self.households, self.cash = scenario, households, cash.copy()
        self.rates, self.work = rates, work
        self._traits = Traits(*(trait + np.zeros_like(cash) for trait in traits))
        self.consumption_need, *_, self.consumption_price, self.consumption_weight, self.flow_utility = self._traits
        self.counts: dict[tuple[str, int], Array] = {}

    @property
    def earnings(self) -> Array:
        """Before tax, with skills, hours and commuting counted."""
        return self.households.scaled(self.work.pay)

    def count(self, name: str, weights: Array, stock: int = MASS) -> None:
        """Ask for the sum over households of `weights` times one of the ledger's stocks. Several stocks add."""
        self.counts[name, stock] = np.broadcast_to(weights, self.cash.shape)

    def traits(self) -> Traits:
        own = {name: getattr(self, name) + np.zeros_like(self.cash) for name in _CHANGEABLE}
        return self._traits._replace(**own)
