"""What other parents spend on schooling."""

from __future__ import annotations

from typing import Any

import numpy as np

from natalis.household.ledger import MONEY_A_YEAR
from natalis.household.prices import Prices
from natalis.household.space import Array
from natalis.markets.base import Market
from natalis.markets.economy import Economy, log, total
from natalis.markets.parameters import Parameters
from natalis.scenario.optional import Schooling
from natalis.scenario.schema import Scenario


class Peers(Market):
    """s̄ is spending per child at home. On a balanced path national peers have one coordinate."""

    name, unknown, units, channel = "peers' schooling", "peer_schooling", MONEY_A_YEAR, "peers"
    is_reported = True

    def __init__(self, parameters: Parameters) -> None:
        super().__init__(parameters)
        if Schooling.within(self.scenario).peers == "national" and not parameters.is_path:
            self.axes = ()

    @classmethod
    def is_on(cls, scenario: Scenario) -> bool:
        return Schooling.of(scenario) is not None

    def guess(self, rough: Prices) -> Array:
        keys = Schooling.within(self.scenario)
        ratio = np.mean((keys.weight / self.model.children) ** (1 / self.model.sigma))
        return np.full(self.model.space.locations, 0.4 * rough.income * ratio / (1 - keys.status + 2 * ratio))

    def encode(self, unknowns: Prices) -> Array:
        return log(unknowns.peer_schooling[: self.count])

    def decode(self, x: Array) -> dict[str, Any]:
        return {self.unknown: np.exp(x) if self.axes else np.full(self.model.space.locations, np.exp(x))}

    def seen_in_years(self) -> list[int]:
        return [year for year, columns in enumerate(self.model.space.columns) if columns.child_age.max() >= 0]

    def gap(self, economy: Economy) -> Array:
        spent, children = economy["schooling"], economy["children_at_home"]
        national = log(total(spent)) - log(total(children))
        due = np.where(
            (self.parameters["schooling.peers"] == "local") & (children > 0), log(spent) - log(children), national
        )
        gap = log(economy.prices.peer_schooling) - due
        return gap if self.axes else gap[np.abs(gap).argmax()]
