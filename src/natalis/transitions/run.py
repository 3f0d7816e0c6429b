"""`natalis.transition`: from the user's request to a solved path."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Hashable, Mapping
from functools import cache
from weakref import WeakKeyDictionary

import numpy as np

from natalis.equilibrium.identity import identity
from natalis.equilibrium.ladder import regrid, sizes
from natalis.equilibrium.outcome import Equilibrium
from natalis.errors import InputError, NatalisWarning, NoEquilibriumError
from natalis.experiments.comparing import Economy, given_economy
from natalis.household.engines import make_backend
from natalis.household.space import Array
from natalis.markets.parameters import Parameters
from natalis.scenario.fields import POSITIVE, Number, argument
from natalis.scenario.files import GridSource
from natalis.scenario.schema import Scenario
from natalis.solution.solution import Solution
from natalis.solving.solve import attempt, tolerance_of
from natalis.storage import files
from natalis.storage.checkpoint import Checkpoint
from natalis.transitions.cohorts import Cohorts, Origin
from natalis.transitions.ending import Ending
from natalis.transitions.memory import require_memory
from natalis.transitions.response import Response
from natalis.transitions.result import Transition
from natalis.transitions.schedule import Timing, models_by_year, require_possible
from natalis.transitions.solver import solve_path
from natalis.transitions.summary import tabulate
from natalis.transitions.years import Markets, require_yearly

# Paths from one solution to one final economy, as all temporary changes are, share the costliest part of their work.
_RESPONSES: WeakKeyDictionary[Solution, dict[Hashable, Response]] = WeakKeyDictionary()


def transition(
    base: Economy,
    other: Economy,
    years: int,
    *,
    delay: int = 0,
    phase_in: int = 1,
    duration: int | None = None,
    initial_ages: Mapping[int, float] | None = None,
    supply_keeps_pace: bool = True,
    grid: GridSource | None = None,
    tolerance: float = 1e-6,
    out: str | os.PathLike[str] | None = None,
    progress: Callable[[str], None] | None = None,
) -> Transition:
    """The perfect-foresight path after households learn, in year 0, that `base` will turn into `other`.

    The change starts after `delay` years, takes `phase_in` years to complete, and is reversed `duration` years
    after its start. `initial_ages` gives the households of each age past entry in year 0. With `out`, the same call
    resumes. Raises NoEquilibriumError, whose `solution` is the last iterate, unless every market clears in every year.
    """
    result, _ = find_path(
        base, other, years, delay, phase_in, duration, initial_ages, supply_keeps_pace, grid, tolerance, out, progress
    )
    for message in result.warnings:
        warnings.warn(message, NatalisWarning, stacklevel=2)
    return result


def find_path(
    base: Economy,
    other: Economy,
    years: int,
    delay: int = 0,
    phase_in: int = 1,
    duration: int | None = None,
    initial_ages: Mapping[int, float] | None = None,
    supply_keeps_pace: bool = True,
    grid: GridSource | None = None,
    tolerance: float = 1e-6,
    out: str | os.PathLike[str] | None = None,
    progress: Callable[[str], None] | None = None,
    offset: Array | None = None,
) -> tuple[Transition, Array]:
    """`transition` without its warnings, and the path's `offset` from its first guess, which starts a similar path."""
    timing = Timing(
        argument("years", years, Number(least=3, most=5000, whole=True)),
        argument("delay", delay, Number(least=0, whole=True)),
        argument("phase_in", phase_in, Number(least=1, whole=True)),
        None if duration is None else argument("duration", duration, Number(least=1, whole=True)),
    )
    tolerance = argument("tolerance", tolerance, Number(above=0, most=0.1))
    (first, start), (second, _) = given_economy(base, grid), given_economy(other, grid)
    second = regrid(second, *sizes(first))
    require_possible(first, second, timing)
    ages = _age_shares(first, initial_ages)
    require_memory(first, timing.years)
    folder, say = None if out is None else files.make_folder(out), progress or (lambda _: None)

    say("Solving the balanced paths")
    before = attempt(first, start, tolerance=tolerance_of(start))
    models, notes = models_by_year(before._equilibrium, second, timing)
    notes += [f"Base: {message}" for message in before.warnings]
    ending = Ending(models[-1].scenario, before, supply_keeps_pace)

    settings = {key: value for key, value in vars(timing).items() if value is not None}
    settings |= {"supply_keeps_pace": bool(supply_keeps_pace), "tolerance": tolerance}
    checkpoint = Checkpoint(
        folder, (identity(first), identity(second), settings, None if ages is None else ages.tolist())
    )
    counts = {"sweep": 1, "solves": 0}

    def tick() -> None:
        counts["solves"] += 1
        if counts["solves"] % 50 == 0:
            say(f"Sweep {counts['sweep']}: {counts['solves']} lives solved")

    with make_backend("fast") as backend:
        origin = Origin(before._equilibrium, ages, backend)
        markets = Markets(Parameters(models, origin.before, supply_keeps_pace), [each.scenario for each in set(models)])
        require_yearly(origin.base.totals, markets)
        cohorts, end = Cohorts(markets, origin, ending, backend), (ending.solution or before)._equilibrium
        x = guess = np.array(checkpoint.done["x"]) if "x" in checkpoint.done else _first_guess(markets, origin, end)
        if offset is not None and offset.shape == x.shape and not markets.refusal(markets.at(x + offset)):
            x = x + offset

        @cache
        def response() -> Response:
            kept = _RESPONSES.setdefault(start, {}) if start else {}
            key = identity(end.scenario), tuple(markets.sums), tuple(markets.labels), supply_keeps_pace, ages is None
            if key not in kept:
                say("Measuring how a cohort responds")
                kept.clear()
                kept[key] = Response(end, markets, backend, tick)
            return kept[key]

        def swept(x: Array, residual: float, best: bool) -> None:
            if best:
                checkpoint.keep("x", x.tolist())
            say(f"Sweep {counts['sweep']}: residual {residual:.1e}")
            counts.update(sweep=counts["sweep"] + 1, solves=0)

        last, residuals = solve_path(cohorts, x, response, tolerance, tick, swept)
        result = tabulate(cohorts, last, residuals, second, settings, notes, before)

    if folder:
        result.save(folder if result.converged else files.folder_for_failure(folder, "transition"))
    if not result.converged:
        raise NoEquilibriumError(result.summary()["problem"], result)
    return result, last.x - guess


