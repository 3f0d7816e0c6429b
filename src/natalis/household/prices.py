"""What the markets settle, and what households see of it."""

from __future__ import annotations

from types import SimpleNamespace
from typing import Any


class Prices(SimpleNamespace):
    """Detrended amounts by name: each market's unknown, and whatever markets show besides, such as `rent`.

    One by location has that as its first axis. On a transition path each has the year as a further, last axis.
    """

    def replace(self, **changes: Any) -> Prices:
        return Prices(**vars(self) | changes)

    def in_year(self, year: int) -> Prices:
        return Prices(**{name: x[..., year].copy() if x.ndim > 1 else float(x[year]) for name, x in vars(self).items()})
