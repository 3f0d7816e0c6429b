"""The entry points for one solve."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from natalis.diagnostics.checking import cheap_checks
from natalis.equilibrium.outcome import Pass, Start
from natalis.equilibrium.solver import Solver
from natalis.errors import InputError, NatalisWarning, NoEquilibriumError
from natalis.household.backends import make_backend
from natalis.household.memory import require_memory
from natalis.household.model import Model
from natalis.markets.unknowns import Unknowns
from natalis.scenario.fields import NON_NEGATIVE, POSITIVE, RATE, SHARE, Number, argument, is_list
from natalis.scenario.files import GridSource, Source, as_scenario
from natalis.scenario.schema import Scenario
from natalis.solution.solution import Solution, require_solution

TOLERANCE = 1e-8
ByLocation = float | Sequence[float] | Mapping[str, float]

_HELD_RANGES = {
    "price": POSITIVE,
    "wage": POSITIVE,
    "entry_share": SHARE,
    "entry_wealth": NON_NEGATIVE,
    "pension": NON_NEGATIVE,
    "population_growth": RATE,
    "population": POSITIVE,
}
_LOCAL = ("price", "wage", "entry_share", "entry_wealth")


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


def solve_partial(
    scenario: Scenario | Source,
    *,
    price: ByLocation | None = None,
    wage: ByLocation | None = None,
    pension: float | None = None,
    population_growth: float | None = None,
    entry_share: ByLocation | None = None,
    entry_wealth: ByLocation | None = None,
    population: float | None = None,
    grid: GridSource | None = None,
    start: Solution | None = None,
    backend: str = "fast",
    tolerance: float = TOLERANCE,
) -> Solution:
    """Solve at given prices. What is given is held, and its market need not clear; what is left out is solved for.

    A value by location is one number for all, a list in the scenario's order, or a dict or Series by name.
    """
    resolved = as_scenario(scenario, grid)
    given = {"price": price, "wage": wage, "entry_share": entry_share, "entry_wealth": entry_wealth}
    given |= {"pension": pension, "population_growth": population_growth, "population": population}
    held = {name: _held_value(resolved, name, value) for name, value in given.items() if value is not None}
    _check_held(resolved, held)
    return announced(attempt(resolved, start, backend, tolerance, held))


def attempt(
    scenario: Scenario,
    start: Solution | Start | None = None,
    backend: str = "fast",
    tolerance: float = TOLERANCE,
    held: Mapping[str, Any] | None = None,
    progress: Callable[[Pass], None] | None = None,
    grid_error: bool = True,
    half_tolerance: float | None = None,
    guess: Unknowns | None = None,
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
    solution = Solution(equilibrium, cheap_checks(equilibrium))
    if not solution.converged:
        raise NoEquilibriumError(equilibrium.problem, solution)
    return solution


def announced(solution: Solution) -> Solution:
    for message in solution.warnings:
        warnings.warn(message, NatalisWarning, stacklevel=3)
    return solution


def _held_value(scenario: Scenario, name: str, value: Any) -> Any:
    if name not in _LOCAL:
        return argument(name, value, _HELD_RANGES[name])
    names = list(scenario.locations)
    if hasattr(value, "keys"):
        if set(value.keys()) != set(names):
            raise InputError(f"{name} is given for {list(value.keys())}. Give it for exactly {names}.")
        value = [value[place] for place in names]
    values = list(value) if is_list(value) else [value] * len(names)
    if len(values) != len(names):
        raise InputError(f"{name} has {len(values)} values. Give one for each of {names}.")
    return np.array([argument(name, each, _HELD_RANGES[name]) for each in values])


def _check_held(scenario: Scenario, held: dict[str, Any]) -> None:
    if "entry_share" in held:
        if abs(held["entry_share"].sum() - 1) > 1e-6:
            raise InputError(f"entry_share = {held['entry_share'].tolist()} does not sum to 1. Make it do so.")
        held["entry_share"] /= held["entry_share"].sum()  # shares copied from a table are rounded
    if scenario.housing.supply != "fixed_land":
        if "population" in held:
            raise InputError('population has a meaning only with housing.supply = "fixed_land". Leave it out.')
    elif held.pop("population_growth", 0) != 0:
        raise InputError('population_growth is 0 with housing.supply = "fixed_land". Leave it out.')
    elif "price" in held and "population" not in held:
        raise InputError('With housing.supply = "fixed_land", given prices leave population unsettled. Give it too.')
