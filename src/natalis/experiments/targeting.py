"""The value of one instrument that hits a target."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from natalis.display.blocks import Printable, Table, number
from natalis.errors import InputError, NoEquilibriumError, require_known
from natalis.experiments.derivatives import real_value
from natalis.scenario.fields import ANY, argument, is_list
from natalis.scenario.files import GridSource, Source, as_scenario
from natalis.scenario.schema import Scenario
from natalis.solution.responses import cash_note
from natalis.solution.solution import Solution
from natalis.solving.solve import announced, attempt

_SCAN = 7


@dataclass(frozen=True, repr=False)
class Setting(Printable):
    key: str
    value: float
    solution: Solution
    at_bound: bool = False
    grid_error: float = np.nan  # of `value`
    notes: tuple[str, ...] = ()

    def _blocks(self) -> list[str | Table]:
        return [f"{self.key} = {self.value:.6g}.", *self._remarks(), *self.solution._blocks()]

    def _remarks(self) -> list[str]:
        return [f"The grid's error could move that by {number(self.grid_error, 2)}.", *self.notes]


def hit_target(
    scenario: Scenario | Source,
    key: str,
    bounds: tuple[float, float],
    *,
    figure: str,
    value: float,
    grid: GridSource | None = None,
) -> Setting:
    """The value of `key` within the bounds at which a figure, such as "tfr" or "price[centre]", equals `value`."""
    setting = Line(as_scenario(scenario, grid), key, bounds, figure).hit(value)
    announced(setting.solution)
    return setting


def notes_on(solution: Solution) -> list[str]:
    """What to know before quoting how this economy responds."""
    deficit = solution._figures.economy["policy_deficit"]
    unpaid = f"The policy budget has a deficit of {deficit:.3g} per household, from outside. Set policy.balanced_by."
    return [unpaid] * bool(abs(deficit) > 1e-6) + cash_note(solution._equilibrium)


def checked_range(scenario: Scenario, key: str, bounds: Any) -> tuple[float, float]:
    real_value(scenario, key)
    ends = [argument(f"bounds of {key}", end, ANY) for end in bounds] if is_list(bounds) else []
    if len(ends) != 2 or not ends[0] < ends[1]:
        raise InputError(f"For {key}, bounds = {bounds!r} is not a range. Give the low end and then the high one.")
    for end in ends:
        scenario.replace({key: end})
    return float(ends[0]), float(ends[1])


class Line:
    """Equilibria along one parameter, each started from the nearest so far."""

    def __init__(
        self,
        scenario: Scenario,
        key: str,
        bounds: tuple[float, float],
        figure: str,
        progress: Callable[[str], None] | None = None,
    ) -> None:
        self.scenario, self.key, self.figure, self.progress = scenario, key, figure, progress
        self.scan: list[float] = np.linspace(*checked_range(scenario, key, bounds), _SCAN).tolist()
        self.solved: dict[float, Solution] = {}

    def __call__(self, level: float) -> float:
        if level not in self.solved:
            start = self.solved[min(self.solved, key=lambda x: abs(x - level))] if self.solved else None
            if self.progress:
                self.progress(f"Trial {len(self.solved) + 1}, {self.key} = {level:.6g}")
            try:
                self.solved[level] = attempt(self.scenario.replace({self.key: level}), start)
            except NoEquilibriumError as error:
                raise NoEquilibriumError(f"At {self.key} = {level:.6g}: {error}", error.solution) from None
        figures = self.solved[level]._figures.flat()
        if np.isnan(value := figures[require_known(self.figure, "a figure", list(figures))]):
            raise InputError(f"{self.figure} averages over nobody at {self.key} = {level:.6g}. Narrow the bounds.")
        return value

    def hit(self, target: float) -> Setting:
        """The first crossing from the low end."""
        from scipy.optimize import brentq

        target = argument("value", target, ANY)
        for low, high in zip(self.scan, self.scan[1:], strict=False):
            if (self(low) - target) * (self(high) - target) <= 0:
                level = float(brentq(lambda x: self(x) - target, low, high, xtol=1e-8 * (high - low)))
                if abs(self(level) - target) > 1e-5 * max(1.0, abs(target)):
                    raise NoEquilibriumError(
                        f"{self.figure} jumps past {target:g} at {self.key} = {level:.6g}, where it is "
                        f"{self(level):.6g}."
                    )
                solution, slope = self.solved[level], abs((self(high) - self(low)) / (high - low))
                error = solution._grid_error.flat().get(self.figure, np.nan) / slope if slope else np.inf
                return Setting(self.key, level, solution, grid_error=error, notes=tuple(notes_on(solution)))
        reached = [self(level) for level in self.scan]
        raise InputError(
            f"{self.figure} stays between {min(reached):.5g} and {max(reached):.5g} for {self.key} from "
            f"{self.scan[0]:g} to {self.scan[-1]:g}, and does not reach {target:g}. Widen the bounds."
        )
