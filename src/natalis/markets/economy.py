"""What a market's condition is written in: the prices, and sums over households by name."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from math import prod
from typing import Any, TypeVar

import numpy as np

from natalis.household.model import Model
from natalis.household.policy import Rates, rates
from natalis.household.prices import Prices
from natalis.household.space import Array
from natalis.household.work import Work
from natalis.markets.parameters import Parameters
from natalis.scenario.schema import Scenario

T = TypeVar("T")


def log(amount: Array | float) -> Array:
    return np.log(np.maximum(amount, 1e-300))


def total(by_location: Array) -> Array:
    return by_location.sum(axis=0)


def ratio(above: Array | float, below: Array | float) -> Array:
    """NaN where there is nobody to average over."""
    above, below = np.broadcast_arrays(above, below)
    return np.divide(above, below, out=np.full(above.shape, np.nan), where=below > 0)


def successors_sum(scenario: Scenario) -> str:
    """The sum that counts entrants. In sequence, older children come of age before they leave with the youngest."""
    return "coming_of_age" if scenario.fertility.sequential else "leaving_home"


class Economy(ABC):
    """A balanced path, or all the years of a transition at once."""

    parameters: Parameters
    prices: Prices
    households: Array | float  # per entrant
    log_population: Array | float
    softness = 0.0  # by how much a solver wants the corners of complementarity rounded
    _derived: dict[Any, Any]

    @abstractmethod
    def per_entrant(self, name: str) -> Array:
        """By location: one of `aggregates.SUMS`, or an entry of the ledger. Flows are a year."""

    def __getitem__(self, name: str) -> Array:
        """The same per household of the whole economy."""
        return self.per_entrant(name) / self.households

    def detailed(self, name: str, *axes: str) -> Array:
        """One of `aggregates.DETAILS` or an entry of the ledger, per household. These axes follow the location."""
        shape = [self.parameters.model.space.sizes[axis] for axis in axes]
        parts = np.stack([self[f"{name}/{part}"] for part in range(prod(shape))], axis=1)
        return parts.reshape(len(parts), *shape, *self.parameters.time)

    def once(self, derive: Callable[[Economy], T]) -> T:
        """For what several markets need."""
        if derive not in self._derived:
            self._derived[derive] = derive(self)
        return self._derived[derive]

    @property
    def rates(self) -> Rates:
        return self.once(_rates)

    @property
    def work(self) -> Work:
        return self.once(_work)

    @property
    def skill_earnings(self) -> Array:
        """Before tax, by residence and skill."""
        return self.once(_skill_earnings)

    @property
    def earnings(self) -> Array:
        return self.skill_earnings.sum(axis=1)

    @property
    def childless_earnings(self) -> Array:
        return (self.work.pay[:, :, 1] * self.detailed("childless_units", "skill")).sum(axis=1)

    @property
    def employed_units(self) -> Array:
        """N_ke: efficiency units by workplace and skill."""
        return self._at_work(self.skill_earnings) / self.work.skill_wage

    @property
    def employed(self) -> Array:
        """L_k: working-age households by workplace."""
        if self.work.commuting is None:
            return self["labour"]
        return self._at_work(self.detailed("workers", "skill")).sum(axis=1)

    def _at_work(self, by_residence: Array) -> Array:
        shares = self.work.commuting
        return by_residence if shares is None else total(shares * by_residence[:, None])

    @property
    def successors(self) -> Array:
        """Entrants that one entrant gives rise to, discounted by growth. Euler–Lotka says that they sum to 1."""
        return self.per_entrant(successors_sum(self.parameters.scenario))

    @property
    def homes(self) -> Array:
        """The stock of housing, with any that stands empty."""
        return self["housing"] * np.exp(getattr(self.prices, "vacancy", 0.0))

    @property
    def estates(self) -> Array:
        equity = 1 - self.parameters["housing.transaction_cost"] - self.parameters["housing.max_ltv"]
        return self["estate_wealth"] + equity * self.prices.price * self["estate_houses"]


def _rates_at_zero_and_one(model: Model) -> Array:
    return np.array([rates(model.scenario, level) for level in (0.0, 1.0)])


def _rates(economy: Economy) -> Rates:
    at_zero, at_one = economy.parameters.of(_rates_at_zero_and_one)
    return Rates(*at_zero + economy.prices.instrument * (at_one - at_zero))


def _work(economy: Economy) -> Work:
    return Work(economy.parameters.terms, economy.prices, economy.rates)


def _skill_earnings(economy: Economy) -> Array:
    parents, childless = economy.work.pay.swapaxes(0, 2).swapaxes(1, 2)
    earnings = parents * economy.detailed("units", "skill")
    if np.any(economy.work.elasticity):  # a tax on the childless changes their hours
        earnings += (childless - parents) * economy.detailed("childless_units", "skill")
    return earnings
