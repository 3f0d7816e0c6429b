"""Saving finances capital and housing, and so sets the interest rate."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from natalis.household.ledger import MONEY
from natalis.household.prices import Prices
from natalis.household.space import Array
from natalis.markets.aggregates import Aggregates
from natalis.markets.base import Market
from natalis.markets.economy import Economy, log, total
from natalis.markets.labour import Wages
from natalis.markets.parameters import Parameters
from natalis.scenario.fields import RATE
from natalis.scenario.optional import Capital
from natalis.scenario.schema import Scenario

_UNIT = 0.05  # a rise in the rate that about doubles saving against its uses


def _intensity(keys: Parameters) -> Array:
    """α_K/(1 − α_K)."""
    return keys["capital.share"] / (1 - keys["capital.share"])


def log_capital_factor(keys: Parameters, interest_rate: Array | float) -> Array:
    """What a rate other than q₀ does to wages."""
    wear = keys["capital.depreciation"]
    return _intensity(keys) * (log(keys["income.interest_rate"] + wear) - log(interest_rate + wear))


def capital(economy: Economy) -> Array:
    """K, as firms demand it."""
    keys = economy.parameters
    return _intensity(keys) * total(economy.earnings) / (economy.prices.interest_rate + keys["capital.depreciation"])


def _mean_price(economy: Economy) -> Array:
    return economy.prices.price + economy.prices.gain * (1 + economy.parameters.model.step) / 2


def beyond_housing(economy: Economy) -> Array:
    """Households' net worth, less the value of all homes."""
    equity = (1 - economy.parameters["housing.max_ltv"]) * economy["owned"]
    return total(economy.detailed("wealth") + _mean_price(economy) * (equity - economy.homes))


def inherited_capital(keys: Parameters) -> float | None:
    """K in year 0 of a path. It is None if there is none to inherit, or firms want none."""
    base = keys.before.base
    given = float(beyond_housing(base) + base.parameters["capital.outside_wealth"])
    return given if min(base.parameters["capital.share"], keys["capital.share"][0], given) > 0 else None


class _WithCapital(Market):
    @classmethod
    def is_on(cls, scenario: Scenario) -> bool:
        return Capital.of(scenario) is not None


class WagesWithCapital(_WithCapital, Wages):
    def known(self) -> None:
        return None

    def gap(self, economy: Economy) -> Array:
        return super().gap(economy) - log_capital_factor(self.parameters, economy.prices.interest_rate)


class Assets(_WithCapital):
    """K + Σ p·H = net worth + outside wealth. In year 0 of a path, K is what the base had saved instead."""

    name, unknown, axes, units, held_in = "capital", "interest_rate", (), "per year", RATE

    def guess(self, rough: Prices) -> float:
        return self.scenario.income.interest_rate

    def is_stale(self, unknowns: Prices, solved: Scenario) -> bool:
        return Capital.of(solved) is None

    def coordinate(self, level: Array) -> Array:
        return level / _UNIT

    def level(self, x: Array) -> Array:
        return x * _UNIT

    def gap(self, economy: Economy) -> Array:
        keys, wanted = self.parameters, capital(economy)
        saved = beyond_housing(economy) + keys["capital.outside_wealth"]
        if keys.is_path:
            saved += economy.prices.landlords_gain
            if (given := keys.shared(inherited_capital)) is not None:
                saved[0] = given
        return (saved - wanted) / (wanted + total(economy.prices.price * economy.homes))

    def margin(self, prices: Prices) -> Array:
        return np.atleast_1d(prices.interest_rate + self.parameters["capital.depreciation"])

    def refusal(self, prices: Prices) -> str:
        if np.all(self.margin(prices) > 0) and np.all(np.abs(prices.interest_rate) < 1):
            return ""
        return (
            f"at an interest rate of {np.min(prices.interest_rate):.4g}, capital.depreciation leaves capital no "
            "positive cost, or the rate is beyond reason. Move capital.outside_wealth towards 0."
        )

    def hints(self, economy: Aggregates) -> Iterator[str]:
        if abs(gap := float(self.gap(economy))) > 1e-3:
            prices = economy.prices
            yield (
                f"At an interest rate of {prices.interest_rate:.4g}, saving is {'above' if gap > 0 else 'below'} what "
                "capital and homes need. The user cost of housing "
                f"({(prices.net_rent / prices.price).min():.2g}) and the "
                f"rate plus capital.depreciation must stay positive. {'Lower' if gap > 0 else 'Raise'} "
                "capital.outside_wealth; as_closed gives the one that fits an open economy."
            )


class LandlordsGain(_WithCapital):
    """On a path, what the surprise adds to the value of let homes. Outside wealth takes it, and keeps it."""

    name, unknown, axes, units, moves_prices = "landlords' gain", "landlords_gain", (), MONEY, False

    @classmethod
    def resting(cls, locations: int) -> dict[str, Any]:
        return {cls.unknown: 0.0}

    def coordinate(self, level: Array) -> Array:
        return level

    def level(self, x: Array) -> Array:
        return x

    def gap(self, economy: Economy) -> Array:
        base = self.parameters.before.base
        gained = (economy.prices.price[:, 0] - base.prices.price) @ (base["housing"] - base["owned"])
        return np.diff(economy.prices.landlords_gain, prepend=gained)
