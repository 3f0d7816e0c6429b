"""What an equilibrium settles."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from natalis.household.space import Array
from natalis.household.year import Prices
from natalis.scenario.schema import Scenario


@dataclass(frozen=True)
class Unknowns:
    """The arrays run over locations."""

    price: Array
    wage: Array
    pension: float
    population_growth: float
    entry_share: Array
    entry_wealth: Array
    population: float  # P under fixed land, and otherwise 1
    stock_scale: float  # Λ when nothing is built, and otherwise 0
    excess_stock: Array  # log(H/ΛH⁰) where a price stays at cost although nothing is built, and otherwise 0
    instrument: float = 0.0  # the level of the one that balances the policy budget
    rebate: float = 0.0  # of the property tax, to each household covered

    def prices(self, scenario: Scenario) -> Prices:
        """What households see. Rent is the user cost, (E3) of the paper."""
        housing, trend = scenario.housing, scenario.growth.trend_growth(self.population_growth)
        carrying = scenario.income.interest_rate + housing.depreciation + housing.property_tax
        price = np.array(self.price, dtype=float)
        return Prices(
            price,
            (carrying - scenario.growth.price_growth(trend)) * price,
            self.wage,
            self.pension,
            trend,
            self.instrument,
            self.rebate,
        )
