"""The stages of earnings and family: the type's draw, children's ages, and gifts to them."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Hashable, Iterable

import numpy as np

from natalis.household.ledger import MONEY, Entry, Ledger
from natalis.household.people import People
from natalis.household.space import Array
from natalis.household.stages.base import Move, Stage
from natalis.household.stages.choice import Choice, Option
from natalis.household.year import Year


class ColumnChange(Stage):
    """A change of column by chance alone, from last year's columns. The fast back end compiles any of this kind."""

    before_ageing = True

    @staticmethod
    @abstractmethod
    def matrix(year: Year) -> Array:
        """The chances, with axes (column before, column after)."""

    @staticmethod
    def parameters(year: Year) -> Hashable:
        """What the matrix depends on besides the columns."""
        return ()

    @property
    def shape_after(self) -> tuple[int, ...]:
        locations, _, *rest = self.shape_before
        return locations, self.matrix(self.year).shape[1], *rest

    def backward(self, value: Array) -> Array:
        return np.stack([np.tensordot(self.matrix(self.year), local, axes=1) for local in value])

    def moves(self, before: Array, after: Array) -> Iterable[Move]:
        matrix = self.matrix(self.year)
        source, target = matrix.nonzero()
        yield before[:, source], after[:, target], matrix[source, target][:, None, None]

    def simulate(self, people: People, value: Array) -> None:
        people.column = people.draw(self.matrix(self.year)[people.column].T)


class TypeDraw(ColumnChange):
    """The earnings type is redrawn."""

    @staticmethod
    def applies(year: Year) -> bool:
        return year.space.types > 1

    @staticmethod
    def parameters(year: Year) -> Hashable:
        return year.scenario.income.transition

    @staticmethod
    def matrix(year: Year) -> Array:
        blocks = len(year.space.columns[year.index - 1].families) * year.space.skills
        return np.kron(np.eye(blocks), year.model.type_transition)


class LeavingHome(Choice):
    """A stage for the parents whose children come of age."""

    before_ageing = True

    @staticmethod
    def applies(year: Year) -> bool:
        birth = year.index - year.scenario.life.child_maturity
        return birth >= 0 and year.model.fertile[birth]

    def who(self) -> Array:
        return self.columns.child_age == self.year.scenario.life.child_maturity - 1


class Gifts(LeavingHome):
    """They give them min(x, k_n·b^beq): section 2.5 of the paper."""

    must_afford = False

    @classmethod
    def entries(cls) -> dict[str, Entry]:
        return {"maturing": Entry("children per entrant"), "gifts": Entry(f"{MONEY}, per entrant")}

    def depends_on(self) -> object:
        return self.year.model

    def options(self) -> list[Option]:
        return [Option(pay=self.children * self.year.scenario.bequests.transfer_per_child)]

    def tally(self, taken: Array, paid: Array, ledger: Ledger) -> None:
        ledger.maturing[self.year.index] = taken[..., 0] @ self.children
        ledger.gifts[self.year.index] = paid.sum(axis=(1, 2))


class ChildrenAge(ColumnChange):
    """Children get a year older, and are grown on reaching maturity."""

    @staticmethod
    def applies(year: Year) -> bool:
        """Not once every child has left."""
        return year.columns.families != year.space.columns[year.index - 1].families or year.columns.child_age.max() >= 0

    @staticmethod
    def matrix(year: Year) -> Array:
        return np.eye(len(year.columns.parity))[year.space.columns[year.index - 1].next_column]

    def simulate(self, people: People, value: Array) -> None:
        people.column = self.columns.next_column[people.column]
