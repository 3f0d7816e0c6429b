"""The entry points for one solve."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping
from typing import Any

from natalis.diagnostics.checking import cheap_checks
from natalis.equilibrium.outcome import Equilibrium, Pass, Start
from natalis.equilibrium.solver import Solver
from natalis.errors import InputError, NatalisWarning, NoEquilibriumError
from natalis.household.engines import make_backend
from natalis.household.memory import require_memory
from natalis.household.model import Model
from natalis.household.prices import Prices
from natalis.scenario.fields import Number, argument
from natalis.scenario.files import GridSource, Source, as_scenario
from natalis.scenario.mechanism_checks import mechanism_cautions
from natalis.scenario.schema import Scenario
from natalis.solution import grid_error as grid_errors
from natalis.solution.extrapolation import Extrapolation, doubts_about
from natalis.solution.figures import figures
from natalis.solution.solution import Solution, require_solution

TOLERANCE = 1e-8


def solve(
    scenario: Scenario | Source,
    *,
    grid: GridSource | None = None,
    start: Solution | None = None,
    backend: str = "fast",
    tolerance: float = TOLERANCE,
) -> Solution:
    """Find the balanced growth path.

    `grid` is a bundled name, a file or a dict of grid keys. `start` is a solution nearby, on any grid.
    Raises NoEquilibriumError, which carries the last iterate, unless every market clears to the tolerance.
    """
    return announced(attempt(as_scenario(scenario, grid), start, backend, tolerance))


def attempt(
    scenario: Scenario,
    start: Solution | Start | None = None,
    backend: str = "fast",
    tolerance: float = TOLERANCE,
    held: Mapping[str, Any] | None = None,
    progress: Callable[[Pass], None] | None = None,
    grid_error: bool = True,
    half_tolerance: float | None = None,
    guess: Prices | None = None,
    make_model: Callable[[Scenario], Model] = Model,
) -> Solution:
    """`solve` without its warnings, for callers that report them their own way."""
    tolerance = argument("tolerance", tolerance, Number(above=0, most=0.1))
    if start is not None and not isinstance(start, Start):
        start = require_solution("start", start)._equilibrium.as_start()
    if start is not None and list(start.scenario.locations) != list(scenario.locations):
        raise InputError(
            f"start has the locations {list(start.scenario.locations)} and the scenario has "
            f"{list(scenario.locations)}. Give a start with the same ones in the same order, or none."
        )
    require_memory(scenario)
    with make_backend(backend) as engine:
        solver = Solver(scenario, engine, tolerance, held or {}, progress, half_tolerance, grid_error, make_model)
        equilibrium = solver.solve(start, guess)
    solution = _with_errors(equilibrium)
    if not solution.converged:
        raise NoEquilibriumError(" ".join([equilibrium.problem, *mechanism_cautions(scenario)]), solution)
    return solution


def _with_errors(equilibrium: Equilibrium) -> Solution:
    own, checks = figures(equilibrium.totals, equilibrium.entry_value, equilibrium.regime), cheap_checks(equilibrium)
    terms = grid_errors.error_terms(equilibrium, own.vector())
    errors = grid_errors.grid_error(equilibrium, own, terms)
    limit = Extrapolation.of(equilibrium.scenario, own, terms, errors.vector(), list(doubts_about(equilibrium, checks)))
    return Solution(equilibrium, checks, None, errors, limit.within_range().summary())


def tolerance_of(start: Solution | None) -> float:
    """An economy that is given as a solution is solved again to that solution's tolerance."""
    return start._equilibrium.tolerance if start else TOLERANCE


def announced(solution: Solution) -> Solution:
    for message in solution.warnings:
        warnings.warn(message, NatalisWarning, stacklevel=3)
    return solution
