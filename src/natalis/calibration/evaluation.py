"""The moments as a function of the free parameters on one grid, with their derivatives."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from natalis.calibration.inversion import Inverting
from natalis.calibration.moments import UndefinedMomentError
from natalis.calibration.targets import Targets
from natalis.equilibrium import failure
from natalis.equilibrium.climb import Climber
from natalis.equilibrium.jacobians import Jacobian
from natalis.equilibrium.ladder import pilot
from natalis.equilibrium.newton import Point, find_root, relax
from natalis.equilibrium.outcome import Equilibrium, Start
from natalis.equilibrium.solver import Solver
from natalis.equilibrium.system import System
from natalis.errors import InputError, NoEquilibriumError
from natalis.household.backends import Backend
from natalis.household.engines import make_backend
from natalis.household.model import Model, Tie
from natalis.household.prices import Prices
from natalis.household.space import Array
from natalis.markets.aggregates import Aggregates
from natalis.markets.closure import BUILDING
from natalis.markets.college import EntryValues
from natalis.markets.construction import building_rate
from natalis.markets.guess import cold_guess
from natalis.markets.parameters import Parameters
from natalis.scenario.schema import Scenario
from natalis.solution.solution import Solution

_STEP = 0.01  # a shorter one would take a jump or a kink of the discrete scheme for a slope
_GOAL, _ENOUGH = 1e-7, 2e-5  # a root may fall in a tiny jump, which matters to no moment
_ENOUGH_FOR_A_PLACE = 1e-3  # one location's data jump by more, and move the nation's moments by far less


@dataclass(frozen=True)
class Solved:
    """An equilibrium, with the fundamentals that an inversion recovered already in its scenario."""

    start: Start
    x: Array
    push: Array
    moments: Array
    ties: tuple[Tie, ...]

    @property
    def in_a_jump(self) -> bool:
        """Whether markets clear only as nearly as a jump of the discrete scheme lets them."""
        return self.start.residual > _GOAL

    def coordinates(self, system: System) -> Array:
        """Of these unknowns in a system nearby. Children's values count in a unit that follows its productivity."""
        x = self.x.copy()
        for market, place in system.free:
            if isinstance(market, EntryValues):
                x[place] = market.encode(self.start.unknowns).ravel()
        return x


def evaluate(scenario: Scenario, targets: Targets, near: Solved | None, goal: float = _GOAL) -> Solved:
    """Raises NoEquilibriumError rather than give moments of anything but an equilibrium."""
    with make_backend("fast") as backend:
        point, jacobian = None, None
        if near is not None and near.start.jacobian is not None:
            system = _system(scenario, targets, near.start.regime, backend)
            if system.names == near.start.names:
                first = system(near.coordinates(system))
                point, jacobian = find_root(
                    system, first, near.start.jacobian, tolerance=goal, passes=25, refreshes=[], patience=5
                )
        enough = goal if goal != _GOAL else _ENOUGH_FOR_A_PLACE if targets.observed else _ENOUGH
        if point is None or not point.residual <= enough or _unbuilds(system, point):
            system, point, jacobian = _from_afar(scenario, targets, near, goal, backend)
        assert point.totals is not None
        moments = _measure(system, point, targets)
    solved = system.inverted(point) if isinstance(system, Inverting) else scenario
    start = Start(solved, system.decode(point.x), system.regime, point.residual, system.names, jacobian)
    return Solved(start, point.x, point.push, moments, system.model.ties)


def _system(scenario: Scenario, targets: Targets, regime: str, backend: Backend) -> System:
    if not targets.inverts:
        return System(scenario, regime, {}, backend)
    return Inverting(scenario, targets.observed, targets.normalise, backend)


def _unbuilds(system: System, point: Point) -> bool:
    builds = system.scenario.housing.supply == "construction" and system.regime in (BUILDING, "isoelastic")
    return builds and building_rate(system.parameters, system.decode(point.x).population_growth) < 0


