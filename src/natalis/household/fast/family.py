"""The stages of `stages/family.py`, compiled. They move values and mass between lanes."""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np
from numba import prange
from numba.np.unsafe.ndarray import to_fixed_tuple

from natalis.household.fast.functions import exp, log
from natalis.household.fast.jit import kernel, routine
from natalis.household.fast.simd import LANES, any_lane, gather, load, maximum, spread, store
from natalis.household.fast.workspace import Alternating, Workspace, group_count, lane_columns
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


@routine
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


class FastFertilityChoice:
    """The options are columns, so here the lanes run over (house, wealth) nodes instead."""

    def __init__(self, year: Year, workspace: Workspace) -> None:
        self._year, space = year, year.space
        batches = group_count(len(space.houses) * len(space.wealth))
        self._chances = workspace.take((space.locations, space.types, batches, space.parities + 1, LANES))
        self._fixed = np.empty((space.locations, 0, 0, 0, LANES))
        if year.model.fixed_fertility is not None:
            by_node = year.model.fixed_fertility[year.index].reshape(
                space.parities + 1, space.locations, space.types, -1
            )
            self._fixed = by_node[..., lane_columns(by_node.shape[-1])].transpose(1, 2, 3, 0, 4).copy()

    @property
    def chances(self) -> Array:
        """With the axes of the plain stage's."""
        locations, _, houses, points = self._year.shape
        by_option = self._chances.transpose(3, 0, 1, 2, 4)
        by_node = by_option.reshape(*by_option.shape[:3], -1)[..., : houses * points]
        return by_node.reshape(len(by_node), locations, -1, houses, points)

    def backward(self, value: Array) -> Array:
        year = self._year
        birth_value = year.model.birth_value[year.index]
        _fertility_backward(
            _by_node(value), self._chances, self._fixed, birth_value, year.scenario.fertility.sensitivity
        )
        return value

    def forward(self, mass: Array, ledger: Ledger) -> Array:
        _fertility_forward(_by_node(mass), self._chances, ledger.parents[self._year.index])
        return mass


def _by_node(packed: Array) -> Array:
    return packed.reshape(*packed.shape[:2], -1, LANES)


@kernel
def _fertility_backward(value: Array, chances: Array, fixed: Array, birth_value: Array, sensitivity: float) -> None:
    for i in prange(len(value)):
        _choose_parity(value[i], chances[i], fixed[i], birth_value[i], sensitivity)


@routine
def _choose_parity(value: Array, chances: Array, fixed: Array, birth_value: Array, sensitivity: float) -> None:
    types, batches, options, _ = chances.shape
    nodes = value.shape[1]
    result = np.empty((batches, LANES))
    for z in range(types):
        for n in range(options):
            column, bonus = n * types + z, birth_value[n - 1] if n > 0 else 0.0
            for batch in range(batches):
                for lane in range(LANES):
                    node = min(batch * LANES + lane, nodes - 1)
                    chances[z, batch, n, lane] = value[column // LANES, node, column % LANES] + bonus
        for batch in range(batches):
            best, summed = load(chances, (z, batch, 0)), spread(0.0)
            if len(fixed):
                for n in range(options):
                    chance = load(fixed, (z, batch, n))
                    summed += chance * (load(chances, (z, batch, n)) - log(maximum(1e-300, chance)) * (1 / sensitivity))
                    store(chances, (z, batch, n), chance)
                store(result, (batch,), summed)
                continue
            for n in range(1, options):
                best = maximum(best, load(chances, (z, batch, n)))
            for n in range(options):
                odds = exp(sensitivity * (load(chances, (z, batch, n)) - best))
                store(chances, (z, batch, n), odds)
                summed += odds
            for n in range(options):
                store(chances, (z, batch, n), load(chances, (z, batch, n)) * (1.0 / summed))
            store(result, (batch,), best + log(summed) * (1 / sensitivity))
        for node in range(nodes):
            value[z // LANES, node, z % LANES] = result[node // LANES, node % LANES]


@kernel
def _fertility_forward(mass: Array, chances: Array, parents: Array) -> None:
    _, types, _, options, _ = chances.shape
    for i in prange(len(mass)):
        for z in range(types):
            for n in range(options - 1, -1, -1):
                column, chosen = n * types + z, 0.0
                for node in range(mass.shape[2]):
                    choosers = mass[i, z // LANES, node, z % LANES] * chances[i, z, node // LANES, n, node % LANES]
                    present = mass[i, column // LANES, node, column % LANES] if n > 0 else 0.0
                    mass[i, column // LANES, node, column % LANES] = present + choosers
                    chosen += choosers
                if n > 0:
                    parents[i, n - 1] += chosen
