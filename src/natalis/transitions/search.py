"""The work on one path: on the half grid, which gives the start, on its own, and on the probes of its grid error."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import NamedTuple

from natalis.equilibrium.ladder import halved, halving, probes, sizes
from natalis.errors import InputError, NoEquilibriumError
from natalis.household.space import Array
from natalis.scenario.schema import Scenario
from natalis.solution.grid_error import USABLE_RESIDUAL
from natalis.solution.solution import Solution
from natalis.solving.solve import attempt
from natalis.storage.checkpoint import Checkpoint
from natalis.transitions.grid_error import with_errors
from natalis.transitions.guide import Guide
from natalis.transitions.problem import Offset, Problem
from natalis.transitions.request import Request
from natalis.transitions.result import Transition
from natalis.transitions.sketches import can_sketch, sketched
from natalis.transitions.solver import solve_path, solve_sampled
from natalis.transitions.summary import all_figures, tabulate
from natalis.transitions.sweeps import Iterate, swept
from natalis.transitions.watch import HALF, PROBE, Watch

_HALF_THE_CHANGE = 0.01  # the tolerance of such a path, which only gives a start


class _Coarser(NamedTuple):
    last: Iterate
    figures: dict[str, Array]


class Search:
    """`near` has the `offsets` of a similar path."""

    def __init__(
        self,
        own: Problem,
        request: Request,
        given: Solution | None,
        near: dict[tuple[int, ...], Offset],
        checkpoint: Checkpoint,
        say: Callable[[str], None],
    ) -> None:
        self.own, self.request, self.near, self.checkpoint, self.say = own, request, near, checkpoint, say
        self.backend = own.cohorts.backend
        self.offsets: dict[tuple[int, ...], Offset] = {}  # by grid
        self._guide = Guide(own, request, given, bool(near))
        self._half: _Coarser | None = None

    def run(self, grid_error: bool) -> Transition:
        own, scenario = self.own, self.own.before.scenario
        if grid_error and halving(scenario)[0] > 1:
            self._half = self._coarser(halved(scenario))
        last, residuals = self._solve(own, None)
        result = tabulate(own.cohorts, last, residuals, self.request, own.notes, own.before)
        if grid_error and result.converged:
            trend = max([own.before._totals.prices.trend_growth, *result._arrays["economy/trend_growth"]], key=abs)
            grids = probes(scenario, float(trend)) if self._half else []
            coarser = [self._half, *(self._coarser(grid) for grid in grids)]
            figures = [each.figures if each else None for each in coarser]
            result = with_errors(result, figures, own.before._equilibrium, own.end)
        result._offsets = self.offsets
        return result

    def _start(self, grid: tuple[int, ...]) -> Offset:
        """The half grid's path, moved by as much as a similar path moved from that grid to this."""
        near, half_grid = self.near, sizes(halved(self.own.before.scenario))
        found = self.offsets.get(half_grid, near.get(grid, next(iter(near.values()), {})))
        if self._half is None or grid not in near or half_grid not in near:
            return found
        shared = (label for label, x in near[grid].items() if label in found and len(x) == len(found[label]))
        return {**found, **{key: found[key] + near[grid][key] - near[half_grid][key] for key in shared}}

    def _coarser(self, scenario: Scenario) -> _Coarser | None:
        """The half grid's path, and after that a probe's. None if that grid has no path."""
        with suppress(NoEquilibriumError, InputError):
            problem = Problem(self.request, self._base_on(scenario), self.backend, self.own)
            last = self._probe(problem, self._half.last) if self._half else self._solve(problem, HALF)[0]
            if last.residual <= USABLE_RESIDUAL:
                return _Coarser(last, all_figures(problem.cohorts, last))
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

    def _probe(self, problem: Problem, half: Iterate) -> Iterate:
        """It is left with the half grid's own gaps, which so cancel in the difference between the two."""
        problem.markets.aim, watch = half.gaps, self._watch(problem, PROBE)
        if can_sketch(problem.cohorts) and watch.stored is None:
            x = problem.start(self.offsets[sizes(halved(self.own.before.scenario))])
            if last := solve_sampled(problem.cohorts, x, half.sweep, self._guide, watch):
                return last
        return self._solve(problem, PROBE)[0]

    def _solve(self, problem: Problem, share: float | None) -> tuple[Iterate, list[float]]:
        cohorts, watch, offset = problem.cohorts, self._watch(problem, share), self._start(problem.grid)
        last, residuals, stalled = solve_path(cohorts, self._first(problem, offset, watch), self._guide, watch)
        starts = self._other_starts(problem, bool(offset), stalled and share != PROBE)
        while watch.stored is None and last.residual > max(USABLE_RESIDUAL, watch.goal(last.residual)):
            if (start := next(starts, None)) is None:
                break
            fresh, later, _ = solve_path(cohorts, swept(cohorts, start, watch.tick), self._guide, watch)
            last = fresh if fresh.residual <= last.residual else swept(cohorts, last.x, watch.tick)
            residuals += later
        self.offsets[problem.grid] = problem.offset(last.x)
        return last, residuals

    def _watch(self, problem: Problem, share: float | None) -> Watch:
        return Watch(self.checkpoint, self.say, self.request.tolerance, problem.grid, share)

    def _first(self, problem: Problem, offset: Offset, watch: Watch) -> Iterate:
        cohorts = problem.cohorts
        if watch.stored is not None:
            return swept(cohorts, problem.restored(watch.stored), watch.tick)
        x = problem.start(offset)
        if can_sketch(cohorts) and self._half and problem.grid not in self.near:
            return sketched(cohorts, x, watch.tick, self._half.last.per_survivor(), closely=True)
        # A sketch with nothing to build on is too rough to improve a start that is already good.
        return (sketched if can_sketch(cohorts) and not offset else swept)(cohorts, x, watch.tick)

    def _other_starts(self, problem: Problem, had_start: bool, by_half: bool) -> Iterator[Array]:
        """For a search that has failed."""
        if had_start:
            self.say("That start leads to no path: starting afresh")
            self._guide.start_afresh()
            yield problem.guess
        if by_half:
            self.say("No path yet: solving half the change first")
            self._guide.start_afresh()
            with suppress(NoEquilibriumError, InputError):
                half = Problem(self.request, problem.before, self.backend, by_half=True)
                watch = Watch(Checkpoint(None, None), self.say, _HALF_THE_CHANGE, half.grid, None)
                last = solve_path(half.cohorts, swept(half.cohorts, half.guess, watch.tick), self._guide, watch).best
                if last.residual <= _HALF_THE_CHANGE:
                    yield problem.start(half.offset(last.x))
