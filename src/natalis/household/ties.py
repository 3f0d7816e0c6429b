"""Households who are indifferent between saving and dissaving, and split between the two.

Values are not concave, so at some nodes both directions beat standing still. A whole node changes direction as prices
cross the point of indifference, and the markets' gaps jump. If a root falls in such a jump, the equilibrium has a share
of that node's households going each way.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from natalis.household.backends import Backend, Flow
from natalis.household.drift import Hamiltonian
from natalis.household.ledger import Ledger
from natalis.household.model import Tie
from natalis.household.space import Array
from natalis.household.year import Year


def flow_of(year: Year, backend: Backend) -> Flow:
    flow, ties = backend.flow(year), [tie for tie in year.model.ties if tie.year == year.index]
    return SplitFlow(year, flow, ties, backend) if ties else flow


class SplitFlow:
    """As the year opens, each household of a tie's location and column draws which way it would go at that node."""

    def __init__(self, year: Year, flow: Flow, ties: list[Tie], backend: Backend) -> None:
        self.year, self.whole, self._ties, self._backend = year, flow, ties, backend
        self.moves: dict[Tie, tuple[float, float]] = {}  # the drift when dissaving, and when saving
        self.advantages: dict[Tie, float] = {}  # of saving, as a share of consumption

    @property
    def drifts(self) -> Array | list[Array]:
        return self.whole.drifts

    def backward(self, value: Array) -> Array:
        *_, value = self.backward_steps(value)
        return value

    def forward(self, mass: Array, ledger: Ledger) -> Array:
        *_, mass = self.forward_steps(mass, ledger)
        return mass

    def backward_steps(self, value: Array) -> Iterator[Array]:
        year = self.year
        for done, earlier in enumerate(self.whole.backward_steps(value), 1):
            if ties := [tie for tie in self._ties if tie.step == year.space.steps - done]:
                plain = self._backend.unpack(earlier, year.shape[1]) / year.conditions.half_discount
                down, up = Hamiltonian(year).moves(plain)
                for tie in ties:
                    at = tie.location, tie.column, tie.house, tie.node
                    self.moves[tie] = min(down.drift[at], 0.0), max(up.drift[at], 0.0)
                    worth = up.slope[at] * year.policy(down.drift).consumption[at]
                    self.advantages[tie] = float((up.gain[at] - down.gain[at]) / worth)
            yield earlier

    def plans(self) -> Iterator[Array]:
        """Set the drifts to each plan in turn, and give the share who follow it. Axes (location, column, 1, 1)."""
        saving = np.zeros((*self.year.shape[:2], 1, 1))
        places = [self._backend.place(tie.location, tie.column, tie.house, tie.node) for tie in self._ties]
        best = [self.drifts[tie.step][place] for tie, place in zip(self._ties, places, strict=True)]
        for tie in self._ties:
            saving[tie.location, tie.column] = tie.saving
        for way, share in enumerate((1 - saving, saving)):
            for tie, place in zip(self._ties, places, strict=True):
                self.drifts[tie.step][place] = self.moves[tie][way]
            yield share
        for tie, place, drift in zip(self._ties, places, best, strict=True):
            self.drifts[tie.step][place] = drift

    def forward_steps(self, mass: Array, ledger: Ledger) -> Iterator[Array]:
        plain = self._backend.unpack(mass, self.year.shape[1])
        by_plan = [
            [after.copy() for after in self.whole.forward_steps(self._backend.pack_mass(share * plain), ledger)]
            for share in self.plans()
        ]
        return map(np.add, *by_plan)
