"""Parents' spending on schooling, of which only the part above a share of other parents' counts."""

from __future__ import annotations

from typing import ClassVar

import numpy as np

from natalis.household.budget import Budget
from natalis.household.ledger import CELLS, CONSUMPTION, MONEY_A_YEAR, Entry
from natalis.household.mechanism import Mechanism
from natalis.household.prices import Prices
from natalis.scenario.optional import Schooling
from natalis.scenario.schema import Scenario


class SchoolingSpending(Mechanism):
    """s − χ_S·s̄ = ϱ·(c − c̄), so schooling only changes the price and the weight of the surplus c − c̄."""

    counts: ClassVar[dict[str, str]] = {"schooling": MONEY_A_YEAR}

    @classmethod
    def is_on(cls, scenario: Scenario) -> bool:
        return Schooling.of(scenario) is not None

    @classmethod
    def entries(cls) -> dict[str, Entry]:
        return {"schooling": Entry(MONEY_A_YEAR, CELLS)}

    @classmethod
    def change_budget(cls, budget: Budget, prices: Prices) -> None:
        keys, rows, sigma = Schooling.within(budget.scenario), budget.households, budget.scenario.preferences.curvature
        weight, children = np.r_[0.0, keys.weight][rows.parity_at_home], rows.children_at_home
        has_children = children > 0
        price = (1 + budget.rates.schooling_tax[:, None]) * children
        # ϱ. It is 1, and counts for nothing, with no child at home.
        wanted = weight * budget.consumption_price / budget.consumption_weight
        ratio = np.divide(wanted, price, out=np.ones_like(price), where=has_children) ** (1 / sigma)
        # Spending on each child is `fixed` + ϱ·c.
        fixed = keys.status * prices.peer_schooling[:, None] - ratio * budget.consumption_need

        budget.cash -= price * fixed
        budget.consumption_price += price * ratio
        budget.consumption_weight += weight * ratio ** (1 - sigma)
        if sigma == 1:
            budget.flow_utility += weight * np.log(ratio)
        budget.count("schooling", children * fixed)
        budget.count("schooling", children * ratio, CONSUMPTION)
