"""The stages that change a household's column: its earnings type, its children's age, and fertility."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Hashable, Iterable

import numpy as np

from natalis.household.ledger import Ledger
from natalis.household.space import Array
from natalis.household.stages.base import Move, Stage, choose
from natalis.household.year import Year


class ColumnChange(Stage):
    """A change of column by chance alone, from last year's columns."""

    @staticmethod
    @abstractmethod
    def matrix(year: Year) -> Array:
        """The chances, with axes (column before, column after)."""

    @staticmethod
    def parameters(year: Year) -> Hashable:
        """What the matrix depends on besides the columns."""
        return ()

    @property
    def shape_before(self) -> tuple[int, ...]:
        return self.year.space.shape(self.year.index - 1)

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


class TypeDraw(ColumnChange):
    """The earnings type is redrawn."""

    @staticmethod
    def applies(year: Year) -> bool:
        return year.index > 0 and year.space.types > 1

    @staticmethod
    def parameters(year: Year) -> Hashable:
        return year.scenario.income.transition

    @staticmethod
    def matrix(year: Year) -> Array:
        return np.kron(np.eye(len(year.space.columns[year.index - 1].families)), year.model.type_transition)


class ChildrenAge(ColumnChange):
    """Children get a year older, and are grown on reaching maturity."""

    @staticmethod
    def applies(year: Year) -> bool:
        return year.index > 0

    @staticmethod
    def matrix(year: Year) -> Array:
        return np.eye(len(year.columns.parity))[year.space.columns[year.index - 1].next_column]


class FertilityChoice(Stage):
    """The childless choose their whole parity at once: (5) and (6) of the paper.

    `chances` has the axes (parity from 0, location, type, house, wealth).
    """

    @staticmethod
    def applies(year: Year) -> bool:
        return year.model.fertile[year.index]

    def _options(self, states: Array) -> Array:
        """The childless and the newborn columns, on the axes of `chances`."""
        space = self.year.space
        locations, _, *rest = states.shape
        return states.reshape(locations, -1, space.types, *rest)[:, : space.parities + 1].swapaxes(0, 1)

    def backward(self, value: Array) -> Array:
        options = self._options(value).copy()
        options[1:] += self.year.model.birth_value[self.year.index].T[..., None, None, None]
        earlier = value.copy()
        sensitivity, fixed = self.year.scenario.fertility.sensitivity, self.year.model.fixed_fertility
        if fixed is None:
            earlier[:, : self.year.space.types], self.chances = choose(options, sensitivity)
        else:  # the second term is the mean taste shock of those who choose an option with that chance
            self.chances = fixed[self.year.index]
            worth = options - np.log(np.maximum(self.chances, 1e-300)) / sensitivity
            earlier[:, : self.year.space.types] = (self.chances * worth).sum(axis=0)
        return earlier

    def moves(self, before: Array, after: Array) -> Iterable[Move]:
        types = self.year.space.types
        yield before[:, types:], after[:, types:], 1.0
        yield before[:, :types], self._options(after), self.chances

    def record(self, mass: Array, ledger: Ledger) -> None:
        childless = mass[:, : self.year.space.types]
        ledger.parents[self.year.index] = np.einsum("nizkj,izkj->in", self.chances[1:], childless)
