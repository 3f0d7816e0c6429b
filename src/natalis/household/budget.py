"""What each column has to spend between birthdays, and what it needs. The arrays cover every age at once."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from natalis.household.ledger import MASS
from natalis.household.policy import Rates, coverage
from natalis.household.prices import Prices
from natalis.household.space import Array
from natalis.scenario.schema import Scenario


class Households(NamedTuple):
    """Arrays with a row for each column of each age."""

    age: Array
    parity: Array
    child_age: Array  # GROWN, which is negative, with no child at home
    kind: Array  # the earnings type
    working: Array
    efficiency: Array  # e(a)·z times the time for work, and 0 once retired
    children_at_home: Array
    parity_at_home: Array


class Traits(NamedTuple):
    """Flow utility is consumption_weight·U(c − consumption_need) + housing_weight·U(s_h) + flow_utility."""

    consumption_need: Array
    housing_need: Array
    housing_weight: Array
    bequest_weight: Array
    consumption_price: Array
    consumption_weight: Array
    flow_utility: Array


def cash(scenario: Scenario, rows: Households, prices: Prices, rate: Rates) -> Array:
    """Income after taxes and benefits, less the cost of children, a year. Axes (location, row)."""
    child_cost = np.array([place.child_cost for place in scenario.locations.values()])
    kept = (1 - scenario.income.payroll_tax - rate.earnings_tax) * prices.wage
    rebate = prices.rebate * coverage(scenario, "property_tax_rebate")
    terms = (
        (kept, rows.efficiency),
        (-rate.childless_tax * prices.wage, rows.efficiency * (rows.parity == 0)),
        (rate.child_benefit, rows.children_at_home),
        (-child_cost, rows.parity_at_home),
    )
    return np.einsum("ti,tr->ir", *map(np.array, zip(*terms, strict=True))) + (
        prices.pension * ~rows.working + rebate[:, None]
    )


_CHANGEABLE = ("consumption_need", "consumption_price", "consumption_weight", "flow_utility")


class Budget:
    """What a mechanism may change. Each array has the axes (location, row of `households`)."""

    __slots__ = ("_traits", "cash", "counts", "households", "scenario", *_CHANGEABLE)  # so that a misspelling fails

    def __init__(self, scenario: Scenario, households: Households, cash: Array, traits: Traits) -> None:
        self.scenario, self.households, self.cash = scenario, households, cash.copy()
        self._traits = Traits(*(trait + np.zeros_like(cash) for trait in traits))
        self.consumption_need, *_, self.consumption_price, self.consumption_weight, self.flow_utility = self._traits
        self.counts: dict[str, tuple[int, Array]] = {}

    def count(self, name: str, weights: Array, stock: int = MASS) -> None:
        """Ask for the sum over households of `weights` times one of the ledger's stocks."""
        self.counts[name] = stock, np.broadcast_to(weights, self.cash.shape)

    def traits(self) -> Traits:
        own = {name: getattr(self, name) + np.zeros_like(self.cash) for name in _CHANGEABLE}
        return self._traits._replace(**own)
