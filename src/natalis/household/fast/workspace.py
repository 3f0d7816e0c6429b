"""The packed layout and its memory.

A packed array has the axes (location, group, house, wealth, lane): column c is lane c % 8 of group c // 8. All lanes
share a location, a house and a wealth node, so they share their interpolation weights too. Spare lanes have no mass,
and hold some valid problem so that they raise no NaN.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from math import prod
from typing import Any, TypeVar

import numpy as np

from natalis.household.fast.simd import LANES
from natalis.household.space import Array
from natalis.household.year import Year

T = TypeVar("T")
_CHUNK = 1 << 22  # doubles; large enough for NumPy to ask for huge pages


def group_count(columns: int) -> int:
    return -(-columns // LANES)


def packed_shape(year: Year) -> tuple[int, int, int, int, int]:
    locations, columns, houses, points = year.shape
    return locations, -(-columns // LANES), houses, points, LANES


@cache
def lane_columns(columns: int) -> Array:
    """The column that each (group, lane) holds. Spare lanes repeat the last one."""
    return np.minimum(np.arange(group_count(columns) * LANES), columns - 1).reshape(-1, LANES)


def unpack(packed: Array, columns: int) -> Array:
    locations, _, houses, points, _ = packed.shape
    plain = np.empty((locations, columns, houses, points))
    for first in range(0, columns, LANES):
        plain[:, first : first + LANES] = np.moveaxis(packed[:, first // LANES, ..., : columns - first], -1, 1)
    return plain


def _aligned(size: int) -> Array:
    raw = np.empty(size + LANES)
    return raw[-raw.ctypes.data % (8 * LANES) // 8 :][:size]


class Alternating:
    """Two buffers taken in turn, for stages that cannot work in place."""

    def __init__(self) -> None:
        self.buffers = [_aligned(0), _aligned(0)]

    def take(self, shape: tuple[int, ...]) -> Array:
        self.buffers.reverse()
        size = prod(shape)
        if len(self.buffers[0]) < size:
            self.buffers[0] = _aligned(max(2 * size, _CHUNK // 4))
        return self.buffers[0][:size].reshape(shape)

    def pack(self, plain: Array, spare_lanes: float | None) -> Array:
        """A packed copy, whose spare lanes hold a constant or, for None, repeat the last column."""
        locations, columns, houses, points = plain.shape
        packed = self.take((locations, group_count(columns), houses, points, LANES))
        packed[:] = np.moveaxis(plain[:, lane_columns(columns)], 2, -1)
        if spare_lanes is not None and columns % LANES:
            packed[:, -1, ..., columns % LANES :] = spare_lanes
        return packed


class Workspace:
    """Memory that is handed out in order and used again on every pass, as fresh pages cost more than the kernels."""

    def __init__(self) -> None:
        self.values, self.masses, self.scratch = Alternating(), Alternating(), Alternating()
        self.used = 0
        self._chunks: list[tuple[int, Array]] = []  # each with the position at which it starts
        self._current = 0
        self._latest: dict[Any, tuple[Any, Any]] = {}

    @property
    def size(self) -> int:
        """In bytes."""
        buffers = [*self.values.buffers, *self.masses.buffers, *self.scratch.buffers]
        return sum(array.nbytes for array in [*buffers, *(chunk for _, chunk in self._chunks)])

    def take(self, shape: tuple[int, ...]) -> Array:
        size = prod(shape)
        while True:
            if self._current == len(self._chunks):
                self._chunks.append((self.used, _aligned(max(size, _CHUNK))))
            start, chunk = self._chunks[self._current]
            offset = self.used - start
            if offset + size <= len(chunk):
                self.used += size
                return chunk[offset : offset + size].reshape(shape)
            if offset == 0:  # made for a smaller grid, as were those after it
                del self._chunks[self._current :]
            else:
                self._current, self.used = self._current + 1, start + len(chunk)

    def rewind(self, mark: int) -> None:
        self.used = mark
        self._current = max((place for place, (start, _) in enumerate(self._chunks) if start <= mark), default=0)

    def latest(self, source: Any, derive: Callable[[Year], T], year: Year) -> T:
        """`derive(year)`, computed once while successive years share the source that it depends on."""
        if derive not in self._latest or self._latest[derive][0] is not source:
            self._latest[derive] = source, derive(year)
        return self._latest[derive][1]
