"""The stages that move the wealth of some columns by a lump sum."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterable

import numpy as np

from natalis.household.ledger import Ledger
from natalis.household.space import Array, Lottery
from natalis.household.stages.base import Move, Stage, interpolate, split
from natalis.household.year import Year


class Transfer(Stage):
    """The fast back end compiles any stage of this kind."""

    columns: Array  # those whose wealth moves

    @abstractmethod
    def amounts(self) -> Array:
        """What each of those columns receives. Axes (location, column)."""

    def lottery(self) -> Lottery:
        """Where that leaves them, with nobody pushed below the limit. Axes (location, column, 1, wealth)."""
        return self.year.space.lottery(self.year.space.wealth + self.amounts()[..., None, None])

    def tally(self, by_wealth: Array, ledger: Ledger) -> None:
        """Like `record`, given the mass of those columns with the axes (location, column, wealth)."""

    def backward(self, value: Array) -> Array:
        earlier = value.copy()
        earlier[:, self.columns] = interpolate(value[:, self.columns], self.lottery())
        return earlier

    def moves(self, before: Array, after: Array) -> Iterable[Move]:
        yield np.delete(before, self.columns, axis=1), np.delete(after, self.columns, axis=1), 1.0
        yield from split(before[:, self.columns], after[:, self.columns], self.lottery(), 1.0)

    def record(self, mass: Array, ledger: Ledger) -> None:
        self.tally(mass[:, self.columns].sum(axis=2), ledger)


class Gifts(Transfer):
    """Parents whose children come of age give them min(x, k_n·b^beq): section 2.5 of the paper."""

    @staticmethod
    def applies(year: Year) -> bool:
        birth = year.index - year.scenario.life.child_maturity
        return birth >= 0 and year.model.fertile[birth]

    def __init__(self, year: Year) -> None:
        super().__init__(year)
        before = year.space.columns[year.index - 1]
        self.columns = np.flatnonzero(before.child_age == year.scenario.life.child_maturity - 1)
        self._children = year.model.children[before.parity[self.columns] - 1]
        self._due = self._children * year.scenario.bequests.transfer_per_child
        self._given = np.minimum(year.space.wealth, self._due[:, None])
        self._lottery = super().lottery()

    @property
    def shape_after(self) -> tuple[int, ...]:
        return self.year.space.shape(self.year.index - 1)

    def amounts(self) -> Array:
        return np.tile(-self._due, (self.year.space.locations, 1))

    def lottery(self) -> Lottery:
        return self._lottery

    def tally(self, by_wealth: Array, ledger: Ledger) -> None:
        ledger.maturing[self.year.index] = np.einsum("icj,c->i", by_wealth, self._children)
        ledger.gifts[self.year.index] = np.einsum("icj,cj->i", by_wealth, self._given)


class BirthBonus(Transfer):
    """A sum for each child just born, by the location of the birth."""

    @staticmethod
    def applies(year: Year) -> bool:
        return year.model.fertile[year.index] and year.scenario.policy.uses("birth_bonus")

    def __init__(self, year: Year) -> None:
        super().__init__(year)
        self.columns = np.flatnonzero(year.columns.child_age == 0)

    def amounts(self) -> Array:
        children = self.year.model.children[self.year.columns.parity[self.columns] - 1]
        return np.outer(self.year.conditions.rates.birth_bonus, children)
