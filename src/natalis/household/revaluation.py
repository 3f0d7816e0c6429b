"""A jump in the borrowing limit, or a surprise in house prices, at the turn of a year."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from natalis.household.space import Array, StateSpace


class Revaluation:
    """x = b + φph moves by `shift` and b stays. An owner who is then past the limit sells, for `proceeds` more.

    Both have the axes (location, house). Owners bunch at the limit, so an on/off test would make demand jump with the
    slightest fall in prices. Those who are short by less than one node are therefore split between the limit and a node
    below it, from which they sell. That keeps their mean net worth.
    """

    def __init__(self, space: StateSpace, shift: Array, proceeds: Array) -> None:
        self.wealth = wealth = space.wealth + shift[..., None]  # (location, house, wealth), as are the next few
        depth = np.where(proceeds > 1e-9, np.minimum(proceeds, space.wealth[1]), space.wealth[1])[..., None]
        self.sell = np.clip(-wealth / depth, 0, 1)
        sold = np.minimum(wealth, -depth) + proceeds[..., None]
        self.written_off = self.sell * np.maximum(-sold, 0)

        node = np.arange(wealth.size).reshape(wealth.shape)
        targets, chances = [], []
        for first, (lower, upper), chance in (
            (node[..., :1], space.lottery(wealth), 1 - self.sell),
            (node[:, :1, :1], space.lottery(sold), self.sell),
        ):
            targets += [first + lower, first + lower + 1]
            chances += [chance * (1 - upper), chance * upper]
        places = np.tile(node.ravel(), 4), np.ravel(targets)
        self._matrix = sparse.csr_array((np.ravel(chances), places), shape=(node.size, node.size))

    def backward(self, value: Array) -> Array:
        return _on_every_column(self._matrix, value)

    def forward(self, mass: Array) -> Array:
        return _on_every_column(self._matrix.T, mass)


def _on_every_column(matrix: sparse.sparray, states: Array) -> Array:
    """Either back end has the location, house and wealth on axes 0, 2 and 3."""
    by_node = np.moveaxis(states, 1, 3)
    result = (matrix @ by_node.reshape(matrix.shape[0], -1)).reshape(by_node.shape)
    return np.ascontiguousarray(np.moveaxis(result, 3, 1))
