"""The work on one path: on the half grid, which gives the start, on its own, and on the probes of its grid error."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from contextlib import suppress
from weakref import WeakKeyDictionary

from natalis.equilibrium.identity import identity
from natalis.equilibrium.ladder import halved, probes, sizes
from natalis.errors import InputError, NoEquilibriumError
from natalis.household.backends import Backend
from natalis.household.space import Array
from natalis.scenario.schema import Scenario
from natalis.solution.grid_error import USABLE_RESIDUAL
from natalis.solution.solution import Solution
from natalis.solving.solve import attempt
from natalis.storage.checkpoint import Checkpoint
from natalis.transitions.grid_error import with_errors
from natalis.transitions.problem import Offset, Problem
from natalis.transitions.request import Request
from natalis.transitions.response import Response, along_path, on_balanced_path
from natalis.transitions.result import Transition
from natalis.transitions.solver import Iterate, solve_path, swept
from natalis.transitions.summary import all_figures, tabulate

# Paths from one solution to one final economy, as all temporary changes are, share the costliest part of their work.
# So does a path that starts from a similar one.
_RESPONSES: WeakKeyDictionary[Solution, dict[Hashable, tuple[Hashable, Response]]] = WeakKeyDictionary()
# A coarser path has to resolve only its distance from the next, so it stops at these shares of its first residual.
_HALF, _PROBE = 3e-3, 0.3


class Search:
    def __init__(
        self,
        request: Request,
        before: Solution,
        given: Solution | None,
        backend: Backend,
        checkpoint: Checkpoint,
        say: Callable[[str], None],
    ) -> None:
        self.request, self.backend, self.checkpoint, self.say = request, backend, checkpoint, say
        self.own = Problem(request, before, backend)
        self._responses = _RESPONSES.setdefault(given, {}) if given else {}
        self._doing, self._solves = "", 0
        self._latest: Response | None = None
        self._is_near = False
        self.offsets: dict[tuple[int, ...], Offset] = {}  # by grid

    def run(self, near: dict[tuple[int, ...], Offset], grid_error: bool) -> Transition:
        """`near` has the `offsets` of a similar path."""
        own, scenario, self._is_near = self.own, self.own.before.scenario, bool(near)
        half_grid, nearest = sizes(halved(scenario)), next(iter(near.values()), {})
        half = self._rough(halved(scenario), near.get(half_grid, nearest), _HALF) if grid_error else None

        def start(grid: tuple[int, ...]) -> Offset:
            found = self.offsets.get(half_grid, near.get(grid, nearest))
            if half is None or grid not in near or half_grid not in near:
                return found
            shared = (label for label, x in near[grid].items() if label in found and len(x) == len(found[label]))
            return {**found, **{key: found[key] + near[grid][key] - near[half_grid][key] for key in shared}}

        last, residuals = self._solve(own, start(own.grid), "x", lambda seen: seen[-1] <= self.request.tolerance)
        result = tabulate(own.cohorts, last, residuals, self.request, own.notes, own.before)
        if grid_error and result.converged:
            trend = max([own.before._totals.prices.trend_growth, *result._arrays["economy/trend_growth"]], key=abs)
            grids = probes(scenario, float(trend)) if half else []
            coarser = [half, *(self._rough(grid, start(sizes(grid)), _PROBE) for grid in grids)]
            result = with_errors(result, coarser, own.before._equilibrium, own.end)
        result._offsets = self.offsets
        return result

    def _rough(self, scenario: Scenario, offset: Offset, share: float) -> dict[str, Array] | None:
        """The figures on a coarser grid, if it has a path."""
        name = "{} x {} x {}".format(*sizes(scenario))

        def enough(seen: list[float]) -> bool:
            if f"goal {name}" not in self.checkpoint.done:
                self.checkpoint.keep(f"goal {name}", min(share * seen[0], 1e-4 if share == _HALF else 1e-3))
            stuck = len(seen) > 3 and seen[-1] <= USABLE_RESIDUAL and min(seen[-3:]) > min(seen[:-3]) / 2
            return stuck or seen[-1] <= max(self.checkpoint.done[f"goal {name}"], min(self.request.tolerance, 1e-3))

        with suppress(NoEquilibriumError, InputError):
            problem = Problem(self.request, self._base_on(scenario), self.backend, self.own)
            last, _ = self._solve(problem, offset, name, enough)
            if last.residual <= USABLE_RESIDUAL:
                return all_figures(problem.cohorts, last)
            del self.offsets[problem.grid]
        return None

    def _base_on(self, scenario: Scenario) -> Solution:
        self.say("Solving the balanced paths on a coarser grid")
        try:
            return attempt(
                scenario, self.own.before, tolerance=self.own.before._equilibrium.tolerance, grid_error=False
            )
        except NoEquilibriumError as error:
            if isinstance(error.solution, Solution) and error.solution.residual <= USABLE_RESIDUAL:
                return error.solution
            raise

    def _solve(
        self, problem: Problem, offset: Offset, name: str, enough: Callable[[list[float]], bool]
    ) -> tuple[Iterate, list[float]]:
        sweep = "Sweep" if problem is self.own else f"On the {name} grid, sweep"

        earlier: list[float] = []

        def noted(x: Array, residuals: list[float]) -> bool:
            if residuals[-1] == min(earlier + residuals):
                self.checkpoint.keep(name, x.tolist())
            self.say(f"{sweep} {len(residuals)}: residual {residuals[-1]:.1e}")
            self._doing, self._solves = f"{sweep} {len(residuals) + 1}", 0
            return enough(residuals)

        self._doing, self._solves, stored = f"{sweep} 1", 0, self.checkpoint.done.get(name)
        x = problem.start(offset) if stored is None else problem.restored(stored)
        last, residuals = solve_path(problem.cohorts, x, self._response, self._tick, noted)
        if stored is None and offset and last.residual > USABLE_RESIDUAL and not enough(residuals):
            self.say("That start leads to no path: starting afresh")
            earlier, self._latest = residuals, None
            fresh, residuals = solve_path(problem.cohorts, problem.guess, self._response, self._tick, noted)
            last = fresh if fresh.residual <= last.residual else swept(problem.cohorts, last.x, self._tick)
            residuals = earlier + residuals
        self.offsets[problem.grid] = problem.offset(last.x)
        return last, residuals

    def _tick(self) -> None:
        self._solves += 1
        if self._solves % 50 == 0:
            self.say(f"{self._doing}: {self._solves} lives solved")

    def _response(self, along: Array | None) -> Response:
        self._latest = self._latest or self._balanced_response()
        if along is not None:
            self.say("Measuring how the path's own cohorts respond")
            self._latest = along_path(self._latest, self.own.markets, along, self.backend, self._tick)
        return self._latest

    def _balanced_response(self) -> Response:
        markets, request, kept = self.own.markets, self.request, self._responses
        layout = tuple(markets.sums), tuple(markets.labels), request.supply_keeps_pace, request.ages is None
        end = identity(self.own.end.scenario)
        if layout not in kept or (kept[layout][0] != end and not self._is_near):
            self.say("Measuring how a cohort responds")
            kept.clear()
            kept[layout] = end, on_balanced_path(self.own.end, markets, self.backend, self._tick)
        return kept[layout][1]
