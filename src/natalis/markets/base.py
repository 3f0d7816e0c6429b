"""The conditions of a balanced growth path, each paired with the unknown that it settles.

The solver works on coordinates of order 1, mostly logs. Each gap rises with its own coordinate, so that moving
against the gaps is the economy's natural adjustment. To add an unknown, add a field to `Unknowns` and a market here.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from natalis.household.model import Model
from natalis.household.space import Array
from natalis.markets.aggregates import Aggregates
from natalis.markets.unknowns import Unknowns

TINY = 1e-300


def log(amount: Array | float) -> Array:
    return np.log(np.maximum(amount, TINY))


class Market(ABC):
    name: str  # in messages and tables
    unknown: str  # the field of Unknowns
    local = True  # whether there is one per location
    moves_prices = True  # if not, a change needs no backward pass
    differenced = True  # if not, its columns of a Jacobian start as those of the identity

    def __init__(self, model: Model) -> None:
        self.model, self.scenario = model, model.scenario

    def known(self) -> dict[str, Any] | None:
        """The unknown's value, where the scenario alone settles it."""
        return None

    def encode(self, unknowns: Unknowns) -> Array:
        return np.atleast_1d(log(getattr(unknowns, self.unknown)))

    def decode(self, x: Array) -> dict[str, Any]:
        return {self.unknown: np.exp(x) if self.local else float(np.exp(x[0]))}

    @abstractmethod
    def gap(self, totals: Aggregates) -> Array | float:
        """How far the condition is off, in relative terms."""

    @property
    def count(self) -> int:
        return self.model.space.locations if self.local else 1

    def labels(self) -> list[str]:
        return [f"{self.name} in {name}" for name in self.scenario.locations] if self.local else [self.name]

    def anchor(self, x: Array) -> Array | float:
        """Added to the gaps to pin down a direction in which the coordinates change nothing."""
        return 0.0

    def stiffness(self) -> Array | float:
        """Roughly the slope of the gap in its own coordinate."""
        return 1.0


class Wages(Market):
    """w_i = A_i·(P·L_i)^α_i."""

    name, unknown = "wage", "wage"

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        own = model.local("agglomeration")
        self.agglomeration = np.where(np.isnan(own), self.scenario.growth.agglomeration, own)
        self.productivity = model.local("productivity")

    def known(self) -> dict[str, Any] | None:
        return None if self.agglomeration.any() else {"wage": self.productivity}

    def gap(self, totals: Aggregates) -> Array:
        labour = totals.unknowns.population * totals.labour
        return log(totals.unknowns.wage / self.productivity) - self.agglomeration * log(labour)


class Pension(Market):
    """The payroll tax pays the pension as it goes."""

    name, unknown, local = "pension budget", "pension", False

    def known(self) -> dict[str, Any] | None:
        return None if self.scenario.income.payroll_tax > 0 else {"pension": 0.0}

    def gap(self, totals: Aggregates) -> Array:
        revenue = self.scenario.income.payroll_tax * totals.earnings.sum()
        return log(totals.unknowns.pension * totals.retired) - log(revenue)


class EntryShares(Market):
    """Entrants start where the children are."""

    name, unknown, moves_prices = "share of entrants", "entry_share", False

    def known(self) -> dict[str, Any] | None:
        return None if self.model.space.locations > 1 else {"entry_share": np.ones(1)}

    def decode(self, x: Array) -> dict[str, Any]:
        odds = np.exp(x - x.max())
        return {"entry_share": odds / odds.sum()}

    def anchor(self, x: Array) -> float:
        return float(np.log(np.exp(x).sum()))

    def gap(self, totals: Aggregates) -> Array:
        successors = np.maximum(totals.successors, TINY)
        return log(totals.unknowns.entry_share) - log(successors / successors.sum())


class EntryWealth(Market):
    """Estates and gifts reach the entrants. The national pool has one unknown, not one per location."""

    name, unknown, moves_prices = "entry wealth", "entry_wealth", False

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self.local = self.scenario.bequests.pool == "local"

    def known(self) -> dict[str, Any] | None:
        bequests = self.scenario.bequests
        if bequests.estate_share > 0 or bequests.transfer_per_child > 0:
            return None
        return {"entry_wealth": np.full(self.model.space.locations, bequests.entry_wealth)}

    def encode(self, unknowns: Unknowns) -> Array:
        return np.arcsinh(unknowns.entry_wealth if self.local else unknowns.entry_wealth[:1])

    def decode(self, x: Array) -> dict[str, Any]:
        return {"entry_wealth": np.sinh(x) * np.ones(self.model.space.locations)}

    def gap(self, totals: Aggregates) -> Array:
        due = np.arcsinh(self.scenario.bequests.entry_wealth + totals.transfer)
        gap = np.arcsinh(totals.unknowns.entry_wealth) - due
        return gap if self.local else gap[[np.abs(gap).argmax()]]


class EulerLotka(Market):
    """The population grows at the rate at which each entrant just replaces itself: section 2.7 of the paper."""

    name, unknown, local = "Euler-Lotka", "population_growth", False
    GENERATION = 25.0

    def encode(self, unknowns: Unknowns) -> Array:
        return np.array([self.GENERATION * unknowns.population_growth])

    def decode(self, x: Array) -> dict[str, Any]:
        return {"population_growth": float(x[0]) / self.GENERATION}

    def gap(self, totals: Aggregates) -> Array:
        return -log(totals.successors.sum())
