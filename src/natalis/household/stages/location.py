"""The choice of location."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from scipy import sparse

from natalis.household.ledger import Entry, Ledger
from natalis.household.people import People
from natalis.household.space import Array
from natalis.household.stages.base import Move, Stage, assemble, choose, for_every_column, interpolate, numbered, split
from natalis.household.stages.tenure import gain_from_sale
from natalis.household.year import Year


class LocationChoice(Stage):
    """Stay, or sell and arrive elsewhere without a house: (3) and (4) of the paper.

    Movers are split onto the grid at x_sold first, and choose their destination there. `leave` has the axes of a
    state, and `destination` has (origin, destination, column, wealth).
    """

    @staticmethod
    def applies(year: Year) -> bool:
        return year.space.locations > 1

    @classmethod
    def entries(cls) -> dict[str, Entry]:
        return {"moves": Entry("cohort mass", ("location", "destination"))}

    def backward(self, value: Array) -> Array:
        model, sensitivity = self.year.model, self.year.scenario.mobility.sensitivity
        sale = for_every_column(self.year.conditions.sale)
        has_exit = model.move_odds.any(axis=1)
        pull, mover_value = self._pull(), np.zeros_like(value[:, :, 0])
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

    def gain(self, mass: Array) -> float:
        return float((mass * self.leave * gain_from_sale(self.year)).sum())

    def simulate(self, people: People, value: Array) -> None:
        places, sold = np.arange(len(value))[:, None], people.after_sale()
        stay = people.at(value) + self.year.model.stay_bonus[people.place]
        go = people.at(value, place=places, house=0.0, x=sold) + self._pull()[people.place].T
        options = np.where(people.place == places, stay, go)
        destination = people.draw(choose(options, self.year.scenario.mobility.sensitivity)[1])
        people.events["moved"] = destination != people.place
        people.sell(people.events["moved"])
        people.place = destination

    def _pull(self) -> Array:
        with np.errstate(divide="ignore"):
            return np.log(self.year.model.move_odds) / self.year.scenario.mobility.sensitivity

    def _departures(self) -> sparse.csr_array:
        """From states to movers, who have the axes (origin, column, wealth)."""
        before = numbered(self.shape_before)
        movers = numbered(before[:, :, :1].shape)
        sale = for_every_column(self.year.conditions.sale)
        return assemble(split(before, movers, sale, self.leave), (before.size, movers.size))
