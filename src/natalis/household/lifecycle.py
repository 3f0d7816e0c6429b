"""A whole life: a reversed loop over its stages for values, and a forward loop for mass."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from natalis.household.backends import Backend, Flow, Operator
from natalis.household.ledger import Ledger
from natalis.household.memory import years_stored
from natalis.household.model import Model
from natalis.household.space import Array
from natalis.household.stages.base import interpolate
from natalis.household.year import Conditions, Year


class Observer(Protocol):
    """Looks on as a life is solved. It gets packed arrays, which the next stage may overwrite."""

    def after_choices(self, year: Year, value: Array, flow: Flow) -> None: ...

    def after_step(self, year: Year, step: int, mass: Array) -> None: ...


class Life:
    """The solved problem of one cohort, which sees `conditions[j]` in year j of its life.

    A back end holds the policies of its latest Life only. Those of the later years are dropped if they pass the
    memory budget, and are computed again on the way forward from the value at the year's end.
    """

    def __init__(self, conditions: Sequence[Conditions], backend: Backend, observer: Observer | None = None) -> None:
        self.backend, self.observer = backend, observer
        self.years = [Year(each, index) for index, each in enumerate(conditions)]
        self.model = self.years[0].model
        self._stored: dict[int, tuple[list[Operator], Flow]] = {}
        self._year_ends: dict[int, Array] = {}

        stored = years_stored(self.model.scenario)
        value = backend.pack_value(self.years[-1].warm_glow())
        backend.rewind(0)
        for year in reversed(self.years):
            if year.index >= stored:
                self._year_ends[year.index] = backend.unpack(value, len(year.columns.parity))
                value, _ = self._solve_year(year, value, observer)
                backend.rewind(0)
            else:
                value, self._stored[year.index] = self._solve_year(year, value, observer)
        self._spare = backend.mark()
        # Before the first choices, for the childless renter. Axes (location, type, wealth).
        self.entry_value = backend.unpack(value, self.model.space.types)[:, : self.model.space.types, 0]

    def follow(self, mass: Array) -> Ledger:
        """Carry a cohort forward from its mass at entry."""
        backend, ledger = self.backend, Ledger.blank(self.model.space)
        mass = backend.pack_mass(mass)
        for year in self.years:
            if year.index in self._stored:
                shocks, flow = self._stored[year.index]
            else:
                backend.rewind(self._spare)
                _, (shocks, flow) = self._solve_year(year, backend.pack_value(self._year_ends[year.index]), None)
            for stage in shocks:
                mass = stage.forward(mass, ledger)
            if self.observer is None:
                mass = flow.forward(mass, ledger)
            else:
                for step, mass in enumerate(flow.forward_steps(mass, ledger)):  # noqa: B020
                    self.observer.after_step(year, step, mass)
        return ledger

    def value_at_entry(self, wealth: Array) -> Array:
        """For one wealth in each location. Axes (location, type)."""
        lottery = self.model.space.lottery(wealth[:, None, None])
        return interpolate(self.entry_value, lottery)[..., 0]

    def _solve_year(
        self, year: Year, value: Array, observer: Observer | None
    ) -> tuple[Array, tuple[list[Operator], Flow]]:
        flow, shocks = self.backend.flow(year), self.backend.shocks(year)
        value = flow.backward(value)
        if observer is not None:
            observer.after_choices(year, value, flow)
        for stage in reversed(shocks):
            value = stage.backward(value)
        return value, (shocks, flow)


def entrants(model: Model, shares: Array, wealth: Array) -> Array:
    """The mass at entry: childless renters, with a share and a wealth for each location."""
    space = model.space
    lower, upper = space.lottery(wealth)
    by_wealth = np.zeros((space.locations, len(space.wealth)))
    by_wealth[np.arange(space.locations), lower] = shares * (1 - upper)
    by_wealth[np.arange(space.locations), lower + 1] = shares * upper
    mass = np.zeros(space.shape(0))
    mass[:, : space.types, 0] = model.entry_types[:, None] * by_wealth[:, None]
    return mass
