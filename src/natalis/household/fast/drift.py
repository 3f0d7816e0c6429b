"""A year between shock ages, through the HJB and KFE kernels."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from natalis.household.fast.hjb import hjb_steps
from natalis.household.fast.kfe import kfe_steps
from natalis.household.fast.workspace import Workspace, lane_columns, packed_shape
from natalis.household.ledger import Ledger
from natalis.household.space import Array
from natalis.household.year import Conditions, Year


class FastDrift:
    def __init__(self, year: Year, workspace: Workspace) -> None:
        self.year, self._workspace = year, workspace
        self.drifts = workspace.take((year.space.steps, *packed_shape(year)))
        self._lanes = lane_columns(year.shape[1])
        self._traits = np.take(year.traits[:4], self._lanes, axis=1)

    def backward(self, value: Array, steps: slice = slice(None)) -> Array:
        year, conditions = self.year, self.year.conditions
        self._cash, self._shared = year.cash().take(self._lanes, axis=1), self._workspace.latest(conditions, _arguments)
        hjb_steps(value, self.drifts[steps], self._cash, self._traits, year.death, *self._shared, conditions.glow)
        return value

    def forward(self, mass: Array, ledger: Ledger, steps: slice = slice(None)) -> Array:
        columns, stocks = self.year.columns, ledger.stocks[self.year.index, steps]
        kfe_steps(
            mass, self.drifts[steps], stocks, columns.status, columns.kind, self._cash, self._traits, *self._shared
        )
        return mass

    def backward_steps(self, value: Array) -> Iterator[Array]:
        for step in reversed(range(len(self.drifts))):
            yield self.backward(value, slice(step, step + 1))

    def forward_steps(self, mass: Array, ledger: Ledger) -> Iterator[Array]:
        for step in range(len(self.drifts)):
            yield self.forward(mass, ledger, slice(step, step + 1))


def _arguments(conditions: Conditions) -> tuple[Array, ...]:
    model = conditions.model
    tastes, housing = model.scenario.preferences, model.scenario.housing
    numbers = (  # in the order that hjb.py names
        *(model.sigma, tastes.consumption_floor, tastes.housing_floor, housing.max_rental_size),
        *(housing.owner_premium, model.step, conditions.net_interest, conditions.half_discount),
    )
    return (
        *(np.array(numbers), model.space.wealth, model.space.houses, conditions.prices.rent),
        *(conditions.house_cash, conditions.next_house, conditions.slide_rate),
    )
