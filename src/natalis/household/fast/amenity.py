"""The stage of `stages/amenity.py`, compiled."""

from __future__ import annotations

from numba import prange

from natalis.household.fast.jit import kernel
from natalis.household.fast.simd import load, store
from natalis.household.fast.workspace import Workspace, lane_columns
from natalis.household.ledger import Ledger
from natalis.household.space import Array
from natalis.household.year import Year


class FastAmenity:
    def __init__(self, year: Year, workspace: Workspace) -> None:
        self._model, self._skills = year.model, year.columns.skill[lane_columns(year.shape[1])]

    def backward(self, value: Array) -> Array:
        if self._model.skill_bonus.any():
            _add(value, self._model.skill_bonus.take(self._skills, axis=1))
        return value

    def forward(self, mass: Array, ledger: Ledger) -> Array:
        return mass


@kernel
def _add(value: Array, bonus: Array) -> None:
    for i in prange(len(value)):
        for g in range(value.shape[1]):
            for k in range(value.shape[2]):
                for j in range(value.shape[3]):
                    store(value, (i, g, k, j), load(value, (i, g, k, j)) + load(bonus, (i, g)))
