"""What can be maximised: a figure of the balanced path, or the welfare of those alive when a transition begins.

An objective solves one trial and returns a record of plain values, which a worker can send and a checkpoint can hold.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from natalis.equilibrium.identity import identity
from natalis.equilibrium.ladder import regrid, sizes
from natalis.equilibrium.outcome import Equilibrium, Start
from natalis.errors import InputError, NoEquilibriumError, require_known
from natalis.experiments.welfare import (
    Entrants,
    caveats,
    entrant_weights,
    growth_weights,
    invert_scaling,
    is_entry_value,
    scaled_entry_value,
    scaling_note,
)
from natalis.household.engines import make_backend
from natalis.household.space import Array
from natalis.scenario.fields import Number, argument
from natalis.scenario.schema import Scenario
from natalis.solution.responses import cash_note
from natalis.solution.solution import Solution
from natalis.solving.solve import TOLERANCE, attempt
from natalis.transitions.result import Transition
from natalis.transitions.run import find_path

Record = dict[str, Any]
Levels = dict[str, float]

LIVING = "living_welfare"
_PATH_OPTIONS = ["years", "delay", "phase_in", "duration", "initial_ages", "supply_keeps_pace", "tolerance"]
_ROUGH_TOLERANCE = 1e-5  # coarser grids have larger jumps, in which a tighter solve can stall
_NOBODY = 1e-6  # as a share of the living


@dataclass(frozen=True)
class Objective(ABC):
    """`tolerance` is that of the markets."""

    base: Scenario
    figure: str
    tolerance: float

    @property
    def is_welfare(self) -> bool:
        return self.figure == LIVING or is_entry_value(self.figure)

    def on(self, grid: Scenario) -> Self:
        """The same at the resolution of a coarser scenario."""
        return replace(self, base=regrid(self.base, *sizes(grid)), tolerance=max(self.tolerance, _ROUGH_TOLERANCE))

    def trial(self, levels: Levels, near: Record | None) -> Record:
        """`near` is an earlier trial to start from."""
        try:
            return {"levels": levels, "converged": True} | self._measure(self.base.replace(levels), near)
        except NoEquilibriumError as error:
            return failed(levels, error)

    def value(self, record: Record, first: Record) -> float:
        """`first` is the first trial that was solved: the base, unless that has no equilibrium."""
        return float(record["figures"][self.figure])

    def gains(self, changes: Array, base: Record) -> Array:
        """What these changes in the value, from the base's, are reported as."""
        return changes

    def notes(self, base: Record, best: Record) -> list[str]:
        """Those that a comparison of the two would have, and that their results do not have already."""
        return []

    @abstractmethod
    def problem(self, levels: Levels) -> Any:
        """All that a trial's record depends on."""

    @abstractmethod
    def in_full(self, record: Record) -> tuple[Solution | None, Transition | None]:
        """The results of which a record is the summary."""

    @abstractmethod
    def _measure(self, scenario: Scenario, near: Record | None) -> Record: ...


class BalancedFigure(Objective):
    def value(self, record: Record, first: Record) -> float:
        """With log utility, entrants' welfare also counts the growth that `entry_value` leaves out."""
        figures = record["figures"]
        require_known(self.figure, "a figure", [*figures, LIVING])
        return float(figures[self.figure] + self.is_welfare * first["per_growth"] * figures["trend_growth"])

    def gains(self, changes: Array, base: Record) -> Array:
        """Of welfare, consumption equivalents as in a comparison."""
        if not self.is_welfare:
            return changes
        start = self._again(base)
        (weights,) = entrant_weights(start.totals, [Entrants(skill=self.figure.partition("[")[2][:-1] or None)])
        with make_backend("fast") as backend:

            def values_at(factor: float) -> Array:
                return np.full(len(changes), (weights * scaled_entry_value(start, factor, backend)).sum())

            return invert_scaling(values_at, values_at(1.0) + changes)[0]

    def notes(self, base: Record, best: Record) -> list[str]:
        if not base["converged"]:
            return []
        start = self._again(base)
        growth = best["figures"]["trend_growth"] - base["figures"]["trend_growth"]
        return cash_note(start) + (caveats(self.base, self.base, growth) + scaling_note(start)) * self.is_welfare

    def problem(self, levels: Levels) -> Any:
        return identity(self.base.replace(levels)), self.tolerance

    def in_full(self, record: Record) -> tuple[Solution, None]:
        return attempt(self.base.replace(record["levels"]), self._start(record)), None

    def _measure(self, scenario: Scenario, near: Record | None) -> Record:
        solution = attempt(scenario, self._start(near) if near else None, tolerance=self.tolerance, grid_error=False)
        return {
            "figures": solution._figures.flat(),
            "per_growth": float(growth_weights(solution._totals).sum()),
            "warnings": " ".join(solution.warnings),
            "start": solution._equilibrium.as_start().to_dict(),
        }

    def _again(self, base: Record) -> Equilibrium:
        return attempt(self.base, self._start(base), grid_error=False)._equilibrium

    def _start(self, record: Record) -> Start:
        return Start.from_dict(self.base.replace(record["levels"]), record["start"])


