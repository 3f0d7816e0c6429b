"""What a cohort of mass 1 does over its life, conditional on survival. Every aggregate is a weighted sum of this."""

from __future__ import annotations

from collections.abc import Mapping
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np

from natalis.household.space import Array, StateSpace

# Sums of mass times: 1; x; owning; h; h^R; c; the safety net's transfer; being at x_max; h where it cannot drift.
STOCKS = ("mass", "wealth", "owners", "owned", "rented", "consumption", "safety_net", "at_top", "stranded")
MASS, WEALTH, OWNERS, OWNED, RENTED, CONSUMPTION, SAFETY_NET, AT_TOP, STRANDED = range(len(STOCKS))

MONEY, MONEY_A_YEAR, SIZE = "money, detrended", "money, detrended, a year", "housing units, detrended"


class Entry(NamedTuple):
    """An array of the ledger. Its first axis is the age, and these follow. With no "step", it is of birthdays."""

    units: str
    axes: tuple[str, ...] = ("location",)


CELLS = ("step", "location", "status", "group")
BETWEEN_BIRTHDAYS = {
    "stocks": Entry("cohort mass times the unit of each stock", ("step", "stock", *CELLS[1:])),
    "time_off": Entry("cohort mass times the share of working time lost", CELLS),
}


class Ledger(SimpleNamespace):
    """`stocks` and `time_off`, at the end of each step, and the entries that the mechanisms declare."""

    @classmethod
    def blank(cls, space: StateSpace, entries: Mapping[str, Entry]) -> Ledger:
        sizes = space.sizes | {"stock": len(STOCKS)}
        return cls(**{name: np.zeros([sizes[axis] for axis in ("age", *own.axes)]) for name, own in entries.items()})

    def __getitem__(self, name: str) -> Array:
        return getattr(self, name)