def _from_afar(
    scenario: Scenario, targets: Targets, near: Solved | None, goal: float, backend: Backend
) -> tuple[System, Point, Jacobian | None]:
    if not targets.inverts:
        found = Solver(scenario, backend, goal, probing=False).solve(near.start if near else None)
        system = _system(scenario, targets, found.regime, backend)
        if not found.residual <= _ENOUGH or (found.problem and found.residual <= goal):
            raise NoEquilibriumError(found.problem)
        system.split(found.totals.model.ties)
        return system, system(system.encode(found.totals.prices)), found.jacobian
    scenario, guess = (scenario, near.start.unknowns) if near else _roughly_inverted(scenario, targets, backend)
    climber = Climber(scenario, lambda each: _system(each, targets, "isoelastic", backend), goal, 1e-3)
    system, point, jacobian, *_ = climber.from_guess(guess, None)
    if point.totals is None:
        own = system.problem if isinstance(system, Inverting) else ""
        raise NoEquilibriumError(own or failure.undefined(system, point))
    if not point.residual <= _ENOUGH:
        what = (
            "The data could not be inverted" if targets.observed else "fertility.parity_value could not be normalised"
        )
        raise NoEquilibriumError(f"{what}. {failure.uncleared(system, point.totals, goal)}")
    if _unbuilds(system, point):
        raise NoEquilibriumError(
            f"The data imply a population growth of {point.totals.prices.population_growth:.4g}, at which nothing is "
            'built and no balanced path has this fertility. Invert with housing.supply = "isoelastic".'
        )
    return system, point, jacobian


def _roughly_inverted(scenario: Scenario, targets: Targets, backend: Backend) -> tuple[Scenario, Prices | None]:
    """Fundamentals and unknowns to start from. Those of many unlike places begin too far off for a Jacobian."""
    if targets.observed is None:
        return scenario, None
    scout = Inverting(pilot(scenario), targets.observed, targets.normalise, backend)
    rough = relax(scout, scout(scout.encode(cold_guess(scout.model, targets.observed.population))), 0.05, 30)
    if rough.totals is None:
        return scenario, None
    own = {"grid": scenario.grid, "housing": scenario.housing}  # which the pilot changes
    return scout.inverted(rough).model_copy(update=own), scout.decode(rough.x)


def _measure(system: System, point: Point, targets: Targets) -> Array:
    assert point.totals is not None and point.entry_value is not None
    totals = point.totals
    if isinstance(system, Inverting):
        # A moment may solve the household again from the scenario, so that must hold the fundamentals.
        totals = Aggregates(Parameters([Model(system.inverted(point))]), totals.prices, totals.ledger)
    equilibrium = Equilibrium(totals, point.entry_value, system.regime, (), point.residual, np.inf, "fast", "", ())
    solution = Solution(equilibrium, [])
    return np.array([moment.measure(solution) for moment in targets.moments])


def slopes(solved: Solved, targets: Targets, parameters: list[int]) -> Array:
    """Derivatives of the moments, with the axes (parameter, moment), by the implicit function theorem.

    Its linear system F_x·dx = −F_θ·dθ is solved by iterating with the solver's own Jacobian, and each product is one
    pass a small step away. That takes about three passes a parameter, however many unknowns there are.
    """
    scenario, jacobian, rows = solved.start.scenario, solved.start.jacobian, []
    with make_backend("fast") as backend:
        for place in parameters:
            key, (low, high) = targets.keys[place], targets.bounds[:, place]
            size = _STEP * max(min(abs(scenario[key]), high - low), 0.1 * (high - low))
            problem: Exception = InputError(
                f"{key} = {scenario[key]} cannot be changed alone in either direction. Do not free it."
            )
            for step in sorted((size, -size), key=lambda step: not low <= scenario[key] + step <= high):
                try:
                    system = _system(
                        targets.applied(scenario, {key: scenario[key] + step}), targets, solved.start.regime, backend
                    )
                except InputError:
                    continue
                if system.names != solved.start.names:
                    raise InputError(
                        f"{key} opens a market when it leaves {scenario[key]}. Start it, and bound it, above that."
                    )
                system.split(solved.ties)
                gaps = _relative_to(system, solved.push)
                point = gaps(solved.coordinates(system))
                if jacobian is not None:
                    goal = max(3e-3 * point.residual, 1e-12)
                    point, jacobian = find_root(gaps, point, jacobian, tolerance=goal, passes=5, refreshes=[])
                if point.totals is None:
                    raise NoEquilibriumError(
                        f"The economy is not defined just beside {key} = {scenario[key]}. Narrow its bounds."
                    )
                try:
                    rows.append((_measure(system, point, targets) - solved.moments) / step)
                    break
                except (UndefinedMomentError, NoEquilibriumError) as error:
                    problem = error  # the moment may be defined on the other side
            else:
                raise problem
    return np.array(rows)


def _relative_to(system: System, push: Array) -> Callable[[Array], Point]:
    """The gaps less those that the solved point had left, which would otherwise pass for a response."""

    def gaps(x: Array) -> Point:
        point = system(x)
        residual = float(np.abs(point.push - push).max(initial=0.0)) if point.totals else np.inf
        return replace(point, push=point.push - push, residual=residual)

    return gaps
