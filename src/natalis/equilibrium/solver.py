"""The outer solver: search on a pilot grid, then climb to the scenario's grid with the pilot's Jacobian."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from natalis.equilibrium import failure
from natalis.equilibrium.aggregates import Aggregates
from natalis.equilibrium.closures import BUILDING, IDLE, building_rate, first_regime
from natalis.equilibrium.continuation import continue_to, easier
from natalis.equilibrium.guess import cold_guess, idle_guess
from natalis.equilibrium.ladder import SMOOTH_TENURE, pilot, probes, rungs, smoothed
from natalis.equilibrium.newton import chase_root, find_root, relax
from natalis.equilibrium.system import Point, System
from natalis.equilibrium.unknowns import Unknowns
from natalis.errors import NoEquilibriumError
from natalis.household.backends import Backend
from natalis.household.space import Array
from natalis.scenario.schema import Scenario

_PILOT_TOLERANCE = 1e-3
_RUNG_TOLERANCE = 1e-4
_HALF_TOLERANCE = 1e-5  # far below any grid error that the half grid is to measure


class Pass(NamedTuple):
    wealth_points: int
    steps_per_year: int
    residual: float


@dataclass(frozen=True)
class Equilibrium:
    """Where the solver stopped. `problem` says why that is no equilibrium, and is empty if it is one."""

    totals: Aggregates
    entry_value: Array
    regime: str
    held: tuple[str, ...]
    residual: float
    tolerance: float
    backend: str
    problem: str
    history: tuple[Pass, ...]
    # What speeds up the next solve nearby. A solution read from a file has neither.
    jacobian: Array | None = field(default=None, repr=False)
    coarser: tuple[Point, ...] = field(default=(), repr=False)
    probes: tuple[Point, ...] | None = field(default=None, repr=False)  # of ladder.probes, if they were asked for

    @property
    def scenario(self) -> Scenario:
        return self.totals.model.scenario

    @property
    def converged(self) -> bool:
        return bool(self.residual <= self.tolerance) and not self.problem


class Climb(NamedTuple):
    """The result in one regime."""

    system: System
    point: Point
    jacobian: Array | None
    coarser: tuple[Point, ...]
    note: str = ""


class Solver:
    def __init__(
        self,
        scenario: Scenario,
        backend: Backend,
        tolerance: float,
        held: Mapping[str, Any],
        progress: Callable[[Pass], None] | None = None,
    ) -> None:
        self.scenario, self.backend, self.tolerance, self.held = scenario, backend, tolerance, held
        self.progress = progress
        self.history: list[Pass] = []

    def solve(self, start: Equilibrium | None = None, guess: Unknowns | None = None) -> Equilibrium:
        scenario, regime = self.scenario, first_regime(self.scenario)
        may_idle = regime == BUILDING and not {"price", "population_growth"} & set(self.held)
        if may_idle and (problem := failure.fixed_growth_too_low(scenario)):
            raise NoEquilibriumError(problem)
        may_idle = may_idle and scenario.growth.population_growth is None
        has_stock = all(place.inherited_stock is not None for place in scenario.locations.values())

        if start is not None and start.totals.unknowns.pension == 0 < scenario.income.payroll_tax:
            start = None  # the pension is solved in logs, so a start without one is no start
        if may_idle and has_stock and start is not None and start.regime == IDLE:
            climb = self._climb(IDLE, start, start.totals.unknowns)
            if self._cleared(climb):
                return self._result(climb)
        climb = self._climb(regime, start, guess or (start.totals.unknowns if start else None))
        totals = climb.point.totals
        if not may_idle or totals is None or building_rate(scenario, totals.unknowns.population_growth) >= 0:
            return self._result(climb)
        if not has_stock:
            return self._result(climb, failure.stock_needed(totals) if self._cleared(climb) else "")
        idle = self._climb(IDLE, None, idle_guess(totals))
        if self._cleared(idle):
            return self._result(idle)
        problem = failure.no_price_is_low_enough(totals, self._growth_at_discounts(totals.unknowns))
        return self._result(climb, problem) if problem and self._cleared(climb) else self._result(idle)

    def probed(self, equilibrium: Equilibrium) -> Equilibrium:
        """The same, with the further coarse solves that its grid error needs."""
        if not equilibrium.coarser or not equilibrium.residual < _PILOT_TOLERANCE:
            return equilibrium
        trend = self.scenario.growth.trend_growth(equilibrium.totals.unknowns.population_growth)
        x, jacobian, points = equilibrium.coarser[-1].x, equilibrium.jacobian, []
        for grid in probes(self.scenario, trend):
            system, scout = (self._system(each, equilibrium.regime) for each in (grid, pilot(grid)))
            if jacobian is None:  # nothing to solve for
                points.append(system(x))
            else:
                points.append(self._refine(system, scout, x, jacobian, _HALF_TOLERANCE, patient=False)[0])
        return replace(equilibrium, probes=tuple(points), history=tuple(self.history))

    def _system(self, scenario: Scenario, regime: str) -> System:
        return System(scenario, regime, self.held, self.backend, self._note_pass)

    def _note_pass(self, system: System, point: Point) -> None:
        self.history.append(
            Pass(system.scenario.grid.wealth_points, system.scenario.grid.steps_per_year, point.residual)
        )
        if self.progress:
            self.progress(self.history[-1])

    def _cleared(self, climb: Climb) -> bool:
        return climb.point.residual <= self.tolerance

    def _climb(self, regime: str, start: Equilibrium | None, guess: Unknowns | None) -> Climb:
        scout = self._system(pilot(self.scenario), regime)
        ladder = [self._system(rung, regime) for rung in rungs(self.scenario)]
        if scout.size == 0:
            half, own = (system(np.zeros(0)) for system in ladder[-2:])
            return Climb(ladder[-1], own, None, (half,))
        if start is not None and start.regime == regime and start.converged:
            climb = self._from_neighbour(scout, ladder[-2:], start)
            if self._cleared(climb) or climb.point.residual < _PILOT_TOLERANCE:
                return climb

        point, jacobian, note = self._search(scout, start, guess)
        if point.residual > _PILOT_TOLERANCE and not self._worth_climbing(point):
            return Climb(ladder[-1], ladder[-1](point.x), None, (), note)
        points: list[Point] = []
        for system in ladder:
            x = point.x
            if len(points) >= 2 and max(points[-2].residual, point.residual) <= _PILOT_TOLERANCE:
                x = _aim(points[-1], jacobian) * 1.5 - _aim(points[-2], jacobian) * 0.5  # the error is first order
            tolerance = {len(ladder) - 1: self.tolerance, len(ladder) - 2: _HALF_TOLERANCE}.get(len(points))
            point, jacobian = self._refine(system, scout, x, jacobian, tolerance or _RUNG_TOLERANCE)
            points.append(point)
        return Climb(ladder[-1], point, jacobian, tuple(points[:-1]), note)

    def _worth_climbing(self, point: Point) -> bool:
        """Whether the pilot came so near that a finer grid may have the equilibrium that it lacks."""
        return point.residual < 0.05

    def _search(self, scout: System, start: Equilibrium | None, guess: Unknowns | None) -> tuple[Point, Array, str]:
        """An equilibrium of the pilot: directly, and failing that by continuation."""
        cold = cold_guess(scout.model)
        point = scout(scout.encode(guess or cold))
        if point.totals is None and guess is not None and scout.regime != IDLE:
            point = scout(scout.encode(cold))
        point = relax(scout, point, 3)
        point, jacobian = find_root(
            scout,
            point,
            scout.jacobian(point.x),
            tolerance=_PILOT_TOLERANCE,
            passes=150,
            refreshes=[scout.jacobian] * 12,
        )
        note = ""
        origins = [("the start", smoothed(start.scenario), start.totals.unknowns)] if start and start.converged else []
        for name, origin, unknowns in [*origins, ("an easier economy", easier(scout.scenario), guess or cold)]:
            if point.residual <= _PILOT_TOLERANCE or point.totals is None:
                break
            reached, solved, updated = continue_to(scout, origin, unknowns, _PILOT_TOLERANCE)
            if reached == 1 and solved is not None and updated is not None:
                return solved, updated, ""
            if solved is not None:
                note += failure.fold(name, reached, origin, scout.scenario)
        return point, jacobian, note

    def _from_neighbour(self, scout: System, ladder: list[System], start: Equilibrium) -> Climb:
        """The half grid first. If the start has one too, their difference carries over to the full grid."""
        half, own = ladder
        x = own.encode(start.totals.unknowns)
        jacobian = start.jacobian
        if jacobian is None or jacobian.shape != (own.size,) * 2 or start.held != tuple(self.held):
            jacobian = scout.jacobian(x)
        same_grid = start.scenario.grid == self.scenario.grid and start.coarser and len(start.coarser[-1].x) == len(x)
        before = _aim(start.coarser[-1], jacobian) if same_grid else x
        rough, jacobian = self._refine(half, scout, before, jacobian, _HALF_TOLERANCE, patient=False)
        if rough.residual > _PILOT_TOLERANCE:
            return Climb(own, replace(rough, residual=np.inf), None, ())
        x = _aim(rough, jacobian) + (x - before)
        return Climb(own, *self._refine(own, scout, x, jacobian, self.tolerance), (rough,))

    def _refine(
        self, system: System, scout: System, x: Array, jacobian: Array, tolerance: float, patient: bool = True
    ) -> tuple[Point, Array]:
        refreshes = [scout.jacobian, system.jacobian, system.jacobian] if patient else [scout.jacobian] * 3
        sensitivity = system.scenario.housing.tenure_sensitivity
        if sensitivity <= SMOOTH_TENURE:
            return find_root(system, system(x), jacobian, tolerance=tolerance, passes=50, refreshes=refreshes)
        point, jacobian = find_root(
            system, system(x), jacobian, tolerance=max(tolerance, 2e-3), passes=25, refreshes=[scout.jacobian] * 2
        )
        point = chase_root(
            system, point, jacobian, tolerance=tolerance, passes=60 if tolerance == self.tolerance else 8
        )
        if sensitivity < np.inf and point.residual > tolerance == self.tolerance:
            sharp = [lambda x: system.jacobian(x, 1e-7)] * 4
            point, _ = find_root(system, point, jacobian, tolerance=tolerance, passes=50, refreshes=sharp)
        return point, jacobian

    def _growth_at_discounts(self, at_cost: Unknowns) -> dict[float, float]:
        """Population growth on the pilot grid, with every price held at a share of its cost."""
        growth, guess = {}, at_cost
        for share in (0.5, 0.1, 0.01, 0.001):
            held = {**self.held, "price": share * at_cost.price}
            scout = System(pilot(self.scenario), BUILDING, held, self.backend, self._note_pass)
            x = scout.encode(guess)
            point, _ = find_root(
                scout,
                scout(x),
                scout.jacobian(x),
                tolerance=_PILOT_TOLERANCE,
                passes=40,
                refreshes=[scout.jacobian] * 3,
            )
            if point.totals is not None and point.residual <= _PILOT_TOLERANCE:
                guess = point.totals.unknowns
                growth[share] = guess.population_growth
        return growth

    def _result(self, climb: Climb, problem: str = "") -> Equilibrium:
        system, point = climb.system, climb.point
        if point.totals is None or point.entry_value is None:
            raise NoEquilibriumError(failure.undefined(system, point))
        if not problem and not self._cleared(climb):
            problem = failure.uncleared(system, point.totals, self.tolerance) + climb.note
        return Equilibrium(
            *(point.totals, point.entry_value, system.regime, tuple(self.held), point.residual, self.tolerance),
            *(self.backend.name, problem, tuple(self.history), climb.jacobian, climb.coarser),
        )


def _aim(point: Point, jacobian: Array) -> Array:
    """Where one more Newton step would land, if the point is near a root."""
    if not point.residual <= _PILOT_TOLERANCE:
        return point.x
    return point.x - np.clip(np.linalg.lstsq(jacobian, point.push)[0], -0.01, 0.01)
