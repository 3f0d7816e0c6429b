"""What an efficiency unit earns where its owner lives, and the hours that it calls forth."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from natalis.household.commuting import commute
from natalis.household.policy import Rates
from natalis.household.prices import Prices
from natalis.household.space import Array


class Terms(NamedTuple):
    """What work depends on besides prices. On a path each has the year as its last axis."""

    payroll_tax: Any
    labour_elasticity: Any
    reference_wage: Any
    skill_productivity: Array
    commuting_cost: Array | None
    commuting_elasticity: Any
    has_skills: Any
    trades: Any


class Work:
    """Arrays have the axes (location, skill). Those that depend on taxes have one more: parents, then the childless."""

    def __init__(self, terms: Terms, prices: Prices, rate: Rates) -> None:
        self.elasticity, self.reference = terms.labour_elasticity, terms.reference_wage
        settled = getattr(prices, "relative_wage", None) if np.any(terms.has_skills) else None
        self.skill_wage = prices.wage[:, None] * (terms.skill_productivity if settled is None else settled)  # w_ke
        self.income, self.commuting = self.skill_wage, None  # W_ie and π_ike
        if terms.commuting_cost is not None:
            self.income, self.commuting = commute(self.skill_wage, terms.commuting_cost, terms.commuting_elasticity)

        self.consumer_price = prices.consumer_price if np.any(terms.trades) else np.ones_like(prices.wage)  # P_i
        self.goods_price = self.consumer_price * (1 + rate.consumption_tax)
        kept = 1 - terms.payroll_tax - rate.earnings_tax
        self.kept = np.stack([kept, kept - rate.childless_tax], axis=1)[:, None]
        self._real_wage = self.kept * self.income[:, :, None] / (self.goods_price * self.reference)[:, None, None]
        self.hours = self._real_wage**self.elasticity
        self.pay = self.income[:, :, None] * self.hours  # gross earnings for each unit of e(a)·z·T

    @property
    def effort(self) -> Array:
        """The disutility of those hours, in goods and over that of 1."""
        return self.reference * self.elasticity / (1 + self.elasticity) * (self._real_wage * self.hours - 1)
