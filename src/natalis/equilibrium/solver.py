"""The outer solver: which housing regime holds, and what to say when none does."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from natalis.equilibrium import failure
from natalis.equilibrium.climb import NEAR, Climb, Climber
from natalis.equilibrium.ladder import pilot
from natalis.equilibrium.newton import find_root
from natalis.equilibrium.outcome import Equilibrium, Pass, Start
from natalis.equilibrium.system import Point, System
from natalis.errors import NoEquilibriumError
from natalis.household.backends import Backend
from natalis.household.model import Model
from natalis.markets.closure import BUILDING, IDLE, building_rate, first_regime
from natalis.markets.guess import idle_guess, stated_start, usable
from natalis.markets.unknowns import Unknowns
from natalis.scenario.schema import Scenario


@dataclass
class Solver:
    scenario: Scenario
    backend: Backend
    tolerance: float
    held: Mapping[str, Any] = field(default_factory=dict)
    progress: Callable[[Pass], None] | None = None
    half_tolerance: float | None = None
    probing: bool = True  # whether to make the further solves that the grid error needs
    make_model: Callable[[Scenario], Model] = Model
    history: list[Pass] = field(default_factory=list)

    def solve(self, start: Start | None = None, guess: Unknowns | None = None) -> Equilibrium:
        scenario, regime = self.scenario, first_regime(self.scenario)
        may_idle = regime == BUILDING and not {"price", "population_growth"} & set(self.held)
        if may_idle and (problem := failure.fixed_growth_too_low(scenario)):
            raise NoEquilibriumError(problem)
        may_idle = may_idle and scenario.growth.population_growth is None
        has_stock = all(place.inherited_stock is not None for place in scenario.locations.values())

        if start is None and guess is None and (stated := stated_start(scenario)):
            start = Start(scenario, stated, regime, 0.0)
        if may_idle and has_stock and start is not None and start.regime == IDLE:
            climber = self._climber(IDLE)
            if nearby := climber.from_neighbour(start):
                return self._result(climber, nearby)

        climber = self._climber(regime)
        climb = climber.from_neighbour(start) if start else None
        if start and not guess:
            guess = usable(start.unknowns, climber.scout.model, start.scenario)
        climb = climb or climber.from_guess(guess, start)
        totals = climb.point.totals
        if not may_idle or totals is None or building_rate(scenario, totals.unknowns.population_growth) >= 0:
            return self._result(climber, climb)
        settled = climb.point.residual <= max(NEAR, self.tolerance)
        if not has_stock:
            return self._result(climber, climb, failure.stock_needed(totals) if settled else "")

        idler = self._climber(IDLE)
        idle = idler.from_guess(idle_guess(totals), None)
        if settled and not idle.point.residual <= max(NEAR, self.tolerance):
            problem = failure.no_price_is_low_enough(totals, self._growth_at_discounts(totals.unknowns))
            if problem:
                return self._result(climber, climb, problem)
        return self._result(idler, idle)

    def _climber(self, regime: str) -> Climber:
        def system(scenario: Scenario) -> System:
            return System(scenario, regime, self.held, self.backend, self._note_pass, self.make_model)

        return Climber(self.scenario, system, self.tolerance, self.half_tolerance)

    def _note_pass(self, system: System, point: Point) -> None:
        self.history.append(
            Pass(system.scenario.grid.wealth_points, system.scenario.grid.steps_per_year, point.residual)
        )
        if self.progress:
            self.progress(self.history[-1])

    def _growth_at_discounts(self, at_cost: Unknowns) -> dict[float, float]:
        """Population growth on the pilot grid, with every price held at a share of its cost."""
        growth, guess = {}, at_cost
        for share in (0.5, 0.1, 0.01, 0.001):
            held = {**self.held, "price": share * at_cost.price}
            scout = System(pilot(self.scenario), BUILDING, held, self.backend, self._note_pass, self.make_model)
            x = scout.encode(guess)
            point, _ = find_root(
                scout,
                scout(x),
                scout.jacobian(x),
                tolerance=NEAR,
                passes=40,
                refreshes=[scout.jacobian] * 3,
            )
            if point.totals is not None and point.residual <= NEAR:
                guess = point.totals.unknowns
                growth[share] = guess.population_growth
        return growth

    def _result(self, climber: Climber, climb: Climb, problem: str = "") -> Equilibrium:
        system, point = climb.system, climb.point
        if point.totals is None or point.entry_value is None:
            raise NoEquilibriumError(failure.undefined(system, point))
        if not problem and not point.residual <= self.tolerance:
            problem = failure.uncleared(system, point.totals, self.tolerance) + climb.note
        probes = climber.probe(climb) if self.probing else None
        return Equilibrium(
            totals=point.totals,
            entry_value=point.entry_value,
            regime=system.regime,
            held=tuple(self.held),
            residual=point.residual,
            tolerance=self.tolerance,
            backend=self.backend.name,
            problem=problem,
            history=tuple(self.history),
            jacobian=climb.jacobian,
            coarser=climb.coarser,
            probes=probes,
            names=system.names,
        )
