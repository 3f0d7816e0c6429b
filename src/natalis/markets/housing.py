"""Rents, and the supply of housing that answers to its price."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from natalis.household.ledger import MONEY
from natalis.household.model import Model
from natalis.household.prices import Prices
from natalis.household.space import Array
from natalis.markets.aggregates import Aggregates
from natalis.markets.base import Market
from natalis.markets.economy import Economy, log
from natalis.markets.parameters import Parameters
from natalis.scenario.optional import Capital


def trend_growth(keys: Parameters, population_growth: Array | float) -> Array:
    """γ = g_A + αn. Under fixed land there is no trend, and the population's size enters the wage instead."""
    from_population = keys["growth.agglomeration"] * population_growth * (keys["housing.supply"] != "fixed_land")
    return keys["growth.productivity_growth"] + from_population


def user_cost(keys: Parameters, interest_rate: Array | float, trend: Array) -> Array:
    """q + δ + τ_H − g_p: (E3) of the paper."""
    carrying = interest_rate + keys["housing.depreciation"] + keys["housing.property_tax"]
    return carrying - trend * (keys["growth.trend"] != "quantity")


def use_cost(model: Model) -> Array:
    return model.use_cost


class Housing(Market):
    """What every closure shares. Rent is the cost of use plus a net rent: the user cost, less the foreseen gain."""

    name, unknown, units = "housing", "price", f"{MONEY}, per housing unit"

    def show(self, prices: Prices) -> None:
        keys = self.parameters
        prices.interest_rate = getattr(prices, "interest_rate", keys["income.interest_rate"])
        prices.trend_growth = trend_growth(keys, prices.population_growth)
        prices.gain = keys.ahead(prices.price) - prices.price
        prices.net_rent = self.carrying_cost(prices) * prices.price - prices.gain
        prices.rent = prices.net_rent + keys.of(use_cost)

    def carrying_cost(self, prices: Prices) -> Array:
        keys = self.parameters
        return user_cost(keys, prices.interest_rate, prices.trend_growth) + keys.local("landlord_cost")

    def refusal(self, prices: Prices) -> str:
        return "" if np.all(prices.net_rent > 0) else self.why_no_rent(prices)

    def why_no_rent(self, prices: Prices) -> str:
        if Capital.of(self.scenario):
            return (
                f"at an interest rate of {np.min(prices.interest_rate):.4g} the user cost of housing is not positive. "
                "Lower capital.outside_wealth, or raise housing.depreciation."
            )
        return (
            f"at a population growth of {np.max(prices.population_growth):.4g}, house prices grow so fast that rents "
            "are not positive. Lower growth.agglomeration or growth.productivity_growth."
        )

    def margin(self, prices: Prices) -> Array:
        return prices.net_rent

    def hints(self, economy: Aggregates) -> Iterator[str]:
        if (cost := (economy.prices.net_rent / economy.prices.price).min()) < 1e-3:
            yield f"Growth leaves a user cost of only {cost:.1e}. Lower growth.agglomeration or productivity_growth."

    def path_hints(self, prices: Prices) -> Iterator[str]:
        if (prices.net_rent / prices.price).min() < 5e-3:
            yield (
                "A rent is being driven to zero, so there may be no path on which every house is occupied. Homes can "
                'stand empty only with housing.supply = "construction".'
            )


class IsoelasticSupply(Housing):
    """H^d_i = H̄_i·p_i^η_i: section 4.1 of the paper. Where H̄_i is fixed in total, the whole population shares it."""

    def gap(self, economy: Economy) -> Array:
        keys = self.parameters
        crowded = self.scenario.housing.supply == "fixed_land" or not keys.supply_keeps_pace
        supply = log(keys.local("supply_scale")) + keys.local("supply_elasticity") * log(economy.prices.price)
        return supply - log(economy["housing"]) - economy.log_population * crowded

    def stiffness(self) -> Array:
        return self.parameters.local("supply_elasticity") + 1
