"""Two economies side by side."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from natalis.equilibrium.ladder import sizes
from natalis.equilibrium.outcome import Pass
from natalis.errors import InputError, NoEquilibriumError
from natalis.experiments.channels import channel_notes, channels, tfr_decomposition
from natalis.experiments.comparison import Comparison
from natalis.experiments.fixed_fertility import same_states, with_fertility_of
from natalis.experiments.welfare import (
    Entrants,
    caveats,
    consumption_equivalents,
    entrant_weights,
    growth_weights,
    scaling_note,
)
from natalis.household.engines import make_backend
from natalis.household.space import Array
from natalis.scenario.files import GridSource, Source, as_scenario
from natalis.scenario.schema import Scenario
from natalis.solution.extrapolation import Extrapolation
from natalis.solution.figures import Figures
from natalis.solution.grid_error import error_bound, error_terms
from natalis.solution.responses import cash_note
from natalis.solution.solution import Solution, is_saved, open_solution
from natalis.solving.solve import announced, attempt, tolerance_of

Economy = Solution | Scenario | Source
Progress = Callable[[Pass], None] | None

_HALF_TOLERANCE = 1e-7  # a difference can be small, and so can its grid error
_RESOLUTION = ("wealth_points", "steps_per_year", "house_refinement")


def compare(base: Economy, other: Economy, *, grid: GridSource | None = None) -> Comparison:
    """What changes from `base` to `other`. Each is a scenario, a solution, or the name or path of one."""
    comparison = make_comparison(base, other, grid)
    announced(comparison.base)
    announced(comparison.other)
    return comparison


def make_comparison(base: Economy, other: Economy, grid: GridSource | None, progress: Progress = None) -> Comparison:
    (first, first_start), (second, second_start) = given_economy(base, grid), given_economy(other, grid)
    if list(first.locations) != list(second.locations):
        raise InputError(
            f"The base has the locations {list(first.locations)} and the other has {list(second.locations)}. "
            "Compare economies with the same ones in the same order."
        )
    notes = []
    if sizes(first) != sizes(second):
        second = second.replace({"grid": dict(zip(_RESOLUTION, sizes(first), strict=True))})
        notes.append("The other economy was put on the base's grid, so that their grid errors largely cancel.")

    def solve(scenario: Scenario, start: Solution | None, **options: Any) -> Solution:
        return attempt(scenario, start, progress=progress, half_tolerance=_HALF_TOLERANCE, **options)

    before = solve(first, first_start, tolerance=tolerance_of(first_start))
    after = solve(second, second_start or before, tolerance=tolerance_of(second_start or first_start))
    fixed = None
    if not same_states(first, second):
        notes.append("Fertility cannot be held at the base's, as the two economies have different states.")
    else:
        try:
            frozen = with_fertility_of(before._equilibrium)
            fixed = solve(second, before, tolerance=after._equilibrium.tolerance, make_model=frozen)
        except NoEquilibriumError as error:
            notes.append(f"With fertility held at the base's: {error}")

    changes, limit = _changes(before, after)
    notes += caveats(first, second, changes.economy["trend_growth"]["change"])
    notes += scaling_note(before._equilibrium) + cash_note(before._equilibrium)
    shared = {key: value for key, value in before._figures.economy.items() if key in after._figures.economy}
    with make_backend("fast") as backend:
        data: dict[str, Any] = changes.tables() | {
            "tfr_decomposition": tfr_decomposition(before._totals, after._totals, before._figures, after._figures),
            "channels": channels(before._equilibrium, after._equilibrium, shared, backend),
        }
    notes += channel_notes(before._equilibrium, after._equilibrium, data["channels"])
    notes += _skills_note(before._figures, after._figures)
    data["welfare"] = _welfare(before, after, changes.economy)
    data["fixed_fertility"] = _changes(before, fixed)[0].tables() if fixed else None
    for name, solution in (("Base", before), ("Other", after)):
        notes += [f"Warning. {name}: {message}" for message in solution.warnings]
    return Comparison(before, after, data | limit.summary() | {"notes": notes})


def given_economy(economy: Economy, grid: GridSource | None) -> tuple[Scenario, Solution | None]:
    if not isinstance(economy, Solution | Scenario) and is_saved(economy):
        economy = open_solution(economy)
    if not isinstance(economy, Solution):
        return as_scenario(economy, grid), None
    economy._require_equilibrium("used as an economy")
    return as_scenario(economy.scenario, grid), economy


def _skills_note(before: Figures, after: Figures) -> list[str]:
    old, new = list(before.skills), list(after.skills)
    note = (
        f"The base has the skills {old} and the other has {new}. They are matched by name, and each premium is over "
        "its own economy's first skill."
    )
    return [note] * bool(old and new and old != new)


def _changes(before: Solution, after: Solution) -> tuple[Figures, Extrapolation]:
    """A figure that only one economy has is NaN in the other, unless it is a parameter there, as the balancing
    instrument and the interest rate can be.
    """
    layout = before._figures.overlaid(after._figures)
    keys, blank = layout.economy, layout.like(np.nan * layout.vector())

    def aligned(solution: Solution, vector: Array, level: bool) -> Array:
        stated = dict(solution.scenario.policy) | {"interest_rate": solution.scenario.income.interest_rate}
        economy = {key: stated.get(key, np.nan) * level for key in keys}
        return blank._replace(economy=economy).overlaid(solution._figures.like(vector)).vector()

    old, new = (aligned(each, each._figures.vector(), True) for each in (before, after))
    sources = [error_terms(each._equilibrium, each._figures.vector()) for each in (before, after)]
    terms = np.zeros((max(map(len, sources)), len(old)))
    for sign, solution, own in zip((-1, 1), (before, after), sources, strict=True):
        terms[: len(own)] += sign * np.array([aligned(solution, term, False) for term in own])
    change = np.where(np.abs(new - old) > 1e-14, new - old, 0 * (new - old))
    error = error_bound(terms, np.abs(change), keys, before._equilibrium, after._equilibrium)
    names = ("base", "other", "change", "grid_error")
    rows = [dict(zip(names, row, strict=True)) for row in np.c_[old, new, change, error].tolist()]
    doubts = list(dict.fromkeys([*before.extrapolation_doubts, *after.extrapolation_doubts]))
    return layout.like(rows), Extrapolation.of(before.scenario, layout.like(change), terms, error, doubts)


def _welfare(before: Solution, after: Solution, changes: dict[str, dict[str, float]]) -> dict[str, Any]:
    """By type if both economies have as many, and for each skill that both have."""
    old, new = before._totals.model, after._totals.model
    places, skills = list(before.scenario.locations), [name for name in old.skills.names if name in new.skills.names]
    kinds = range(old.space.types * (old.space.types == new.space.types))
    groups = [
        *(Entrants(place, kind=kind) for place in (None, *places) for kind in (None, *kinds)),
        *(Entrants(place, skill) for place in (None, *places) for skill in skills),
    ]
    weights, new_weights = (entrant_weights(each._totals, groups) for each in (before, after))
    wanted = np.einsum("mig,ig->m", new_weights, after._equilibrium.entry_value)
    per_growth = growth_weights(before._totals).sum()
    wanted += per_growth * changes["trend_growth"]["change"]
    value_error = changes["entry_value"]["grid_error"] + per_growth * changes["trend_growth"]["grid_error"]
    with make_backend("fast") as backend:
        gains, slopes = consumption_equivalents(before._equilibrium, wanted, weights, backend)
    gain = dict(zip(groups, gains.tolist(), strict=True))
    found = {
        "overall": gain[Entrants()],
        "grid_error": float(slopes[0] * value_error),
        "by_location": {place: gain[Entrants(place)] for place in places},
        "by_type": {str(kind): gain[Entrants(kind=kind)] for kind in kinds},
        "by_location_and_type": {at: {str(kind): gain[Entrants(at, kind=kind)] for kind in kinds} for at in places},
    }
    if skills:
        found["by_skill"] = {skill: gain[Entrants(skill=skill)] for skill in skills}
        found["by_location_and_skill"] = {at: {skill: gain[Entrants(at, skill)] for skill in skills} for at in places}
    return found
