"""A scenario's keys as the markets read them: as they stand on a balanced path, and by year on a transition."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from operator import attrgetter
from typing import Any, NamedTuple, TypeVar

import numpy as np

from natalis.household.model import Model
from natalis.household.space import Array
from natalis.household.work import Terms

T = TypeVar("T")


class Inheritance(NamedTuple):
    """What year 0 takes over from the base. Sizes are in logs, with the base's households of year 0 as the unit."""

    cohorts: Array  # at entry, by age in year 0
    housing: Array  # the stock, in year 0's detrended units, if nothing more is built
    population: float  # the size at which fixed supply is the scenario's
    base: Any  # the base's Economy on the eve of the surprise


class Parameters:
    """On a path the year is the last axis of everything, so one formula broadcasts over years and locations.

    A path has a model for each year, and `before`.
    """

    def __init__(
        self, models: Sequence[Model], before: Inheritance | None = None, supply_keeps_pace: bool = True
    ) -> None:
        self.models, self.model, self.scenario = models, models[0], models[0].scenario
        self._before, self.is_path, self.supply_keeps_pace = before, before is not None, supply_keeps_pace
        self.time = (len(models),) * self.is_path  # the shape of a number
        self._known: dict[Any, Any] = {}

    @property
    def before(self) -> Inheritance:
        assert self._before is not None
        return self._before

    def __getitem__(self, key: str) -> Any:
        """A dotted key, such as "housing.depreciation"."""
        return self._once(key, attrgetter(f"scenario.{key}"))

    def local(self, key: str) -> Array:
        """One key of every location."""
        return self._once(("local", key), lambda model: model.local(key))

    def of(self, read: Callable[[Model], Any]) -> Any:
        """Anything that follows from a model. It is read once for each function."""
        return self._once(read, read)

    def shared(self, make: Callable[[Parameters], T]) -> T:
        """Anything that follows from all the models. It is made once for each function."""
        if make not in self._known:
            self._known[make] = make(self)
        return self._known[make]

    @property
    def terms(self) -> Terms:
        return self._terms_by_year if self.is_path else self.model.terms

    @cached_property
    def _terms_by_year(self) -> Terms:
        by_field = zip(*(model.terms for model in self.models), strict=True)
        fields: Any = (None if own[0] is None else np.moveaxis(np.array(own), 0, -1) for own in by_field)
        return Terms(*fields)

    def ahead(self, level: Array) -> Array:
        """Next year's detrended level. It stays put on a balanced path, and after the last year."""
        return np.concatenate([level[..., 1:], level[..., -1:]], axis=-1) if self.is_path else level

    def _once(self, name: Any, read: Callable[[Model], Any]) -> Any:
        if name not in self._known:
            found = [read(model) for model in self.models]
            self._known[name] = np.moveaxis(np.array(found), 0, -1) if self.is_path else found[0]
        return self._known[name]
