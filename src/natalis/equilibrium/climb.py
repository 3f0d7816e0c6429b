"""One regime's equilibrium: search on a pilot grid, then climb to the scenario's grid with the pilot's Jacobian."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from natalis.equilibrium import failure
from natalis.equilibrium.continuation import continue_to, easier
from natalis.equilibrium.jacobians import Jacobian
from natalis.equilibrium.ladder import SMOOTH_TENURE, halved, pilot, probes, rungs, smoothed
from natalis.equilibrium.newton import Point, aim, approach, chase_root, find_root, relax
from natalis.equilibrium.outcome import Start
from natalis.equilibrium.system import System
from natalis.equilibrium.ties import split_ties
from natalis.household.prices import Prices
from natalis.household.space import Array
from natalis.markets.guess import cold_guess, usable
from natalis.scenario.schema import Scenario

NEAR = 1e-3  # close enough to start the next grid from
_JUMP = 0.02  # a stall below this may be at a jump of the gaps
_ELSEWHERE = 0.3  # a move of some coordinate by more may be to another equilibrium
_WORTH_CLIMBING = 0.05  # a finer grid may have the equilibrium that the pilot just lacks


class Climb(NamedTuple):
    system: System
    point: Point
    jacobian: Jacobian | None
    coarser: tuple[Point, ...]
    note: str = ""


class Climber:
    def __init__(
        self, scenario: Scenario, system: Callable[[Scenario], System], tolerance: float, half_tolerance: float | None
    ) -> None:
        self.scenario, self.system, self.tolerance = scenario, system, tolerance
        # By default, about a hundredth of the grid error that the half grid is there to measure.
        self.half_tolerance = half_tolerance or min(0.012 / scenario.grid.wealth_points, 1e-4)
        self.scout = system(pilot(scenario))
        self.ladder = [system(rung) for rung in rungs(scenario)]

    def from_guess(self, guess: Prices | None, start: Start | None) -> Climb:
        own = self.ladder[-1]
        if own.size == 0:
            return Climb(own, own(np.zeros(0)), None, (self.ladder[-2](np.zeros(0)),))
        point, jacobian, note = self.search(guess, start)
        if not point.residual < _WORTH_CLIMBING:
            return Climb(own, own(point.x), None, (), note)
        points: list[Point] = []
        below = [point] * (self.scout.scenario == halved(self.ladder[0].scenario))
        for system in self.ladder:
            x, earlier = aim(point, jacobian), [*below, *points][-2:-1]
            if earlier and max(earlier[0].residual, point.residual) <= NEAR:
                x += (x - aim(earlier[0], jacobian)) / 2  # the error is first order
            tolerance = self.tolerance if system is own else self.half_tolerance if system is self.ladder[-2] else NEAR
            point, jacobian = self._refine(system, x, jacobian, tolerance)
            points.append(point)
        return Climb(own, point, jacobian, tuple(points[:-1]), note)

    def from_neighbour(self, start: Start) -> Climb | None:
        """The half grid first. If the start has one too, their difference carries over to the full grid."""
        half, own = self.ladder[-2:]
        if own.size == 0 or start.regime != own.regime or not start.residual <= NEAR:
            return None
        x, alike = own.encode(usable(start.unknowns, own.model, start.scenario)), start.names == own.names
        alike = alike and not any(market.is_stale(start.unknowns, start.scenario) for market, _ in own.free)
        first = start.jacobian if alike and start.jacobian is not None else self.scout.jacobian(x)
        before = start.half if alike and start.half is not None and start.scenario.grid == self.scenario.grid else x
        rough, jacobian = self._refine(half, before, first, self.half_tolerance, patient=False)
        solved = rough.residual <= 2 * NEAR
        # Among several equilibria, the half grid may lack the one at which the start already stands.
        if not (solved and np.abs(rough.x - before).max() < _ELSEWHERE) and own(x).residual <= NEAR:
            jacobian = first
        elif solved:
            x = aim(rough, jacobian) + (x - before)
        else:
            return None
        point, jacobian = self._refine(own, x, jacobian, self.tolerance)
        return Climb(own, point, jacobian, (rough,)) if point.residual <= max(NEAR, self.tolerance) else None

    def search(self, guess: Prices | None, start: Start | None) -> tuple[Point, Jacobian, str]:
        """An equilibrium of the pilot: directly, and failing that by continuation."""
        scout, cold = self.scout, cold_guess(self.scout.model)
        point = scout(scout.encode(guess or cold))
        if point.totals is None and guess is not None and scout.starts_cold:
            point = scout(scout.encode(cold))
        point = relax(scout, point, 0.3, 10) if scout.is_large else approach(scout, point)
        point, jacobian = find_root(
            scout, point, scout.jacobian(point.x), tolerance=NEAR, passes=150, refreshes=[scout.jacobian] * 12
        )
        note = ""
        origins = [("the start", smoothed(start.scenario), guess or cold)] if start and start.residual <= NEAR else []
        for name, origin, unknowns in [*origins, ("an easier economy", easier(scout.scenario), guess or cold)]:
            if point.residual <= NEAR or point.totals is None:
                break
            reached, solved, updated = continue_to(scout, origin, unknowns, NEAR)
            if reached == 1 and solved is not None and updated is not None:
                return solved, updated, ""
            if solved is not None:
                note += failure.fold(name, reached, origin, scout.scenario)
        return point, jacobian, note

    def probe(self, climb: Climb) -> tuple[Point, ...] | None:
        """The further coarse solves that the grid error needs."""
        if not climb.coarser or climb.point.totals is None or not climb.point.residual <= 5 * NEAR:
            return None
        trend = climb.point.totals.prices.trend_growth
        x, systems = climb.coarser[-1].x, [self.system(grid) for grid in probes(self.scenario, trend)]
        if climb.jacobian is None:  # nothing to solve for
            return tuple(system(x) for system in systems)
        return tuple(self._refine(system, x, climb.jacobian, self.half_tolerance, False)[0] for system in systems)

    def _refine(
        self, system: System, x: Array, jacobian: Jacobian, tolerance: float, patient: bool = True
    ) -> tuple[Point, Jacobian]:
        system.split([])
        cheap, sensitivity = [self.scout.jacobian] * 3, system.scenario.housing.tenure_sensitivity
        smooth = sensitivity <= SMOOTH_TENURE
        goal = tolerance if smooth else max(tolerance, 2 * NEAR)
        first, sound = system(x), jacobian  # secants across a jump will spoil the other
        point, jacobian = find_root(system, first, jacobian, tolerance=goal, passes=40, refreshes=cheap, patience=9)
        if smooth and tolerance < point.residual <= _JUMP and (root := split_ties(system, point, sound, tolerance)):
            point, jacobian = root, sound
        if smooth and patient and point.totals is not None and point.residual > max(tolerance, 1e-5):
            own, sound = [system.jacobian] * 3, system.jacobian(point.x)  # the pilot's will not do
            point, jacobian = find_root(system, point, sound, tolerance=goal, passes=50, refreshes=own)
        if not smooth:
            passes = 60 if system is self.ladder[-1] else 8
            point = chase_root(system, point, jacobian, tolerance=tolerance, passes=passes)
        if sensitivity < np.inf and system is self.ladder[-1] and tolerance < point.residual <= 10 * NEAR:
            # Beside a kink or a jump, only a difference too small to cross it gives the slope.
            sharp = system.jacobian(point.x, 1e-8)
            point = chase_root(system, point, sharp, tolerance=tolerance, passes=12)
            if point.residual > tolerance:
                point = split_ties(system, point, sound, tolerance) or point
        system.rest()
        return point, jacobian
