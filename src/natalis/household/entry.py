"""Who enters a location: childless renters, each with a skill, an earnings type and a transfer from the parents."""

from __future__ import annotations

import numpy as np

from natalis.household.model import Model
from natalis.household.prices import Prices
from natalis.household.space import Array, Lottery

_RAREST = 1e-13


def entry_mix(model: Model, prices: Prices) -> Array:
    """Shares of each location's entrants, with the axes (location, skill, transfer)."""
    if model.education is None:
        return model.skills.entry_share[:, None] + np.zeros((model.space.locations, 1, 1))
    mix = np.maximum(prices.entry_mix, _RAREST)  # until their market clears they need not be shares
    return mix / mix.sum(axis=(1, 2), keepdims=True)


def entry_wealth(model: Model, prices: Prices) -> Array:
    """b0_i + t/ε, with the axes (location, transfer)."""
    return prices.entry_wealth[:, None] + model.transfers / model.scenario.fertility.entrants_per_child


def entry_groups(model: Model, prices: Prices) -> Array:
    """Shares of each location's entrants, with the axes (location, group)."""
    return (entry_mix(model, prices).sum(axis=2)[..., None] * model.entry_types).reshape(model.space.locations, -1)


def _on_grid(model: Model, prices: Prices) -> Array:
    """The lottery of the entrants' wealth, with the axes (location, transfer, wealth)."""
    lottery: Lottery = model.space.lottery(entry_wealth(model, prices)[..., None])
    node = np.arange(len(model.space.wealth))
    return (node == lottery.lower) * (1 - lottery.upper) + (node == lottery.lower + 1) * lottery.upper


def entrants(model: Model, prices: Prices) -> Array:
    """The mass at entry, over the states of the first age."""
    by_skill = prices.entry_share[:, None, None] * entry_mix(model, prices) @ _on_grid(model, prices)
    mass = np.zeros(model.space.shape(0))
    by_group = by_skill[:, :, None] * model.entry_types[:, None]
    mass[:, : model.space.groups, 0] = by_group.reshape(len(mass), model.space.groups, -1)
    return mass


def entry_values(model: Model, prices: Prices, value: Array) -> tuple[Array, Array]:
    """From a childless renter's value by (location, group, wealth): its mean over the transfers, by (location, group),
    and V⁰, its mean over the earnings types, by (location, skill, transfer).
    """
    space = model.space
    at_wealth = (value @ _on_grid(model, prices).swapaxes(1, 2)).reshape(len(value), space.skills, space.types, -1)
    mix = entry_mix(model, prices) if model.education else np.ones((1, 1, 1))
    by_group = (at_wealth * (mix / mix.sum(axis=2, keepdims=True))[:, :, None]).sum(axis=3)
    return by_group.reshape(len(value), -1), model.entry_types @ at_wealth
