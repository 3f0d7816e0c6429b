"""The two links between generations: what parents expect of their children, and the entrants whom they send."""

from __future__ import annotations

from math import expm1
from typing import Any

import numpy as np

from natalis.errors import InputError
from natalis.household.prices import Prices
from natalis.household.space import Array
from natalis.markets.economy import Economy
from natalis.markets.parameters import Parameters
from natalis.markets.skills import BySkill
from natalis.scenario.fields import ANY, SHARE
from natalis.scenario.mechanism_checks import value_growth
from natalis.scenario.optional import Education
from natalis.scenario.schema import Scenario

_RARE = 0.02


class _OfChildren(BySkill):
    axes, is_reported = ("location", "skill", "transfer"), True

    @classmethod
    def is_on(cls, scenario: Scenario) -> bool:
        return Education.of(scenario) is not None


class EntryValues(_OfChildren):
    """V⁰_iet. Its coordinate counts in what doubling a lifetime's consumption is roughly worth."""

    name, unknown, units, channel, held_in = "children's value", "entry_values", "utility", "prospects", ANY

    def __init__(self, parameters: Parameters) -> None:
        super().__init__(parameters)
        model = (parameters.before.base.parameters if parameters.is_path else parameters).model
        rate = max(model.scenario.preferences.discount_rate, 1e-3)
        years = -expm1(-rate * len(model.space.ages)) / rate
        self._unit = 2 * years * (0.5 * model.local("productivity").mean()) ** (1 - model.sigma)

    def guess(self, rough: Prices) -> float:
        return Education.within(self.scenario).reference_value

    def coordinate(self, level: Array) -> Array:
        return level / self._unit

    def level(self, x: Array) -> Array:
        return x * self._unit

    def gap(self, economy: Economy) -> Array:
        due = economy.detailed("entry_values", "skill", "transfer") * economy.households
        return self.coordinate(economy.prices.entry_values - due)

    def seen_in_years(self) -> list[int]:
        leaving = np.flatnonzero(self.model.fertile) + self.scenario.life.child_maturity
        return leaving[leaving < len(self.model.fertile)].tolist()

    def refusal(self, prices: Prices) -> str:
        trend = float(np.ravel(prices.trend_growth)[-1])
        if value_growth(self.parameters.models[-1].scenario, trend) < 1:
            return ""
        return f"at a trend growth of {trend:.4g}, children's values explode. Lower education.altruism."


class EntryMix(_OfChildren):
    """Each skill's and transfer's share of a location's entrants. Orphans get what living parents choose.

    An option that nobody can afford has a share of 0, so the coordinate is a log only for shares that are not rare.
    """

    name, unknown, channel, held_in, moves_prices = "entrants' skills", "entry_mix", "demography", SHARE, False

    @classmethod
    def check_held(cls, scenario: Scenario, held: dict[str, Any]) -> None:
        if (mix := held.get(cls.unknown)) is not None and np.abs((sums := mix.sum(axis=(1, 2))) - 1).max() > 1e-6:
            raise InputError(f"entry_mix sums to {sums.tolist()} by location. Make each location's shares sum to 1.")

    @classmethod
    def counterpart(cls, base: Prices, solved: Scenario, scenario: Scenario) -> Any:
        mix = super().counterpart(base, solved, scenario)  # which sums to 1 only within its solve's tolerance
        return None if mix is None else mix / mix.sum(axis=(1, 2), keepdims=True)

    def guess(self, rough: Prices) -> Array:
        shares = 0.9 * self.model.skills.entry_share + 0.1 / self.model.space.skills
        return shares[:, None] / len(self.model.transfers)

    def coordinate(self, level: Array) -> Array:
        return np.arcsinh(level / _RARE)

    def level(self, x: Array) -> Array:
        return _RARE * np.sinh(x)

    def gap(self, economy: Economy) -> Array:
        chosen = economy.detailed("entering", "skill", "transfer") + 1e-300
        return self.coordinate(economy.prices.entry_mix) - self.coordinate(chosen / chosen.sum((1, 2), keepdims=True))
