"""A requested path on one grid, and its first guess."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from natalis.equilibrium.ladder import regrid, sizes
from natalis.errors import NoEquilibriumError
from natalis.household.backends import Backend
from natalis.household.space import Array
from natalis.markets.parameters import Parameters
from natalis.solution.solution import Solution
from natalis.transitions.cohorts import Cohorts, Origin
from natalis.transitions.ending import Ending
from natalis.transitions.request import Request
from natalis.transitions.schedule import halfway, models_by_year
from natalis.transitions.years import Markets, require_yearly

Offset = Mapping[str, Array]  # of a path from its first guess, by the label of each coordinate


class Problem:
    """`before` is the base on that grid, and `finer` the same problem on a finer one. `by_half` halves the change."""

    def __init__(
        self, request: Request, before: Solution, backend: Backend, finer: Problem | None = None, by_half: bool = False
    ) -> None:
        self.before, self.grid = before, sizes(before.scenario)
        other, pace = regrid(request.other, *self.grid), request.supply_keeps_pace
        models, self.notes = models_by_year(before._equilibrium, other, request.timing, request.timetable)
        models = halfway(before._equilibrium, models) if by_half else models
        self.ending: Ending = Ending(models[-1].scenario, before, pace, finer.ending if finer else None)
        origin = Origin(before._equilibrium, request.ages, backend)
        passed = [model.scenario for model in dict.fromkeys(models)]
        self.markets = Markets(Parameters(models, origin.before, pace), passed)
        require_yearly(origin.base.totals, self.markets)
        self.cohorts = Cohorts(self.markets, origin, self.ending, backend)
        self.end = (self.ending.solution or before)._equilibrium
        self.guess = self._first_guess()

    def offset(self, x: Array) -> Offset:
        return dict(zip(self.markets.labels, (x - self.guess).T, strict=True))

    def start(self, offset: Offset) -> Array:
        """The first guess, moved as far as the markets allow. The offset may be of a path of another length."""
        years = np.arange(self.markets.years)
        columns = [np.take(offset.get(label, [0.0]), years, mode="clip") for label in self.markets.labels]
        x = self.markets.admissible(self.guess + np.transpose(columns))
        return self.guess if self.markets.refusal(self.markets.at(x)) else x

    def restored(self, stored: list[list[float]]) -> Array:
        """A checkpoint's coordinates. Up to version 0.4.0 they had no vacancy, and a builder's price in logs."""
        x, places = np.array(stored), {market.unknown: place for market, place in self.markets.free}
        if x.shape != self.guess.shape:
            empty = places["vacancy"]
            x = np.insert(x, [empty.start] * (empty.stop - empty.start), 0.0, axis=1)
            x[:, places["price"]] = self.markets.markets[0].coordinate(np.exp(x[:, places["price"]].T)).T
        return x

    def _first_guess(self) -> Array:
        """From one balanced path to the other over two generations, and slowly enough for rents to stay positive."""
        markets, end = self.markets, self.end
        old, new = (markets.encode(markets.steady(each.unknowns)) for each in (self.before._equilibrium, end))
        for span in (50, 500, np.inf):
            unknowns = markets.decode(old + (new - old) * -np.expm1(-((np.arange(markets.years) / span) ** 2)))
            for market in markets.markets:
                unknowns = unknowns.replace(**market.start_path(unknowns, end.unknowns))
            if not markets.refusal(markets.at(x := markets.admissible(markets.encode(unknowns).T))):
                return x
        raise NoEquilibriumError("No path found: the change makes rents negative at the base's prices. Phase it in.")
