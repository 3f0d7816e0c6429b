"""Wages, and the pension that is paid out of them."""

from __future__ import annotations

import numpy as np

from natalis.household.ledger import MONEY_A_YEAR
from natalis.household.model import Model
from natalis.household.prices import Prices
from natalis.household.space import Array
from natalis.markets.base import Market
from natalis.markets.economy import Economy, log, total
from natalis.scenario.fields import NON_NEGATIVE
from natalis.scenario.schema import Scenario


def agglomeration(model: Model) -> Array:
    """α_i."""
    own = model.local("agglomeration")
    return np.where(np.isnan(own), model.scenario.growth.agglomeration, own)


def log_productivity(economy: Economy) -> Array:
    """Of A_i·L_i^α_i. Under fixed land L_i counts all workers, and otherwise their share of households."""
    keys = economy.parameters
    labour = log(economy.employed) + economy.log_population * (keys.scenario.housing.supply == "fixed_land")
    return np.log(keys.local("productivity")) + keys.of(agglomeration) * labour


class Wages(Market):
    name, unknown, units, channel, is_static = "wage", "wage", MONEY_A_YEAR, "wages", True

    def known(self) -> Array | None:
        return None if self.parameters.of(agglomeration).any() else self.parameters.local("productivity")

    def guess(self, rough: Prices) -> Array:
        labour = rough.population * rough.entry_share * rough.working
        return self.parameters.local("productivity") * labour ** self.parameters.of(agglomeration)

    def gap(self, economy: Economy) -> Array:
        return log(economy.prices.wage) - log_productivity(economy)


class Pension(Market):
    """The payroll tax pays the pension as it goes. A path may pass through years with none, so it takes no log."""

    name, unknown, axes = "pension budget", "pension", ()
    units, channel, held_in = MONEY_A_YEAR, "taxes", NON_NEGATIVE

    def known(self) -> float | None:
        return None if self.scenario.income.payroll_tax > 0 else 0.0

    def guess(self, rough: Prices) -> float:
        revenue = self.scenario.income.payroll_tax * rough.efficiency * (rough.entry_share @ rough.wage)
        return revenue / max(1 - rough.working, 1e-12)

    def is_stale(self, unknowns: Prices, solved: Scenario) -> bool:
        return unknowns.pension == 0 < self.scenario.income.payroll_tax

    def coordinate(self, level: Array) -> Array:
        return level if self.parameters.is_path else log(level)

    def level(self, x: Array) -> Array:
        return x if self.parameters.is_path else np.exp(x)

    def gap(self, economy: Economy) -> Array:
        revenue = self.parameters["income.payroll_tax"] * total(economy.earnings)
        due = revenue / np.maximum(1 - total(economy["labour"]), 1e-12)
        return self.coordinate(economy.prices.pension) - self.coordinate(due)
