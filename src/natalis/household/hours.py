"""Hours with no wealth effect (Greenwood, Hercowitz and Huffman), and the price of consumption, which moves them."""

from __future__ import annotations

from natalis.household.budget import Budget
from natalis.household.mechanism import Mechanism
from natalis.household.prices import Prices
from natalis.scenario.optional import Trade
from natalis.scenario.schema import Scenario


class Hours(Mechanism):
    """Effort adds to the need, so the hours follow from prices alone and `Work` has them."""

    @classmethod
    def is_on(cls, scenario: Scenario) -> bool:
        return bool(scenario.income.labour_elasticity or scenario.policy.uses("consumption_tax") or Trade.of(scenario))

    @classmethod
    def change_budget(cls, budget: Budget, prices: Prices) -> None:
        budget.consumption_need += budget.households.scaled(budget.work.effort)
        budget.consumption_price *= budget.work.goods_price[:, None]
