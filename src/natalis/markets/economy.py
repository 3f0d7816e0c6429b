"""What a market's condition is written in: the prices, and sums over households by name."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np

from natalis.household.prices import Prices
from natalis.household.space import Array
from natalis.markets.parameters import Parameters
from natalis.scenario.schema import Scenario


def log(amount: Array | float) -> Array:
    return np.log(np.maximum(amount, 1e-300))


def total(by_location: Array) -> Array:
    return by_location.sum(axis=0)


def successors_sum(scenario: Scenario) -> str:
    """The sum that counts entrants. In sequence, older children come of age before they leave with the youngest."""
    return "coming_of_age" if scenario.fertility.sequential else "leaving_home"


class Economy(ABC):
    """A balanced path, or all the years of a transition at once."""

    parameters: Parameters
    prices: Prices
    households: Array | float  # per entrant
    log_population: Array | float

    @abstractmethod
    def per_entrant(self, name: str) -> Array:
        """By location: one of `aggregates.SUMS`, or an entry of the ledger. Flows are a year."""

    def __getitem__(self, name: str) -> Array:
        """The same per household of the whole economy."""
        return self.per_entrant(name) / self.households

    @property
    def earnings(self) -> Array:
        return self.prices.wage * self["efficiency"]

    @property
    def successors(self) -> Array:
        """Entrants that one entrant gives rise to, discounted by growth. Euler–Lotka says that they sum to 1."""
        return self.per_entrant(successors_sum(self.parameters.scenario))

    @property
    def estates(self) -> Array:
        equity = 1 - self.parameters["housing.transaction_cost"] - self.parameters["housing.max_ltv"]
        return self["estate_wealth"] + equity * self.prices.price * self["estate_houses"]
