"""Sums over households, taken again from the ledger and the scenario without the solver's weights."""

from __future__ import annotations

import numpy as np

from natalis.equilibrium.outcome import Equilibrium
from natalis.household.ledger import MASS
from natalis.household.space import Array
from natalis.solution.checks import FAULT

UNSOLVED = "If the solve converged and this fails, " + FAULT


class Census:
    """The weights e^(−na)·ℓ(a), by quadrature."""

    def __init__(self, equilibrium: Equilibrium) -> None:
        scenario, self.ledger = equilibrium.scenario, equilibrium.totals.ledger
        life, steps = scenario.life, scenario.grid.steps_per_year
        self.growth, self.years = equilibrium.totals.prices.population_growth, life.max_age - life.entry_age
        table = life.mortality or {0: 0.0}
        ages = range(life.entry_age, life.max_age)
        self.hazard = np.array([table[max((key for key in table if key <= age), default=min(table))] for age in ages])
        self.starts = np.arange(self.years)[:, None] + np.arange(steps) / steps
        nodes, weights = np.polynomial.legendre.leggauss(10)
        self.step = self.density(self.starts[..., None] + (nodes + 1) / (2 * steps)) @ weights / (2 * steps)
        self.total = self.step.sum()
        self.birthdays = self.density(np.arange(self.years + 1.0))
        self.by_location = self.ledger.stocks.sum(axis=(4, 5))  # (age, step, stock, location)
        totals = equilibrium.totals
        at_work = np.einsum("as,asifg->aifg", self.step, self.ledger.stocks[:, :, MASS] - self.ledger.time_off)
        # (location, status, group)
        self.earnings = np.einsum("ag,aifg->ifg", totals.model.efficiency, at_work) * totals.by_cell(totals.work.pay)
        self.earnings /= self.total

    def survival(self, time: Array) -> Array:
        return np.exp(-np.interp(time, np.arange(self.years + 1), np.r_[0, self.hazard.cumsum()]))

    def density(self, time: Array) -> Array:
        return np.exp(-self.growth * time) * self.survival(time)

    def stock(self, which: int, by_age: Array | float = 1.0) -> Array:
        return np.einsum("as,asi->i", (self.step.T * by_age).T, self.by_location[:, :, which]) / self.total

    def over_steps(self, entry: Array) -> Array:
        return np.einsum("as,as...->...", self.step, entry) / self.total

    def dying(self, which: int) -> Array:
        return self.stock(which, self.hazard) + self.birthdays[-1] * self.by_location[-1, -1, which] / self.total

    def flow(self, by_age: Array) -> Array:
        return np.einsum("a,a...->...", self.birthdays[:-1], by_age) / self.total
