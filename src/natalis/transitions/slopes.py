"""How the years' sums respond to the years' unknowns, at given cohort sizes.

A location's response to its own and the nation's unknowns is a matrix in years. That to other locations' comes mostly
through migration and is smooth in time, so it is never formed: each product goes through the cohorts instead.
"""

from __future__ import annotations

from bisect import bisect
from itertools import groupby

import numpy as np

from natalis.household.space import Array
from natalis.markets.college import EntryValues
from natalis.markets.economy import ratio
from natalis.scenario.optional import Schooling
from natalis.transitions.cohorts import Sweep
from natalis.transitions.response import FromAge, Response, at_every_age
from natalis.transitions.years import Markets


class Slopes:
    """`own` has the axes (year × sum × location, year × slot)."""

    def __init__(self, response: Response, markets: Markets, sweep: Sweep) -> None:
        self.slots, self.is_apart = response.slots, response.is_apart
        self._years, self._ages = markets.years, len(response.usual) - 1
        self._survivors = np.array([totals.weights.event for totals in sweep.totals], np.float32)
        self._scale = self._sizes(response, markets, sweep).astype(np.float32)
        # Which unknowns stay put after the last year. A cohort that stands in for an older one is surprised too early,
        # and so sees an asset's price stay put from then to year 0, where a jump would be a foreseen gain.
        self._stays, self._lasted = np.ones((2, markets.size), np.float32)
        for market, place in markets.free:
            self._stays[place] = not (sweep.final_values and isinstance(market, EntryValues))
            self._lasted[place] = market.is_asset
        by_start = groupby(range(1 - self._ages, self._years), lambda born: bisect(response.starts, max(-born, 0)) - 1)
        self._cohorts = [(response.by_start[n], np.array(list(born))) for n, born in by_start]
        self.own = self._own()

    def __call__(self, step: Array) -> Array:
        """The change in the sums, with the axes (year, sum × location)."""
        step, places = step.astype(np.float32), len(self.slots)
        by_place = self.own.reshape(self._years, -1, places, self.own.shape[1]).swapaxes(1, 2)
        change = by_place @ step[:, self.slots].swapaxes(0, 1).reshape(places, -1, 1)
        change = change[..., 0].swapaxes(1, 2).reshape(self._years, -1)
        for response, born in self._cohorts:
            if len(response.pairs):
                change += self._scale * self._across(response, born, step)
        return change

    def _own(self) -> Array:
        years, ages, slots = self._years, self._ages, self.slots[0]
        result = np.zeros((years, self._scale.shape[1], years, len(slots)), np.float32)
        for measured, cohorts in self._cohorts:
            full = at_every_age(measured.own, measured.changed)
            for born in cohorts:
                first, last, seen = max(-born, 0), min(years - born, ages + 1), min(years - born, ages)
                lived = np.arange(first, last)
                response = full[first:last] * self._survivors[born + lived, lived, None, None, None]
                rows = result[born + first : born + last]
                rows[:, :, born + first : born + seen] += response[:, :, first:seen]
                rows[:, :, 0] += response[:, :, measured.changed[0] : first].sum(axis=2) * self._lasted[slots]
                rows[:, :, -1] += response[:, :, seen:].sum(axis=2) * self._stays[slots]
        result *= self._scale[..., None, None]
        return result.reshape(-1, years * len(slots))

    def _across(self, response: FromAge, born: Array, step: Array) -> Array:
        ages, start = self._ages, response.changed[0]
        padded = np.vstack([step[0] * self._lasted, step, step[-1] * self._stays])
        seen = padded[np.clip(born[:, None] + np.arange(start, ages), -1, self._years) + 1]
        nearness = [np.interp(range(start, ages), response.changed, own) for own in np.eye(len(response.changed))]
        felt = (np.array(nearness, np.float32) @ seen).reshape(len(born), -1)[:, response.pairs]
        width = self._scale.shape[1]
        by_age = (felt @ response.across[:, start * width :]).reshape(len(born), -1, width)
        change = np.zeros_like(self._scale)
        for entry, own in zip(born, by_age, strict=True):
            lived = np.arange(max(-entry, 0), min(self._years - entry, ages + 1))
            change[entry + lived] += own[lived - start] * self._survivors[entry + lived, lived, None]
        return change

    def _sizes(self, response: Response, markets: Markets, sweep: Sweep) -> Array:
        """A sum responds in proportion to its size, which for schooling or an option's entrants may be next to none."""
        now = np.array([[totals.per_entrant(name) for name in markets.sums] for totals in sweep.totals])
        shares = ratio(now, (self._survivors @ response.usual).reshape(now.shape))
        for row, name in enumerate(markets.sums):
            own = shares[:, row]
            if name.startswith("entering/") or (name == "schooling" and Schooling.of(markets.scenario)):
                own[:] = np.fmin(own, 1)
            else:
                own[:] = np.where(own > 0, np.clip(own, 0.1, 3), 1) if GENERIC else 1
        return shares.reshape(self._years, -1)


import os

GENERIC = int(os.environ.get("GENERIC", 1))
