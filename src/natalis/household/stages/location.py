"""The choice of location."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from scipy import sparse

from natalis.household.ledger import Ledger
from natalis.household.space import Array
from natalis.household.stages.base import Move, Stage, assemble, choose, for_every_column, interpolate, numbered, split
from natalis.household.year import Year


class LocationChoice(Stage):
    """Stay, or sell and arrive elsewhere without a house: (3) and (4) of the paper.

    Movers are split onto the grid at x_sold first, and choose their destination there. `leave` has the axes of a
    state, and `destination` has (origin, destination, column, wealth).
    """

    @staticmethod
    def applies(year: Year) -> bool:
        return year.space.locations > 1

    def backward(self, value: Array) -> Array:
        model, sensitivity = self.year.model, self.year.scenario.mobility.sensitivity
        sale = for_every_column(self.year.conditions.sale)
        has_exit = model.move_odds.any(axis=1)
        with np.errstate(divide="ignore"):
            pull = np.log(model.move_odds) / sensitivity

        mover_value = np.zeros_like(value[:, :, 0])
        self.destination = np.zeros((len(value), *mover_value.shape))
        for origin in np.flatnonzero(has_exit):
            options = value[:, :, 0] + pull[origin, :, None, None]
            mover_value[origin], self.destination[origin] = choose(options, sensitivity)

        go = np.where(has_exit[:, None, None, None], interpolate(mover_value[:, :, None], sale), -np.inf)
        earlier, (_, self.leave) = choose(np.stack([value + model.stay_bonus[:, None, None, None], go]), sensitivity)
        return earlier

    def moves(self, before: Array, after: Array) -> Iterable[Move]:
        yield before, after, 1 - self.leave
        movers = numbered(after[:, :, 0].shape)
        arrive = assemble([(movers[:, None], after[None, :, :, 0], self.destination)], (movers.size, after.size))
        journeys = (self._departures() @ arrive).tocoo()
        yield journeys.row, journeys.col, journeys.data

    def record(self, mass: Array, ledger: Ledger) -> None:
        movers = (self._departures().T @ mass.ravel()).reshape(mass[:, :, 0].shape)
        ledger.moves[self.year.index] = np.einsum("odcj,ocj->od", self.destination, movers)

    def _departures(self) -> sparse.csr_array:
        """From states to movers, who have the axes (origin, column, wealth)."""
        before = numbered(self.shape_before)
        movers = numbered(before[:, :, :1].shape)
        sale = for_every_column(self.year.conditions.sale)
        return assemble(split(before, movers, sale, self.leave), (before.size, movers.size))
