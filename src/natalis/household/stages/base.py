"""What a stage is, and the tools that stages share."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import ClassVar

import numpy as np
from scipy import sparse

from natalis.household.ledger import Ledger
from natalis.household.mechanism import Mechanism
from natalis.household.people import People
from natalis.household.space import Array, Lottery
from natalis.household.year import Year

# States before, states after, and the chance of each such move; the three broadcast together.
Move = tuple[Array, Array, Array | float]


class Stage(Mechanism, ABC):
    """One event of a shock age. `backward` comes first, as it settles the choices that the other methods use."""

    before_ageing: ClassVar[bool] = False  # whether it comes before children age, and so meets last year's columns

    def __init__(self, year: Year) -> None:
        self.year, self.columns = year, year.space.columns[year.index - self.before_ageing]
        self.shape_before = year.space.shape(year.index - self.before_ageing)

    @staticmethod
    def applies(year: Year) -> bool:
        return True

    @property
    def shape_after(self) -> tuple[int, ...]:
        return self.shape_before

    @abstractmethod
    def backward(self, value: Array) -> Array:
        """The value just before the event, from the value just after it."""

    @abstractmethod
    def moves(self, before: Array, after: Array) -> Iterable[Move]:
        """Who goes where: the derivative of `backward`. The arguments hold each state's number."""

    def record(self, mass: Array, ledger: Ledger) -> None:
        """Enter in the ledger what happens to the mass that arrives."""

    def gain(self, mass: Array) -> float:
        """What the event should add to the net worth of the mass that arrives. The audit holds the operator to it."""
        return 0.0

    def simulate(self, people: People, value: Array) -> None:
        """Take single households through the event, given the value just after it."""
        raise NotImplementedError(f"Give the stage {type(self).__name__} a method simulate, or make it a Choice.")

    def operator(self) -> sparse.csr_array:
        """The stage's Markov matrix, with a row for each state before."""
        before, after = numbered(self.shape_before), numbered(self.shape_after)
        return assemble(self.moves(before, after), (before.size, after.size))

    def forward(self, mass: Array, ledger: Ledger) -> Array:
        """The mass just after the event, from the mass just before it."""
        self.record(mass, ledger)
        return (self.operator().T @ mass.ravel()).reshape(self.shape_after)


def numbered(shape: tuple[int, ...]) -> Array:
    return np.arange(np.prod(shape)).reshape(shape)


def assemble(moves: Iterable[Move], shape: tuple[int, int]) -> sparse.csr_array:
    parts = [[part.ravel() for part in np.broadcast_arrays(*move)] for move in moves]
    rows, columns, entries = (np.concatenate(part) for part in zip(*parts, strict=True))
    kept = entries != 0
    return sparse.csr_array((entries[kept], (rows[kept], columns[kept])), shape=shape)


def choose(options: Array, sensitivity: float) -> tuple[Array, Array]:
    """LSE_ν over the first axis, and each option's chance: (3) to (6) of the paper.

    An option worth −∞ is never chosen. At ν = ∞ ties go to the first.
    """
    best = options.max(axis=0)
    if sensitivity == np.inf:
        return best, (np.arange(len(options)).reshape(-1, *[1] * best.ndim) == options.argmax(axis=0)).astype(float)
    odds = np.exp(sensitivity * (options - best))
    total = odds.sum(axis=0)
    return best + np.log(total) / sensitivity, odds / total


def interpolate(value: Array, lottery: Lottery) -> Array:
    """⟨value⟩ along the last axis. The lottery has as many axes as the value, and broadcasts against it."""
    low, high = (np.take_along_axis(value, lottery.lower + up, axis=-1) for up in (0, 1))
    return low + lottery.upper * (high - low)


def split(before: Array, after: Array, lottery: Lottery, chance: Array | float) -> list[Move]:
    """The moves that go with `interpolate`: each chance is shared between two wealth nodes."""
    landing = after[..., :1] + lottery.lower
    return [(before, landing, chance * (1 - lottery.upper)), (before, landing + 1, chance * lottery.upper)]


def for_every_column(lottery: Lottery) -> Lottery:
    """A lottery on (location, house, wealth), with a column axis to broadcast over."""
    return Lottery(lottery.lower[:, None], lottery.upper[:, None])
