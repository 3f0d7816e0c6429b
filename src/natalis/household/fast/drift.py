"""A year between shock ages, through the HJB and KFE kernels."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from natalis.household.fast.hjb import hjb_steps
from natalis.household.fast.kfe import kfe_steps
from natalis.household.fast.workspace import Workspace, lane_columns, packed_shape
from natalis.household.ledger import Ledger
from natalis.household.space import Array
from natalis.household.year import Year


class FastDrift:
    def __init__(self, year: Year, workspace: Workspace) -> None:
        self.year, self._workspace = year, workspace
        self.drifts = workspace.take((year.space.steps, *packed_shape(year)))
        self._lanes, self._source = lane_columns(year.shape[1]), object()

    def backward(self, value: Array, steps: slice = slice(None)) -> Array:
        year, conditions = self.year, self.year.conditions
        if conditions.traits is not self._source:
            self._source = conditions.traits
            self._traits = self._workspace.latest(conditions.traits, _in_money, year).take(
                self._lanes + year.rows.start, 2
            )
        self._shared = (
            year.cash().take(self._lanes, axis=1),
            self._traits,
            *self._workspace.latest(conditions, _arguments, year),
        )
        hjb_steps(value, self.drifts[steps], year.death, *self._shared, conditions.glow, year.model.sigma != 2 or None)
        return value

    def forward(self, mass: Array, ledger: Ledger, steps: slice = slice(None)) -> Array:
        year, stocks = self.year, ledger.stocks[self.year.index, steps]
        sums = kfe_steps(mass, self.drifts[steps], stocks, year.columns.status, year.columns.group, *self._shared)
        if year.counts_columns:
            by_column = sums.transpose(2, 3, 0, 1, 4).reshape(*stocks.shape[:3], -1)
            year.record_counts(by_column[..., : year.shape[1]], ledger, steps)
        return mass

    def backward_steps(self, value: Array) -> Iterator[Array]:
        for step in reversed(range(len(self.drifts))):
            yield self.backward(value, slice(step, step + 1))

    def forward_steps(self, mass: Array, ledger: Ledger) -> Iterator[Array]:
        for step in range(len(self.drifts)):
            yield self.forward(mass, ledger, slice(step, step + 1))


def _in_money(year: Year) -> Array:
    """The traits in the order that hjb.py names, with the axes (location or 1, trait, row).

    The kernels count consumption in money, e = P·(c − c̄). Then weight·U(c − c̄) = scale·U(e), less a constant under log
    utility, and they divide a column's utility and value by that scale.
    """
    need_c, need_h, weight_h, weight_b, price, weight_c, constant = map(np.atleast_2d, year.conditions.traits)
    sigma, floor = year.model.sigma, year.scenario.preferences.consumption_floor
    scale, constant = weight_c * price ** (sigma - 1), constant - weight_c * np.log(price) * (sigma == 1)
    rows = price * need_c, need_h, weight_h / scale, weight_b / scale, price * floor, price, scale, constant / scale
    return np.stack(rows, axis=1)


def _arguments(year: Year) -> tuple[Array, ...]:
    conditions, model, housing = year.conditions, year.model, year.scenario.housing
    numbers = (  # in the order that hjb.py names
        *(model.sigma, year.scenario.preferences.housing_floor, housing.max_rental_size, housing.owner_premium),
        *(model.step, conditions.net_interest, conditions.half_discount),
    )
    return (
        *(np.array(numbers), model.space.wealth, model.space.houses, conditions.prices.rent),
        *(conditions.house_cash, conditions.next_house, conditions.slide_rate),
    )
