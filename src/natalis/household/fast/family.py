"""Any `ColumnChange` of `stages/family.py`, compiled. It moves values and mass between lanes."""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np
from numba import prange
from numba.np.unsafe.ndarray import to_fixed_tuple

from natalis.household.fast.jit import allocating, kernel
from natalis.household.fast.simd import LANES, any_lane, gather, load, store
from natalis.household.fast.workspace import Alternating, Workspace, lane_columns
from natalis.household.ledger import Ledger
from natalis.household.space import Array
from natalis.household.stages.family import ColumnChange
from natalis.household.year import Year

_TERMS: dict[Hashable, tuple[tuple[Array, Array], ...]] = {}


class FastColumnChange:
    def __init__(self, stage: type[ColumnChange], year: Year, workspace: Workspace) -> None:
        self._workspace = workspace

        def both_ways() -> tuple[tuple[Array, Array], ...]:
            matrix = stage.matrix(year)
            rows = lane_columns(len(matrix)).ravel()
            return _terms(matrix[rows]), _terms(np.pad(matrix.T, [(0, -matrix.shape[1] % LANES), (0, 0)]))

        # Most scenarios of a sweep share their columns, and so these tables.
        key = (year.space.layout, stage.parameters(year), stage, year.index)
        if key not in _TERMS:
            if len(_TERMS) > 2000:
                _TERMS.clear()
            _TERMS[key] = both_ways()
        self._back, self._forth = _TERMS[key]

    def backward(self, value: Array) -> Array:
        return _mixed(value, *self._back, self._workspace.values)

    def forward(self, mass: Array, ledger: Ledger) -> Array:
        return _mixed(mass, *self._forth, self._workspace.masses)


def _terms(matrix: Array) -> tuple[Array, Array]:
    """Each row's non-zero entries, as columns and weights with the axes (group, term, lane)."""
    sources = np.argsort(matrix == 0, axis=1, kind="stable")[:, : (matrix != 0).sum(axis=1).max()]
    weights = np.take_along_axis(matrix, sources, axis=1)
    sources, weights = (part.reshape(-1, LANES, part.shape[1]).swapaxes(1, 2).copy() for part in (sources, weights))
    return sources, weights


def _mixed(packed: Array, sources: Array, weights: Array, buffers: Alternating) -> Array:
    result = buffers.take((len(packed), len(sources), *packed.shape[2:]))
    _mix(packed, result, sources, weights)
    return result


@kernel
def _mix(packed: Array, result: Array, sources: Array, weights: Array) -> None:
    groups = result.shape[1]
    for block in prange(result.shape[0] * groups):
        i, g = np.int64(block) // groups, np.int64(block) % groups
        _mix_block(packed[i], result[i, g], sources[g], weights[g])


@allocating
def _mix_block(packed: Array, result: Array, sources: Array, weights: Array) -> None:
    places = np.empty(LANES, np.int64)
    for term in range(len(sources)):
        weight = load(weights, (term,))
        if term > 0 and not any_lane(weight > 0.0):
            break
        for lane in range(LANES):
            places[lane] = sources[term, lane] // LANES * result.size + sources[term, lane] % LANES
        offsets = to_fixed_tuple(places, LANES)
        for k in range(result.shape[0]):
            for j in range(result.shape[1]):
                part = weight * gather(packed, (0, k, j), offsets)
                store(result, (k, j), part if term == 0 else part + load(result, (k, j)))
