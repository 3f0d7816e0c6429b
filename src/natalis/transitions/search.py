"""The work on one path: on the half grid, which gives the start, on its own, and on the probes of its grid error."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator
from contextlib import suppress
from weakref import WeakKeyDictionary

from natalis.equilibrium.identity import identity
from natalis.equilibrium.ladder import halved, halving, probes, sizes
from natalis.errors import InputError, NoEquilibriumError
from natalis.household.backends import Backend
from natalis.household.space import Array
from natalis.scenario.schema import Scenario
from natalis.solution.grid_error import USABLE_RESIDUAL
from natalis.solution.solution import Solution
from natalis.solving.solve import attempt
from natalis.storage.checkpoint import Checkpoint
from natalis.transitions import solver
from natalis.transitions.grid_error import with_errors
from natalis.transitions.problem import Offset, Problem
from natalis.transitions.request import Request
from natalis.transitions.response import Response, along_path, on_balanced_path
from natalis.transitions.result import Transition
from natalis.transitions.solver import solve_path
from natalis.transitions.summary import all_figures, tabulate
from natalis.transitions.sweeps import Iterate, can_sketch, sketched, swept
from natalis.transitions.watch import HALF, PROBE, Watch

# Paths from one solution to one final economy, as all temporary changes are, share the costliest part of their work.
# A path that starts from a similar one shares it too, with what was last measured along a path.
_RESPONSES: WeakKeyDictionary[Solution, dict[Hashable, tuple[Hashable, Response]]] = WeakKeyDictionary()
_HALF_THE_CHANGE = 0.01  # the tolerance of such a path, which only gives a start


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
        self._latest: Response | None = None
        self._is_near = False
        self.offsets: dict[tuple[int, ...], Offset] = {}  # by grid

    def run(self, near: dict[tuple[int, ...], Offset], grid_error: bool) -> Transition:
        """`near` has the `offsets` of a similar path."""
        own, scenario, self._is_near = self.own, self.own.before.scenario, bool(near)
        half_grid, nearest = sizes(halved(scenario)), next(iter(near.values()), {})
        half = (
            self._rough(halved(scenario), near.get(half_grid, nearest), HALF)
            if grid_error and halving(scenario)[0] > 1
            else None
        )

        def start(grid: tuple[int, ...]) -> Offset:
            found = self.offsets.get(half_grid, near.get(grid, nearest))
            if half is None or grid not in near or half_grid not in near:
                return found
            shared = (label for label, x in near[grid].items() if label in found and len(x) == len(found[label]))
            return {**found, **{key: found[key] + near[grid][key] - near[half_grid][key] for key in shared}}

        last, residuals = self._solve(own, start(own.grid))
        result = tabulate(own.cohorts, last, residuals, self.request, own.notes, own.before)
        if grid_error and result.converged:
            trend = max([own.before._totals.prices.trend_growth, *result._arrays["economy/trend_growth"]], key=abs)
            grids = probes(scenario, float(trend)) if half else []
            coarser = [half, *(self._rough(grid, start(sizes(grid)), PROBE) for grid in grids)]
            result = with_errors(result, coarser, own.before._equilibrium, own.end)
        result._offsets = self.offsets
        return result

    def _rough(self, scenario: Scenario, offset: Offset, share: float) -> dict[str, Array] | None:
        """The figures on a coarser grid, if it has a path."""
        with suppress(NoEquilibriumError, InputError):
            problem = Problem(self.request, self._base_on(scenario), self.backend, self.own)
            last, _ = self._solve(problem, offset, share)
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

    def _solve(self, problem: Problem, offset: Offset, share: float | None = None) -> tuple[Iterate, list[float]]:
        cohorts, tick = problem.cohorts, self._tick
        self._watch = watch = Watch(self.checkpoint, self.say, self.request.tolerance, problem.grid, share)
        x = problem.start(offset) if watch.stored is None else problem.restored(watch.stored)
        # A sketch with nothing to build on is too rough to improve a start that is already good.
        is_cold = watch.stored is None and not offset
        first = sketched(cohorts, x, tick) if is_cold and can_sketch(cohorts) else swept(cohorts, x, tick)
        last, residuals = solve_path(cohorts, first, self._response, tick, watch)
        starts = self._other_starts(problem, bool(offset), share != PROBE and len(residuals) < solver.MOST_SWEEPS)
        while watch.stored is None and last.residual > max(USABLE_RESIDUAL, watch.goal(last.residual)):
            if (start := next(starts, None)) is None:
                break
            self._watch = watch
            fresh, later = solve_path(cohorts, swept(cohorts, start, tick), self._response, tick, watch)
            last = fresh if fresh.residual <= last.residual else swept(cohorts, last.x, tick)
            residuals += later
        self.offsets[problem.grid] = problem.offset(last.x)
        return last, residuals

    def _other_starts(self, problem: Problem, had_start: bool, by_half: bool) -> Iterator[Array]:
        """For a search that has failed."""
        if had_start:
            self.say("That start leads to no path: starting afresh")
            self._latest = self._latest and self._latest.balanced()
            yield problem.guess
        if by_half:
            self.say("No path yet: solving half the change first")
            self._latest = self._latest and self._latest.balanced()
            with suppress(NoEquilibriumError, InputError):
                half = Problem(self.request, problem.before, self.backend, by_half=True)
                self._watch = watch = Watch(Checkpoint(None, None), self.say, _HALF_THE_CHANGE, half.grid, None)
                first = swept(half.cohorts, half.guess, self._tick)
                last, _ = solve_path(half.cohorts, first, self._response, self._tick, watch)
                if last.residual <= _HALF_THE_CHANGE:
                    yield problem.start(half.offset(last.x))

    def _tick(self) -> None:
        self._watch.tick()

    def _response(self, along: Array | None) -> Response:
        self._latest = self._latest or self._balanced_response()
        if along is not None:
            self.say("Measuring how the path's own cohorts respond")
            self._latest = along_path(self._latest, self.own.markets, along, self.backend, self._tick)
            self._responses.update({layout: (end, self._latest) for layout, (end, _) in self._responses.items()})
        return self._latest

    def _balanced_response(self) -> Response:
        markets, request, kept = self.own.markets, self.request, self._responses
        layout = tuple(markets.sums), tuple(markets.labels), request.supply_keeps_pace, request.ages is None
        end = identity(self.own.end.scenario)
        if layout not in kept or (kept[layout][0] != end and not self._is_near):
            self.say("Measuring how a cohort responds")
            kept.clear()
            kept[layout] = end, on_balanced_path(self.own.end, markets, self.backend, self._tick)
        known = kept[layout][1]
        fits = known.measured_at is None or known.measured_at.shape == self.own.guess.shape
        return known if self._is_near and fits else known.balanced()
