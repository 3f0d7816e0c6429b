"""`natalis.transition`: from the user's request to a solved path."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from natalis.equilibrium.identity import identity
from natalis.errors import InputError, NatalisWarning, NoEquilibriumError
from natalis.experiments.comparing import Economy, given_economy
from natalis.household.engines import make_backend
from natalis.household.space import Array
from natalis.scenario.files import GridSource
from natalis.solving.solve import attempt, tolerance_of
from natalis.storage import files
from natalis.storage.checkpoint import Checkpoint
from natalis.transitions.problem import Problem
from natalis.transitions.request import checked_request
from natalis.transitions.result import Transition
from natalis.transitions.search import Search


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
    schedule: Any = None,
    grid_error: bool = True,
    start: Transition | None = None,
) -> Transition:
    """The perfect-foresight path after households learn, in year 0, that `base` will turn into `other`.

    The change starts after `delay` years, takes `phase_in` years to complete, and is reversed `duration` years
    after its start. `schedule` gives keys by year, as in {"policy.child_benefit": {0: 0.0, 10: 0.05}}, or in a
    DataFrame or a file. `initial_ages` gives the households of each age past entry in year 0. `start` is a similar
    path, which saves sweeps. With `out`, the same call resumes.
    Raises NoEquilibriumError, whose `solution` is the last iterate, unless every market clears in every year.
    """
    if start is not None and not isinstance(start, Transition):
        raise InputError(
            f"start is a {type(start).__name__}, not a path. Give what natalis.transition returned, or none."
        )
    result, _ = find_path(
        base, other, years, grid, out, progress, grid_error, start, delay=delay, phase_in=phase_in, duration=duration,
        initial_ages=initial_ages, supply_keeps_pace=supply_keeps_pace, tolerance=tolerance, schedule=schedule,
    )  # fmt: skip
    for message in result.warnings:
        warnings.warn(message, NatalisWarning, stacklevel=2)
    return result


def find_path(
    base: Economy,
    other: Economy,
    years: int,
    grid: GridSource | None = None,
    out: str | os.PathLike[str] | None = None,
    progress: Callable[[str], None] | None = None,
    grid_error: bool = False,
    start: Transition | None = None,
    offset: Array | None = None,
    **options: Any,
) -> tuple[Transition, Array]:
    """`transition` without its warnings, and the path's `offset` from its first guess, which starts a similar path."""
    (first, given), (second, _) = given_economy(base, grid), given_economy(other, grid)
    request = checked_request(first, second, years, **options)
    folder, say = None if out is None else files.make_folder(out), progress or (lambda _: None)
    ages = None if request.ages is None else request.ages.tolist()
    checkpoint = Checkpoint(folder, (identity(first), identity(request.other), request.settings, ages))

    say("Solving the balanced paths")
    before = attempt(first, given, tolerance=tolerance_of(given))
    with make_backend("fast") as backend:
        own, near = Problem(request, before, backend), start._offsets if start else {}
        if offset is not None and offset.shape == own.guess.shape:
            near = {own.grid: own.offset(own.guess + offset)}
        result = Search(own, request, given, near, checkpoint, say).run(grid_error)

    if folder:
        result.save(folder if result.converged else files.folder_for_failure(folder, "transition"))
    if not result.converged:
        raise NoEquilibriumError(result.summary()["problem"], result)
    return result, np.transpose(list(result._offsets[own.grid].values()))
