"""What the policies cost and raise, and the two conditions that they can add to an equilibrium."""

from __future__ import annotations

from typing import Any

import numpy as np

from natalis.household.ledger import MASS, OWNED
from natalis.household.policy import coverage, rates
from natalis.household.space import Array
from natalis.markets.aggregates import Aggregates
from natalis.markets.base import Market
from natalis.markets.unknowns import Unknowns


class Budget:
    """By location, a year and per household of the economy. The pension has a budget of its own."""

    def __init__(self, totals: Aggregates) -> None:
        model, unknowns, mass = totals.model, totals.unknowns, totals.cells[:, MASS]
        scenario = model.scenario
        rate = rates(scenario, unknowns.instrument)
        to_owners = scenario.policy.property_tax_rebate_to == "owners"
        taxed = totals.stocks[OWNED] if to_owners else totals.housing_demand
        self.rebates = rate.property_tax_rebate * scenario.housing.property_tax * unknowns.price * taxed
        self.spending = (
            rate.child_benefit * np.einsum("aisz,s->i", mass, model.children_at_home)
            + rate.birth_bonus * totals.yearly(totals.cohort_births)
            + rate.purchase_grant * totals.yearly(totals.ledger.granted)
            + self.rebates * to_owners
            + unknowns.rebate * coverage(scenario, "property_tax_rebate") * totals.stocks[MASS]
        )
        childless = unknowns.wage * np.einsum("a,aiz,z->i", model.efficiency, mass[:, :, 0], model.type_earnings)
        self.revenue = rate.earnings_tax * totals.earnings + rate.childless_tax * childless
        self.deficit = float((self.spending - self.revenue).sum())


class _Level(Market):
    """An unknown that may be zero or negative, and so is not taken in logs."""

    local = False

    def encode(self, unknowns: Unknowns) -> Array:
        return np.array([getattr(unknowns, self.unknown)])

    def decode(self, x: Array) -> dict[str, Any]:
        return {self.unknown: float(x[0])}


class BalancedBudget(_Level):
    """The named instrument moves until the policies pay for themselves."""

    name, unknown = "policy budget", "instrument"

    def gap(self, totals: Aggregates) -> float:
        is_tax = self.scenario.policy.balanced_by in ("childless_tax", "earnings_tax")
        return (-1 if is_tax else 1) * Budget(totals).deficit / totals.earnings.sum()


class Rebate(_Level):
    """The rebated share of the property tax goes, in equal parts, to every household of the places covered."""

    name, unknown = "property tax rebate", "rebate"

    def gap(self, totals: Aggregates) -> float:
        households = coverage(self.scenario, "property_tax_rebate") @ totals.stocks[MASS]
        return (totals.unknowns.rebate * households - Budget(totals).rebates.sum()) / totals.earnings.sum()
