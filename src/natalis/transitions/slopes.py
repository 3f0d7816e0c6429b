"""How the years' sums respond to the years' unknowns, at given cohort sizes.

A location's response to its own and the nation's unknowns is a matrix in years. That to other locations' comes mostly
through migration and is smooth in time, so it is never formed: each product goes through the cohorts instead.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from natalis.household.space import Array
from natalis.markets.college import EntryValues
from natalis.markets.economy import ratio
from natalis.scenario.optional import Schooling
from natalis.transitions.cohorts import Sweep
from natalis.transitions.response import FromAge, Response, at_every_age, is_taken_apart
from natalis.transitions.years import Markets


class Slopes:
    """`own` has the axes (year × sum × location, year × slot)."""

    def __init__(self, response: Response, markets: Markets, sweep: Sweep, by_age: Array) -> None:
        self.slots, self.is_apart = response.slots, is_taken_apart(len(response.slots), markets.size)
        self._years, self._ages, self._width = markets.years, by_age.shape[1] - 1, by_age[0, 0].size
        # Which unknowns stay put after the last year. A cohort that stands in for an older one is surprised too early,
        # and so sees an asset's price stay put from then to year 0, where a jump would be a foreseen gain.
        self._stays, self._lasted = np.ones((2, markets.size), np.float32)
        for market, place in markets.free:
            self._stays[place] = not (sweep.final_values and isinstance(market, EntryValues))
            self._lasted[place] = market.is_asset
        survivors = np.array([totals.weights.event for totals in sweep.totals])
        self._cohorts = [
            (
                measured,
                {
                    born: share * self._sizes(measured, born, markets, survivors, by_age)
                    for born, share in shares.items()
                },
            )
            for measured, shares in self._stand_ins(response)
            if shares
        ]
        self.own = self._own()

    def __call__(self, step: Array) -> Array:
        """The change in the sums, with the axes (year, sum × location)."""
        step, places = step.astype(np.float32), len(self.slots)
        by_place = self.own.reshape(self._years, -1, places, self.own.shape[1]).swapaxes(1, 2)
        change = by_place @ step[:, self.slots].swapaxes(0, 1).reshape(places, -1, 1)
        change = change[..., 0].swapaxes(1, 2).reshape(self._years, -1)
        return change + sum(self._across(*own, step) for own in self._cohorts if len(own[0].pairs))

    def _stand_ins(self, response: Response) -> Iterator[tuple[FromAge, dict[int, float]]]:
        """Each measured cohort, and its share in the response of the cohorts that it stands for, by year of entry."""
        starts = [own.changed[0] for own in response.by_start]
        for measured, ages in zip(response.by_start[1:], pairwise([*starts[1:], self._ages]), strict=True):
            yield measured, {-age: 1.0 for age in range(*ages)}
        entries = list(response.by_entry)
        for measured, own in zip(response.by_entry.values(), np.eye(len(entries)), strict=True):
            yield (
                measured,
                {born: x for born, x in enumerate(np.interp(range(self._years), entries, own).tolist()) if x},
            )

    def _sizes(self, measured: FromAge, born: int, markets: Markets, survivors: Array, by_age: Array) -> Array:
        """By the ages that a cohort spends on the path. A sum responds in proportion to its size, which for schooling
        or an option's entrants may be next to none.
        """
        lived = np.arange(max(-born, 0), min(self._years - born, self._ages + 1))
        alive, now = survivors[born + lived, lived, None, None], by_age[born + lived, lived]
        shares = ratio(now, alive * measured.usual[lived].reshape(now.shape))
        schools = Schooling.of(markets.scenario) is not None
        small = np.array([name.startswith("entering/") or (schools and name == "schooling") for name in markets.sums])
        shares = np.where(small[:, None], np.fmin(shares, 1), np.where(shares > 0, np.clip(shares, 0.01, 3), 1))
        return (alive * shares).reshape(len(lived), -1).astype(np.float32)

    def _own(self) -> Array:
        years, ages, slots = self._years, self._ages, self.slots[0]
        result = np.zeros((years, self._width, years, len(slots)), np.float32)
        for measured, cohorts in self._cohorts:
            full = at_every_age(measured.own, measured.changed)
            for born, sizes in cohorts.items():
                first, seen = max(-born, 0), min(years - born, ages)
                response = full[first : first + len(sizes)] * sizes[..., None, None]
                rows = result[born + first : born + first + len(sizes)]
                rows[:, :, born + first : born + seen] += response[:, :, first:seen]
                rows[:, :, 0] += response[:, :, measured.changed[0] : first].sum(axis=2) * self._lasted[slots]
                rows[:, :, -1] += response[:, :, seen:].sum(axis=2) * self._stays[slots]
        return result.reshape(-1, years * len(slots))

    def _across(self, measured: FromAge, cohorts: dict[int, Array], step: Array) -> Array:
        start = measured.changed[0]
        ages, padded = np.arange(start, self._ages), np.vstack([step[0] * self._lasted, step, step[-1] * self._stays])
        seen = padded[np.clip(np.add.outer(list(cohorts), ages), -1, self._years) + 1]
        nearness = [np.interp(ages, measured.changed, own) for own in np.eye(len(measured.changed))]
        felt = (np.array(nearness, np.float32) @ seen).reshape(len(seen), -1)[:, measured.pairs]
        by_age = (felt @ measured.across[:, start * self._width :]).reshape(len(seen), -1, self._width)
        change = np.zeros((self._years, self._width), np.float32)
        for (born, sizes), own in zip(cohorts.items(), by_age, strict=True):
            change[max(born, 0) :][: len(sizes)] += own[max(-born, 0) - start :][: len(sizes)] * sizes
        return change
