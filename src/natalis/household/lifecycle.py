"""A whole life: a reversed loop over its stages for values, and a forward loop for mass."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np

from natalis.household.backends import Backend, Flow, Operator
from natalis.household.entry import entrants, entry_values
from natalis.household.ledger import Ledger
from natalis.household.model import Model
from natalis.household.prices import Prices
from natalis.household.space import Array
from natalis.household.stages import blank_ledger
from natalis.household.ties import flow_of
from natalis.household.year import Conditions, Year

Operators = tuple[list[Operator], Flow]
Known = tuple[int, Array]  # a year of life, and the value just before its birthday


class Observer(Protocol):
    """Looks on as a life is solved. It gets packed arrays, which the next stage may overwrite."""

    def after_choices(self, year: Year, value: Array, flow: Flow) -> None: ...

    def after_step(self, year: Year, step: int, mass: Array) -> None: ...


class Life:
    """The solved problem of one cohort, which sees `conditions[j]` in year j of its life.

    A back end holds the policies of the Life that it solved last, and no other.
    Those of the later years are dropped if they pass the memory budget, and are
    computed again on the way forward from the value at the year's end.
    """

    def __init__(
        self,
        conditions: Sequence[Conditions],
        backend: Backend,
        observer: Observer | None = None,
        keep: bool = False,
        first: int = 0,
        known: Known | None = None,
    ) -> None:
        self.backend, self.observer, self.keep, self.token = backend, observer, keep, object()
        # With `keep`, the value and the mass just before each birthday.
        self.values, self.masses = [np.zeros(0)] * len(conditions), [np.zeros(0)] * len(conditions)
        self.years = [Year(each, index) for index, each in enumerate(conditions)]
        self.model = self.years[0].model
        self._year_ends: dict[int, Array] = {}
        backend.rewind(0)
        # An observer is there to keep arrays of its own, so leave it the memory.
        stored = self.model.years_stored if observer is None else 0
        self._stored: list[Operators] = []
        self._marks = [0]  # in the back end's store: where each stored year begins, and where they end
        self._store(stored)
        self.solve(conditions, first, known)

    @classmethod
    def at(cls, model: Model, prices: Prices, backend: Backend, **options: Any) -> Life:
        """A life at prices that never change."""
        return cls([Conditions(model, prices)] * len(model.space.ages), backend, **options)

    def solve(self, conditions: Sequence[Conditions], first: int = 0, known: Known | None = None) -> None:
        """The backward pass, down to year `first`. Running it again for other prices, or for models on the same grid,
        saves the setting up.

        From a `known` value on, the policies stay as they were.
        """
        self.backend.holder = self.token
        for year, each in zip(self.years, conditions, strict=True):
            year.conditions = each
            if each.model is not year.model:
                self._replace(Year(each, year.index))
        last, later = known or (len(self.years), self.years[-1].last_glow())
        value = self.backend.pack_value(later)
        for year in reversed(self.years[first:last]):
            if year.index < len(self._stored):
                operators = self._stored[year.index]
            else:
                self._year_ends[year.index] = self.backend.unpack(value, year.shape[1])
                operators = self._borrowed(year)
            value = _backward(year, operators, value, self.observer)
            if year.index and (revaluation := year.conditions.revaluation):
                value = revaluation.backward(value)
            if self.keep:
                self.values[year.index] = self._before_birthday(value, year.index)
        self.first_value = self._before_birthday(value, first)
        # For the childless renter, if the pass went back to entry. Axes (location, group, wealth).
        self.entry_value = self.first_value[:, : self.model.space.groups, 0]

    def _before_birthday(self, packed: Array, index: int) -> Array:
        return self.backend.unpack(packed, self.years[max(index - 1, 0)].shape[1])

    def solved(self, year: Year) -> Operators:
        """A year's operators with their policies. Those of a year that is not stored last until the next call."""
        if year.index < len(self._stored):
            return self._stored[year.index]
        operators = self._borrowed(year)
        _backward(year, operators, self.backend.pack_value(self._year_ends[year.index]), None)
        return operators

    def follow(self, mass: Array, first: int = 0, last: int | None = None) -> Ledger:
        """Carry a cohort forward from its mass just before birthday `first`, until birthday `last`."""
        backend, ledger = self.backend, blank_ledger(self.model)
        mass = backend.pack_mass(mass)
        for year in self.years[first:last]:
            if self.keep:
                self.masses[year.index] = self._before_birthday(mass, year.index)
            if year.index and (revaluation := year.conditions.revaluation):
                mass = revaluation.forward(mass)
            shocks, flow = self.solved(year)
            for stage in shocks:
                mass = stage.forward(mass, ledger)
            if self.observer is None:
                mass = flow.forward(mass, ledger)
            else:
                for step, mass in enumerate(flow.forward_steps(mass, ledger)):  # noqa: B020
                    self.observer.after_step(year, step, mass)
        return ledger

    def from_entry(self, prices: Prices | None = None, last: int | None = None) -> Ledger:
        """Follow the entrants of these prices, by default the first year's."""
        prices = prices or self.years[0].conditions.prices
        ledger = self.follow(entrants(self.model, prices), 0, last)
        if self.model.education:
            ledger.entry_values[0] = entry_values(self.model, prices, self.entry_value)[1]
        return ledger

    def value_at_entry(self, prices: Prices | None = None) -> Array:
        """At those entrants' wealth. Axes (location, group)."""
        return entry_values(self.model, prices or self.years[0].conditions.prices, self.entry_value)[0]

    def _store(self, years: int) -> None:
        for year in self.years[len(self._stored) : years]:
            self._stored.append(self._operators(year))
            self._marks.append(self.backend.mark())

    def _replace(self, year: Year) -> None:
        index, stored = year.index, len(self._stored)
        self.years[index] = year
        self.model = self.years[0].model
        if index < stored:
            self.backend.rewind(self._marks[index])
            self._stored[index] = self._operators(year)
            if self.backend.mark() > self._marks[index + 1]:  # it has more stages, and overlaps the next year
                self._stored[index + 1 :], self._marks[index + 1 :] = [], [self.backend.mark()]
                self._store(stored)

    def _operators(self, year: Year) -> Operators:
        return self.backend.shocks(year), flow_of(year, self.backend)

    def _borrowed(self, year: Year) -> Operators:
        self.backend.rewind(self._marks[-1])
        return self._operators(year)


def _backward(year: Year, operators: Operators, value: Array, observer: Observer | None) -> Array:
    shocks, flow = operators
    value = flow.backward(value)
    if observer is not None:
        observer.after_choices(year, value, flow)
    for stage in reversed(shocks):
        value = stage.backward(value)
    return value
