"""Single households, whose wealth and house size lie anywhere between the nodes. Stages move them in a simulation."""

from __future__ import annotations

from typing import Any

import numpy as np

from natalis.household.entry import entry_mix, entry_wealth
from natalis.household.space import Array
from natalis.household.year import Conditions


class People:
    """`place`, `column`, `house` and `x` have an entry for each household. `events` become columns of the panel."""

    def __init__(self, conditions: Conditions, count: int, seed: int) -> None:
        self.conditions, self.space, prices = conditions, conditions.model.space, conditions.prices
        self.random, self.count = np.random.default_rng(seed), count
        self.place = self.draw(prices.entry_share[:, None])
        model, self.house = conditions.model, np.zeros(count)
        self.column = self.draw(model.entry_types[:, None])
        mix = entry_mix(model, prices).reshape(self.space.locations, -1)[self.place].T
        skill, transfer = np.divmod(self.draw(mix) if len(mix) > 1 else 0, len(model.transfers))
        self.column += skill * self.space.types
        self.x = self.on_grid(entry_wealth(model, prices)[self.place, transfer])
        self.events: dict[str, Array] = {}

    def draw(self, chances: Array) -> Array:
        """One option for each household, from chances with the axes (option, household)."""
        passed = chances.cumsum(axis=0)
        return (self.random.random(self.count) * passed[-1] >= passed).sum(axis=0)

    def on_grid(self, wealth: Array) -> Array:
        return np.clip(wealth, 0, self.space.wealth[-1])

    def at(self, array: Array, **other: Any) -> Array:
        """An array over states, interpolated at each household's state, or at that state with parts changed."""
        place, column, house, x = (other.get(name, getattr(self, name)) for name in ("place", "column", "house", "x"))
        lower, upper = self.space.lottery(np.asarray(x))
        position = np.interp(house, self.space.houses, np.arange(len(self.space.houses)))
        small = position.astype(int)

        def along_wealth(node: Array) -> Array:
            return (1 - upper) * array[place, column, node, lower] + upper * array[place, column, node, lower + 1]

        low = along_wealth(small)
        return low + (position - small) * (along_wealth(np.minimum(small + 1, len(self.space.houses) - 1)) - low)

    def after_sale(self) -> Array:
        return self.on_grid(self.x + self.conditions.equity * self.conditions.prices.price[self.place] * self.house)

    def sell(self, sellers: Array) -> None:
        self.events["sold"] |= sellers & (self.house > 0)
        self.x, self.house = np.where(sellers, self.after_sale(), self.x), np.where(sellers, 0.0, self.house)
