"""The stages of `stages/transfers.py`, compiled. They touch a few columns only, so they take one lane at a time."""

from __future__ import annotations

import numpy as np
from numba import prange

from natalis.household.fast.jit import kernel
from natalis.household.fast.simd import LANES
from natalis.household.ledger import Ledger
from natalis.household.space import Array
from natalis.household.stages.transfers import Transfer


class FastTransfer:
    def __init__(self, stage: Transfer) -> None:
        self._stage = stage

    def backward(self, value: Array) -> Array:
        self._lottery = self._stage.lottery()
        _backward(value, self._stage.columns, *self._lottery)
        return value

    def forward(self, mass: Array, ledger: Ledger) -> Array:
        by_wealth = np.zeros((len(mass), len(self._stage.columns), mass.shape[3]))
        _forward(mass, self._stage.columns, *self._lottery, by_wealth)
        self._stage.tally(by_wealth, ledger)
        return mass


@kernel
def _backward(value: Array, columns: Array, lower: Array, upper: Array) -> None:
    locations, _, houses, points, _ = value.shape
    for i in prange(locations):
        later = np.empty(points)
        for c in range(len(columns)):
            g, lane = columns[c] // LANES, columns[c] % LANES
            for k in range(houses):
                for j in range(points):
                    later[j] = value[i, g, k, j, lane]
                for j in range(points):
                    low = later[lower[i, c, 0, j]]
                    value[i, g, k, j, lane] = low + upper[i, c, 0, j] * (later[lower[i, c, 0, j] + 1] - low)


@kernel
def _forward(mass: Array, columns: Array, lower: Array, upper: Array, by_wealth: Array) -> None:
    locations, _, houses, points, _ = mass.shape
    for i in prange(locations):
        earlier = np.empty(points)
        for c in range(len(columns)):
            g, lane = columns[c] // LANES, columns[c] % LANES
            for k in range(houses):
                for j in range(points):
                    earlier[j], mass[i, g, k, j, lane] = mass[i, g, k, j, lane], 0.0
                for j in range(points):
                    by_wealth[i, c, j] += earlier[j]
                    mass[i, g, k, lower[i, c, 0, j], lane] += (1 - upper[i, c, 0, j]) * earlier[j]
                    mass[i, g, k, lower[i, c, 0, j] + 1, lane] += upper[i, c, 0, j] * earlier[j]