def _first_guess(markets: Markets, origin: Origin, end: Equilibrium) -> Array:
    """From one balanced path to the other over about two generations, and slowly enough for rents to stay positive."""
    old, new = (markets.encode(markets.steady(each.unknowns)) for each in (origin.base, end))
    for span in (50, 500, np.inf):
        unknowns = markets.decode(old + (new - old) * -np.expm1(-((np.arange(markets.years) / span) ** 2)))
        for market in markets.markets:
            unknowns = unknowns.replace(**market.start_path(unknowns, end.unknowns))
        if not markets.refusal(markets.prices(unknowns)):
            return markets.encode(unknowns).T
    raise NoEquilibriumError("No path found: the change makes rents negative at the base's prices. Phase it in.")


def _age_shares(scenario: Scenario, given: Mapping[int, float] | None) -> Array | None:
    if given is None:
        return None
    ages = range(scenario.life.entry_age + 1, scenario.life.max_age)
    if not hasattr(given, "keys") or (missing := [age for age in ages if age not in given]):
        lacking = f"lacks age {missing[0]}" if hasattr(given, "keys") else "is not a table by age"
        raise InputError(f"initial_ages {lacking}. Give the households of every age from {ages[0]} to {ages[-1]}.")
    return np.array([argument(f"initial_ages[{age}]", given[age], POSITIVE) for age in ages])
