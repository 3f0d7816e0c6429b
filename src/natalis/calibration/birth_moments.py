"""The moments of a cohort's births, conditional on survival. Each takes the births inside a cut."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from natalis.household.space import Array
from natalis.markets.aggregates import Aggregates
from natalis.markets.economy import ratio
from natalis.solution.births import events, intervals


class Births:
    """Those of the cut's ages, locations and orders."""

    def __init__(self, totals: Aggregates, cut: dict[str, list[Any]]) -> None:
        self.totals, self.model, self.cut = totals, totals.model, cut
        space = totals.model.space
        self.ages = np.isin(space.ages, cut["age"])[:, None, None]
        self.places = np.isin(list(totals.model.scenario.locations), cut["location"])[:, None]
        self.orders = np.isin(np.arange(space.parities) + 1, cut["order"])
        self.events = events(totals) * self.ages * self.places * self.orders

    def children(self) -> Array:
        return (self.events @ self.model.children_by_order).sum()

    def share(self) -> Array:
        return ratio(
            self.children(), (events(self.totals) * self.places * self.orders @ self.model.children_by_order).sum()
        )

    def mean_age(self) -> Array:
        return ratio(self.model.space.ages @ self.events.sum(axis=1) @ self.model.children_by_order, self.children())

    def progression(self) -> Array:
        return ratio(self.events.sum(), np.r_[1.0, events(self.totals).sum(axis=(0, 1))][:-1] @ self.orders)

    def spaced(self, weight: Callable[[Array], Array]) -> Array:
        by_years = (intervals(self.totals) * (self.ages * self.places * self.orders)[..., None]).sum(axis=(0, 1, 2))
        return ratio(by_years @ weight(np.arange(len(by_years))), by_years.sum())


_USUAL = ("ages", "location", "order")
# Each with the parts that may cut it.
OF_BIRTHS: dict[str, tuple[Callable[[Births], Array], tuple[str, ...]]] = {
    "births": (Births.children, _USUAL),
    "birth_share": (Births.share, _USUAL),
    "age_at_birth": (Births.mean_age, _USUAL),
    "parity_progression": (Births.progression, ("order",)),
    "spacing": (lambda births: births.spaced(lambda years: years), _USUAL),
    "spacing_share": (lambda b: b.spaced(lambda years: np.isin(years, b.cut["years"])), (*_USUAL, "years")),
}
