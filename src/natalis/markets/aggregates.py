"""The cross-section that a cohort's ledger implies. Arrays run over locations, and amounts are per household."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from natalis.household.ledger import MASS, OWNED, RENTED, WEALTH, Ledger
from natalis.household.model import Model
from natalis.household.space import Array
from natalis.markets.demography import Weights
from natalis.markets.unknowns import Unknowns


class Aggregates:
    def __init__(self, model: Model, unknowns: Unknowns, ledger: Ledger, weights: Weights | None = None) -> None:
        self.model, self.unknowns, self.ledger = model, unknowns, ledger
        self.weights = weights = weights or Weights(model, unknowns.population_growth)
        housing, fertility = model.scenario.housing, model.scenario.fertility

        # (age, stock, location, status, type)
        self.cells = np.einsum("as,as...->a...", weights.step / weights.total, ledger.stocks)
        by_age = np.einsum("akisz->aki", self.cells)
        self.stocks = by_age.sum(axis=0)  # (stock, location)
        self.labour = by_age[model.working, MASS].sum(axis=0)
        self.retired = float(by_age[~model.working, MASS].sum())
        self.efficiency_units = np.einsum("a,aisz,z->i", model.efficiency, self.cells[:, MASS], model.type_earnings)
        self.earnings = unknowns.wage * self.efficiency_units
        self.housing_demand = self.stocks[OWNED] + self.stocks[RENTED]

        at_max_age = weights.event[-1] / weights.total * ledger.stocks[-1, -1].sum(axis=(2, 3))
        dying = np.einsum("a,aki->ki", model.hazard, by_age) + at_max_age
        self.deaths = dying[MASS]
        self.estates = dying[WEALTH] + (1 - housing.transaction_cost - housing.max_ltv) * unknowns.price * dying[OWNED]
        self.gifts = self.yearly(ledger.gifts)

        self.cohort_births = np.einsum("ain,n->ai", ledger.parents, model.children)  # conditional on survival
        children = ledger.maturing if fertility.entry_timing == "maturity" else self.cohort_births
        # Entrants that one entrant gives rise to, discounted by growth. Euler–Lotka says that they sum to 1.
        self.successors = fertility.entrants_per_child * np.einsum("a,ai->i", weights.entry, children)

    def yearly(self, by_age: Array) -> Array:
        """The flow a year of an event that the ledger has by shock age."""
        return np.einsum("a,a...->...", self.weights.event[:-1] / self.weights.total, by_age)

    @cached_property
    def transfer(self) -> Array:
        """T_i: the estates and gifts that reach each entrant."""
        bequests = self.model.scenario.bequests
        passed_on = (bequests.estate_share * self.estates + self.gifts) * self.weights.total
        if bequests.pool == "national":
            return np.full(len(passed_on), passed_on.sum())
        return passed_on / np.maximum(self.unknowns.entry_share, 1e-12)

    @cached_property
    def local_tfr(self) -> Array:
        present = self.mass_at_choice
        return np.divide(self.cohort_births, present, out=np.zeros_like(present), where=present > 0).sum(axis=0)

    @cached_property
    def mass_at_choice(self) -> Array:
        """The cohort's mass just before each age's fertility choice. Axes (age, location)."""
        return np.vstack([self.unknowns.entry_share, self.ledger.stocks[:-1, -1, MASS].sum(axis=(2, 3))])
