"""The outer solver: which housing regime holds, and what to say when none does."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from natalis.equilibrium import failure
from natalis.equilibrium.climb import NEAR, Climb, Climber
from natalis.equilibrium.ladder import pilot, sizes
from natalis.equilibrium.newton import Point, find_root
from natalis.equilibrium.outcome import Equilibrium, Pass, Start
from natalis.equilibrium.passes import Passes
from natalis.equilibrium.system import System
from natalis.errors import NoEquilibriumError
from natalis.household.backends import Backend
from natalis.household.model import Model
from natalis.household.prices import Prices
from natalis.markets.guess import stated_start, usable
from natalis.markets.regimes import Regimes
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

    def solve(self, start: Start | None = None, guess: Prices | None = None) -> Equilibrium:
        regimes = Regimes(self.scenario, self.held)
        if start is None and guess is None and (stated := stated_start(self.scenario)):
            start = Start(self.scenario, stated, regimes.first, 0.0)
        if start is not None and start.regime == regimes.second:
            climber = self._climber(start.regime)
            if nearby := climber.from_neighbour(start):
                return self._result(climber, nearby)

        climber = self._climber(regimes.first)
        climb = climber.from_neighbour(start) if start else None
        if start and not guess:
            guess = usable(start.unknowns, climber.scout.model, start.scenario)
        climb = climb or climber.from_guess(guess, start)
        totals = climb.point.totals
        if totals is None or not regimes.refutes_first(totals):
            return self._result(climber, climb)
        settled = climb.point.residual <= max(NEAR, self.tolerance)
        if regimes.second is None:
            return self._result(climber, climb, regimes.why_no_second(totals) if settled else "")

        second = self._climber(regimes.second)
        other = second.from_guess(regimes.guess_second(totals), None)
        failed = settled and not other.point.residual <= max(NEAR, self.tolerance)
        if failed and (problem := regimes.why_neither(totals, partial(self._roughly, regimes.first))):
            return self._result(climber, climb, problem)
        return self._result(second, other)

    def _climber(self, regime: str) -> Climber:
        def system(scenario: Scenario) -> System:
            made = System(scenario, regime, self.held, self.backend, self._note_pass, self.make_model)
            made.on_slope = self._show_slope
            return made

        return Climber(self.scenario, system, self.tolerance, self.half_tolerance)

    def _note_pass(self, system: Passes, point: Point) -> None:
        self.history.append(Pass(*sizes(system.scenario)[:2], point.residual))
        if self.progress:
            self.progress(self.history[-1])

    def _show_slope(self, system: Passes, point: Point) -> None:
        """A Jacobian's passes show as progress, and are no part of the history."""
        if self.progress:
            self.progress(Pass(*sizes(system.scenario)[:2], point.residual))

    def _roughly(self, regime: str, held: dict[str, Any], guess: Prices) -> Prices | None:
        """An equilibrium of the pilot grid, with more held."""
        scout = System(
            pilot(self.scenario), regime, {**self.held, **held}, self.backend, self._note_pass, self.make_model
        )
        x, refreshes = scout.encode(guess), [scout.jacobian] * 3
        point, _ = find_root(scout, scout(x), scout.jacobian(x), tolerance=NEAR, passes=40, refreshes=refreshes)
        return point.totals.prices if point.totals is not None and point.residual <= NEAR else None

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
