"""What steers the search for one path on all of its grids: households' responses, their slopes, a preconditioner."""

from __future__ import annotations

from collections.abc import Hashable
from weakref import WeakKeyDictionary

import numpy as np

from natalis.equilibrium.identity import identity
from natalis.household.space import Array
from natalis.solution.solution import Solution
from natalis.transitions.linear import Steps
from natalis.transitions.problem import Problem
from natalis.transitions.request import Request
from natalis.transitions.response import Response, along_path, on_balanced_path
from natalis.transitions.slopes import Slopes
from natalis.transitions.sweeps import Iterate
from natalis.transitions.watch import Watch
from natalis.transitions.years import Markets

# Paths from one solution to one final economy, as all temporary changes are, share the costliest part of their work.
# A path that starts from a similar one shares it too, with what was last measured along a path.
_RESPONSES: WeakKeyDictionary[Solution, dict[Hashable, tuple[Hashable, Response]]] = WeakKeyDictionary()
_SAME_SLOPES, _SAME_RESPONSE = 0.05, 0.15  # within these distances


class Guide:
    """`given` is the solution that the user gave as the base, and `is_near` whether a similar path gives the start."""

    def __init__(self, own: Problem, request: Request, given: Solution | None, is_near: bool) -> None:
        self._own, self._is_near, self.steps = own, is_near, Steps()
        self._kept = _RESPONSES.setdefault(given, {}) if given else {}
        self._layout = (
            tuple(own.markets.sums),
            tuple(own.markets.labels),
            request.supply_keeps_pace,
            request.ages is None,
        )
        self._latest: Response | None = None
        self._slopes: Slopes | None = None
        self._sloped_on, self._sloped_at = own.markets, np.zeros(0)

    def slopes_at(self, now: Iterate, markets: Markets, watch: Watch) -> Slopes:
        # The same path on another grid has other coordinates, and much the same slopes.
        if (
            self._slopes
            and markets is not self._sloped_on
            and markets.distance(now.x, self._sloped_at) < _SAME_RESPONSE
        ):
            self._sloped_on, self._sloped_at = markets, now.x
        if self._slopes is None or np.abs(now.x - self._sloped_at).max() > _SAME_SLOPES:
            self._slopes = None  # to free their memory first
            self._slopes = Slopes(self._response(watch), markets, now)
            self._sloped_on, self._sloped_at = markets, now.x
        return self._slopes

    def has_strayed(self, x: Array, watch: Watch) -> bool:
        """From where the responses were measured."""
        before = self._response(watch).measured_at
        return before is None or self._own.markets.distance(x, before) > _SAME_RESPONSE

    def measure_along(self, x: Array, watch: Watch) -> None:
        known, self._slopes = self._response(watch), None
        watch.say("Measuring how the path's own cohorts respond")
        self._latest = along_path(known, self._own.markets, x, self._own.cohorts.backend, watch.tick)
        self._kept.update({layout: (end, self._latest) for layout, (end, _) in self._kept.items()})

    def start_afresh(self) -> None:
        """Forget what a failed search measured."""
        self._latest, self._slopes, self.steps = self._latest and self._latest.balanced(), None, Steps()

    def _response(self, watch: Watch) -> Response:
        self._latest = self._latest or self._first_response(watch)
        return self._latest

    def _first_response(self, watch: Watch) -> Response:
        own, kept, layout, end = self._own, self._kept, self._layout, identity(self._own.end.scenario)
        if layout not in kept or (kept[layout][0] != end and not self._is_near):
            watch.say("Measuring how a cohort responds")
            kept.clear()
            kept[layout] = end, on_balanced_path(own.end, own.markets, own.cohorts.backend, watch.tick)
        known = kept[layout][1]
        fits = known.measured_at is None or known.measured_at.shape == own.guess.shape
        return known if self._is_near and fits else known.balanced()
