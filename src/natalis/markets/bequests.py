"""Estates and gifts, which become the wealth of entrants."""

from __future__ import annotations

from typing import Any

import numpy as np

from natalis.household.ledger import MONEY
from natalis.household.prices import Prices
from natalis.household.space import Array
from natalis.markets.base import Market
from natalis.markets.economy import Economy, total
from natalis.markets.parameters import Parameters
from natalis.scenario.fields import NON_NEGATIVE


def transfer(economy: Economy) -> Array:
    """T_i: the estates and gifts that reach each entrant."""
    keys = economy.parameters
    passed_on = (keys["bequests.estate_share"] * economy.estates + economy["gifts"]) * economy.households
    locally = passed_on / np.maximum(economy.prices.entry_share, 1e-12)
    return np.where(keys["bequests.pool"] == "local", locally, total(passed_on))


class EntryWealth(Market):
    """On a balanced path the national pool has one coordinate, not one per location."""

    name, unknown, units = "entry wealth", "entry_wealth", MONEY
    channel, held_in, moves_prices = "demography", NON_NEGATIVE, False
    felt = 0.25

    def __init__(self, parameters: Parameters) -> None:
        super().__init__(parameters)
        if self.scenario.bequests.pool == "national" and not parameters.is_path:
            self.axes = ()

    def known(self) -> Array | None:
        bequests = self.scenario.bequests
        passed_on = bequests.estate_share > 0 or bequests.transfer_per_child > 0
        return None if passed_on else np.full(self.model.space.locations, bequests.entry_wealth)

    def guess(self, rough: Prices) -> Array:
        bequests = self.scenario.bequests
        return np.full(self.model.space.locations, bequests.entry_wealth + 3 * bequests.estate_share * rough.income)

    def encode(self, unknowns: Prices) -> Array:
        return np.arcsinh(unknowns.entry_wealth[: self.count])

    def decode(self, x: Array) -> dict[str, Any]:
        return {"entry_wealth": np.sinh(x) if self.axes else np.full(self.model.space.locations, np.sinh(x))}

    def gap(self, economy: Economy) -> Array:
        due = self.parameters["bequests.entry_wealth"] + transfer(economy)
        gap = np.arcsinh(economy.prices.entry_wealth) - np.arcsinh(due)
        return gap if self.axes else gap[np.abs(gap).argmax()]
