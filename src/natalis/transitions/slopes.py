"""How the years' sums respond to the years' unknowns, at given cohort sizes.

A location's response to its own and the nation's unknowns is a matrix in years. That to other locations' comes mostly
through migration and is smooth in time, so it is never formed: each product goes through the cohorts instead.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from natalis.household.space import Array
from natalis.markets.college import EntryValues
from natalis.markets.economy import ratio
from natalis.scenario.optional import Schooling
from natalis.transitions.between_ages import at_every_age, nearness
from natalis.transitions.response import FromAge, Response, is_taken_apart
from natalis.transitions.sweeps import Iterate
from natalis.transitions.years import Markets

# Of the cohorts that a measured one stands in for, by year of entry, with the axes (year, sum × location). They start
# in a cohort's first year on the path, in which it is taken to be as old as the measured one at its start.
Sizes = dict[int, Array]


class Slopes:
    """`own` has the axes (year × sum × location, year × slot)."""

    def __init__(self, response: Response, markets: Markets, at: Iterate) -> None:
        self.slots, self.is_apart = response.slots, is_taken_apart(len(response.slots), markets.size)
        self._years, self._ages, self._width = markets.years, at.by_age.shape[1] - 1, at.by_age[0, 0].size
        self._maturity = markets.scenario.life.child_maturity
        self._stays = np.ones(markets.size, np.float32)  # which unknowns stay put after the last year
        for market, place in markets.free:
            self._stays[place] = not (at.sweep.final_values and isinstance(market, EntryValues))
        schools = Schooling.of(markets.scenario) is not None
        small = [name.startswith("entering/") or (schools and name == "schooling") for name in markets.sums]
        self._small = np.repeat(small, len(self.slots))
        surprised = self._surprised(response.by_start[1:], at) if self._ages > 1 else ()
        self._cohorts = [*surprised, *self._entering(response.by_entry, at)]
        # Cohorts that see the same years respond together.
        self._together = [(measured, _by_first_year(sizes)) for measured, sizes in self._cohorts]
        self.own = self._own()

    def __call__(self, step: Array) -> Array:
        """The change in the sums, with the axes (year, sum × location)."""
        step, places = step.astype(np.float32), len(self.slots)
        by_place = self.own.reshape(self._years, -1, places, self.own.shape[1]).swapaxes(1, 2)
        change = by_place @ step[:, self.slots].swapaxes(0, 1).reshape(places, -1, 1)
        change = change[..., 0].swapaxes(1, 2).reshape(self._years, -1)
        for measured, cohorts in self._together:
            if len(measured.pairs):
                across = self._across(measured, self._seen(measured, cohorts, step))
                for (first, sizes), own in zip(cohorts.items(), across, strict=True):
                    change[first : first + len(sizes)] += own[: len(sizes)] * sizes
        return change

    def by_age(self, step: Array) -> Array:
        """The same, with the axes (year, age, sum × location)."""
        step, places = step.astype(np.float32), len(self.slots)
        change = np.zeros((self._years, self._ages + 1, self._width), np.float32)
        for measured, cohorts in self._cohorts:
            full, seen = self._full(measured), self._seen(measured, cohorts, step)
            by_place = full.reshape(-1, places, full[0, 0].size).swapaxes(0, 1)
            own = by_place @ seen[:, :, self.slots].transpose(2, 1, 3, 0).reshape(places, -1, len(seen))
            by_cohort = own.T.reshape(len(seen), -1, self._width)
            if len(measured.pairs):
                by_cohort = by_cohort + self._across(measured, seen)
            for (born, sizes), lived in zip(cohorts.items(), by_cohort, strict=True):
                years = max(born, 0) + np.arange(len(sizes))
                change[years, years - born] += lived[: len(sizes)] * sizes
        return change

    def _surprised(self, stand_ins: list[FromAge], at: Iterate) -> Iterator[tuple[FromAge, Sizes]]:
        """Those surprised at the nearest ages stand in, year for year, as they had no more time to prepare."""
        starts = [own.changed[0] for own in stand_ins]
        usual = np.array(
            [np.pad(own.usual[start:], [(0, start), (0, 0)]) for own, start in zip(stand_ins, starts, strict=True)]
        )
        found: list[Sizes] = [{} for _ in starts]
        for age, near in enumerate(nearness(starts, self._ages).T, 1):
            sizes = self._sizes(at, -age, np.tensordot(near, usual, 1))
            for n in np.flatnonzero(near):
                found[n][-age] = near[n] * sizes[: self._ages + 1 - starts[n]]
        return zip(stand_ins, found, strict=True)

    def _entering(self, by_entry: dict[int, FromAge], at: Iterate) -> Iterator[tuple[FromAge, Sizes]]:
        for measured, shares in zip(by_entry.values(), nearness(list(by_entry), self._years).tolist(), strict=True):
            yield measured, {born: x * self._sizes(at, born, measured.usual) for born, x in enumerate(shares) if x}

    def _sizes(self, at: Iterate, born: int, usual: Array) -> Array:
        """A sum responds in proportion to its size, which for schooling or an option's entrants may be next to none."""
        years = np.arange(max(born, 0), min(self._years, born + self._ages + 1))
        alive, now = at.survivors[years, years - born, 0], at.by_age[years, years - born].reshape(len(years), -1)
        shares = ratio(now, alive * usual[: len(years)])
        shares = np.where(self._small, np.fmin(shares, 1), np.where(shares > 0, np.clip(shares, 0.01, 3), 1))
        return (alive * shares).astype(np.float32)

    def _full(self, measured: FromAge) -> Array:
        """Axes (year, sum × location, year, slot), from its start."""
        start = measured.changed[0]
        full = at_every_age(measured.own, measured.changed, self._maturity)[start:, :, start:]
        if measured.lasting is not None:
            sizes = np.abs(full)
            full += sizes * ((measured.lasting[start:] - full.sum(axis=2)) / sizes.sum(axis=2).clip(1e-20))[:, :, None]
        return full

    def _own(self) -> Array:
        years, slots = self._years, self.slots[0]
        result = np.zeros((years, self._width, years, len(slots)), np.float32)
        for measured, cohorts in self._together:
            full = self._full(measured)
            for first, sizes in cohorts.items():
                response, rows = full[: len(sizes)] * sizes[..., None, None], result[first : first + len(sizes)]
                rows[:, :, first : first + full.shape[2]] += response[:, :, : years - first]
                rows[:, :, -1] += response[:, :, years - first :].sum(axis=2) * self._stays[slots]
        return result.reshape(-1, years * len(slots))

    def _seen(self, measured: FromAge, cohorts: Sizes, step: Array) -> Array:
        """Axes (cohort, year, unknown)."""
        years = np.add.outer(np.maximum(list(cohorts), 0), np.arange(self._ages - measured.changed[0]))
        return np.vstack([step, step[-1] * self._stays])[np.minimum(years, self._years)]

    def _across(self, measured: FromAge, seen: Array) -> Array:
        """Axes (cohort, year, sum × location)."""
        start = measured.changed[0]
        felt = (nearness(measured.changed, self._ages) @ seen).reshape(len(seen), -1)[:, measured.pairs]
        return (felt @ measured.across[:, start * self._width :]).reshape(len(seen), -1, self._width)


def _by_first_year(cohorts: Sizes) -> Sizes:
    if min(cohorts) >= 0:
        return cohorts
    total = np.zeros_like(max(cohorts.values(), key=len))
    for sizes in cohorts.values():
        total[: len(sizes)] += sizes
    return {0: total}