@dataclass(frozen=True)
class LivingWelfare(Objective):
    """`options` are those of `natalis.transition`."""

    options: dict[str, Any]

    def problem(self, levels: Levels) -> Any:
        options = {name: dict(x) if hasattr(x, "keys") else x for name, x in sorted(self.options.items())}
        return identity(self.base), identity(self.base.replace(levels)), self.tolerance, options

    def in_full(self, record: Record) -> tuple[Solution | None, Transition]:
        scenario, solution = self.base.replace(record["levels"]), None
        with suppress(NoEquilibriumError):
            solution = attempt(scenario, attempt(self.base, grid_error=False))
        return solution, self._path(scenario, record, grid_error=True)[0]

    def _measure(self, scenario: Scenario, near: Record | None) -> Record:
        path, offset = self._path(scenario, near)
        yearly = path.economy
        # Of what is paid from outside, the year with the most.
        outside = {key: float(yearly[key].iloc[yearly[key].abs().argmax()]) for key in ("policy_deficit", "safety_net")}
        return {
            "figures": {LIVING: living_welfare(path)} | outside,
            "warnings": " ".join(path.warnings),
            "start": offset.tolist(),
        }

    def _path(self, scenario: Scenario, near: Record | None, grid_error: bool = False) -> tuple[Transition, Array]:
        """A start that misleads the solver must not pass for the lack of a path."""
        options: dict[str, Any] = self.options | {"tolerance": self.tolerance, "grid_error": grid_error}
        if near and np.any(near["start"]):
            with suppress(NoEquilibriumError):
                return find_path(self.base, scenario, offset=np.array(near["start"]), **options)
        return find_path(self.base, scenario, **options)


def living_welfare(path: Transition) -> float:
    """Σ households·λ / Σ households, over the groups of `Transition.living`."""
    living = path.living
    share, known = living.households / living.households.sum(), living.welfare.notna()
    if share[~known].sum() > _NOBODY:
        raise NoEquilibriumError(
            f"The path changes the welfare of {share[~known].sum():.2%} of the living by more than any consumption "
            "equivalent can express."
        )
    return float(np.average(living.welfare[known], weights=share[known]))


def failed(levels: Levels, reason: Exception) -> Record:
    return {"levels": levels, "converged": False, "reason": str(reason)}


def make_objective(base: Scenario, figure: str, transition: Mapping[str, Any] | None) -> Objective:
    if not isinstance(figure, str):
        raise InputError(f'figure = {figure!r} is not a name. Give one such as "entry_value" or "tfr".')
    if figure != LIVING:
        if transition is not None:
            raise InputError(
                f"{figure} is a figure of the balanced path, which no transition affects. Leave out the transition, "
                f"or maximise the figure {LIVING}."
            )
        return BalancedFigure(base, figure, TOLERANCE)
    if not isinstance(transition, Mapping) or "years" not in transition:
        raise InputError(
            f'{LIVING} needs the length of the path. Give transition={{"years": 150}}, or on the command line --years.'
        )
    options = {require_known(name, "an option of the transition", _PATH_OPTIONS): x for name, x in transition.items()}
    tolerance = argument("tolerance", options.pop("tolerance", 1e-6), Number(above=0, most=0.1))
    return LivingWelfare(base, figure, tolerance, options)
