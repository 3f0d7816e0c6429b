"""A search for several equilibria of one economy."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from natalis.display.blocks import Printable, Table, number
from natalis.equilibrium.ladder import pilot
from natalis.equilibrium.outcome import Pass
from natalis.errors import NoEquilibriumError
from natalis.household.memory import require_memory
from natalis.household.model import Model
from natalis.household.space import Array
from natalis.markets.closure import declared
from natalis.markets.guess import position, scattered_guesses
from natalis.scenario.fields import Number, argument
from natalis.scenario.files import GridSource, Source, as_scenario
from natalis.scenario.schema import Scenario
from natalis.solution.solution import Solution
from natalis.solving.solve import attempt
from natalis.storage import files


class Equilibria(Printable, Sequence[Solution]):
    """The distinct solutions that a search found, the best for entrants first."""

    def __init__(self, solutions: list[Solution], starts: int, failures: int) -> None:
        self._solutions = sorted(solutions, key=lambda solution: -solution._figures.economy["entry_value"])
        self._starts, self._failures = starts, failures

    def __len__(self) -> int:
        return len(self._solutions)

    def __getitem__(self, place: Any) -> Any:
        return self._solutions[place]

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write each solution to a numbered folder, and list them in equilibria.json."""
        path, listed = files.make_folder(folder), {str(n): solution for n, solution in enumerate(self, 1)}
        for name, solution in listed.items():
            solution.save(path / name)
        summaries = {name: solution.summary() for name, solution in listed.items()}
        files.write_together(path, {"equilibria.json": files.to_json(summaries)})
        return path

    def _blocks(self) -> list[str | Table]:
        found = [solution._figures for solution in self]
        rows = [[key, *(number(each.economy[key]) for each in found)] for key in found[0].economy]
        for name in found[0].locations:
            rows.append([f"share in {name}", *(number(each.locations[name]["population_share"]) for each in found)])
        for name in found[0].skills:
            rows.append([f"share of {name}", *(number(each.skills[name]["entry_share"]) for each in found)])
        return [
            f"Distinct equilibria: {len(self)}, from {self._starts} starts, of which {self._failures} led to none. "
            "There may be others.",
            Table(["figure", *(str(n + 1) for n in range(len(self)))], rows),
        ]


def find_equilibria(
    scenario: Scenario | Source, *, starts: int = 12, seed: int = 0, grid: GridSource | None = None
) -> Equilibria:
    """Solve from several starts: the usual one, then with each location crowded in turn, then at random."""
    return search(as_scenario(scenario, grid), starts, seed)


def search(scenario: Scenario, starts: int, seed: int, progress: Callable[[Pass], None] | None = None) -> Equilibria:
    starts, seed = (
        argument("starts", starts, Number(least=1, whole=True)),
        argument("seed", seed, Number(least=0, whole=True)),
    )
    require_memory(scenario)
    rough: list[Solution] = []
    found: list[Solution] = []
    errors: list[NoEquilibriumError] = []
    for guess in scattered_guesses(Model(pilot(scenario)), starts, np.random.default_rng(seed)):
        try:
            candidate = attempt(pilot(scenario), tolerance=1e-5, progress=progress, grid_error=False, guess=guess)
            if _is_new(candidate, rough):
                rough.append(candidate)
                solution = attempt(scenario, candidate, progress=progress)
                found += [solution] * _is_new(solution, found)
        except NoEquilibriumError as error:
            errors.append(error)
    if not found:
        raise NoEquilibriumError(f"None of {starts} starts led to an equilibrium. {errors[0]}", errors[0].solution)
    return Equilibria(found, starts, len(errors))


def _is_new(solution: Solution, known: list[Solution]) -> bool:
    return all(np.abs(_position(solution) - _position(each)).max() > 2e-3 for each in known)


def _position(solution: Solution) -> Array:
    """With the mechanisms' unknowns, as equilibria may differ in those alone."""
    totals, usual = solution._totals, declared()
    markets = [kind(totals.parameters) for name, kind in declared(solution.scenario).items() if name not in usual]
    return np.concatenate([position(totals.prices), *(market.encode(totals.prices) for market in markets)], axis=None)
