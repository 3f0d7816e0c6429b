"""Two economies side by side."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from natalis.equilibrium.ladder import sizes
from natalis.equilibrium.outcome import Pass
from natalis.errors import InputError, NoEquilibriumError
from natalis.experiments.channels import channels, tfr_decomposition
from natalis.experiments.comparison import Comparison
from natalis.experiments.fixed_fertility import same_states, with_fertility_of
from natalis.experiments.welfare import caveats, consumption_equivalents, growth_weights, scaling_note
from natalis.household.engines import make_backend
from natalis.household.space import Array
from natalis.scenario.files import GridSource, Source, as_scenario
from natalis.scenario.schema import Scenario
from natalis.solution.figures import Figures
from natalis.solution.grid_error import error_bound, error_terms
from natalis.solution.responses import cash_note
from natalis.solution.solution import Solution, is_saved, open_solution
from natalis.solving.solve import announced, attempt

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

    before = solve(first, first_start, tolerance=_tolerance(first_start))
    after = solve(second, second_start or before, tolerance=_tolerance(second_start or first_start))
    fixed = None
    if not same_states(first, second):
        notes.append("Fertility cannot be held at the base's, as the two economies have different states.")
    else:
        try:
            frozen = with_fertility_of(before._equilibrium)
            fixed = solve(second, before, tolerance=after._equilibrium.tolerance, make_model=frozen)
        except NoEquilibriumError as error:
            notes.append(f"With fertility held at the base's: {error}")

    changes = _changes(before, after)
    notes += caveats(first, second, changes.economy["trend_growth"]["change"])
    notes += scaling_note(before._equilibrium) + cash_note(before._equilibrium)
    shared = {key: value for key, value in before._figures.economy.items() if key in after._figures.economy}
    with make_backend("fast") as backend:
        data = changes._asdict() | {
            "tfr_decomposition": tfr_decomposition(before._totals, after._totals, before._figures, after._figures),
            "channels": channels(before._equilibrium, after._equilibrium, shared, backend),
        }
    data["welfare"] = _welfare(before, after, changes.economy)
    data["fixed_fertility"] = _changes(before, fixed)._asdict() if fixed else None
    for name, solution in (("Base", before), ("Other", after)):
        notes += [f"Warning. {name}: {message}" for message in solution.warnings]
    return Comparison(before, after, data | {"notes": notes})


def given_economy(economy: Economy, grid: GridSource | None) -> tuple[Scenario, Solution | None]:
    if not isinstance(economy, Solution | Scenario) and is_saved(economy):
        economy = open_solution(economy)
    if not isinstance(economy, Solution):
        return as_scenario(economy, grid), None
    economy._require_equilibrium("used as an economy")
    return as_scenario(economy.scenario, grid), economy


def _tolerance(start: Solution | None) -> float:
    return start._equilibrium.tolerance if start else 1e-8


def _changes(before: Solution, after: Solution) -> Figures:
    """A figure that only one economy has, such as the balancing instrument, is NaN in the other unless it is
    set there.
    """
    keys = before._figures.economy | after._figures.economy
    layout = Figures(
        keys, {name: own | after._figures.locations[name] for name, own in before._figures.locations.items()}
    )

    def aligned(solution: Solution, vector: Array, level: bool) -> Array:
        own, policy = solution._figures.like(vector), solution.scenario.policy
        economy = {key: own.economy.get(key, getattr(policy, key, np.nan) * level) for key in keys}
        local = {name: dict.fromkeys(row, np.nan) | own.locations[name] for name, row in layout.locations.items()}
        return Figures(economy, local).vector()

    old, new = (aligned(each, each._figures.vector(), True) for each in (before, after))
    sources = [error_terms(each._equilibrium, each._figures.vector()) for each in (before, after)]
    terms = np.zeros((max(map(len, sources)), len(old)))
    for sign, solution, own in zip((-1, 1), (before, after), sources, strict=True):
        terms[: len(own)] += sign * np.array([aligned(solution, term, False) for term in own])
    change = np.where(np.abs(new - old) > 1e-14, new - old, 0 * (new - old))
    error = error_bound(terms, np.abs(change), keys)
    names = ("base", "other", "change", "grid_error")
    return layout.like([dict(zip(names, row, strict=True)) for row in np.c_[old, new, change, error].tolist()])


def _welfare(before: Solution, after: Solution, changes: dict[str, dict[str, float]]) -> dict[str, Any]:
    def weights(solution: Solution) -> Array:
        """Over (location, type): everyone, each location, each type, and each pair."""
        shares, kinds = solution._totals.prices.entry_share, solution._totals.model.entry_types
        rows = [(shares, kinds), *((row, kinds) for row in np.eye(len(shares)))]
        if comparable:
            rows += [(shares, row) for row in np.eye(len(kinds))]
            rows += [(place, kind) for place in np.eye(len(shares)) for kind in np.eye(len(kinds))]
        return np.array([np.outer(*row) for row in rows])

    names, types = list(before.scenario.locations), len(before.scenario.income.types)
    comparable = types == len(after.scenario.income.types)
    wanted = np.einsum("miz,iz->m", weights(after), after._equilibrium.entry_value)
    per_growth = growth_weights(before._totals).sum()
    wanted += per_growth * changes["trend_growth"]["change"]
    value_error = changes["entry_value"]["grid_error"] + per_growth * changes["trend_growth"]["grid_error"]
    with make_backend("fast") as backend:
        gains, slopes = consumption_equivalents(before._equilibrium, wanted, weights(before), backend)
    found, kinds = iter(gains.tolist()), [str(kind) for kind in range(types * comparable)]
    return {
        "overall": next(found),
        "grid_error": float(slopes[0] * value_error),
        "by_location": {name: next(found) for name in names},
        "by_type": {kind: next(found) for kind in kinds},
        "by_location_and_type": {name: {kind: next(found) for kind in kinds} for name in names},
    }
