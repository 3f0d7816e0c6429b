"""The value of one instrument that hits a target, or that is best for entrants."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from natalis.display.blocks import Printable, Table
from natalis.equilibrium.outcome import Pass
from natalis.errors import InputError, NatalisWarning, NoEquilibriumError, require_known
from natalis.experiments.derivatives import real_value
from natalis.experiments.welfare import caveats, growth_weights, is_entry_value
from natalis.scenario.fields import ANY, argument, is_list
from natalis.scenario.files import GridSource, Source, as_scenario
from natalis.scenario.schema import Scenario
from natalis.solution.solution import Solution
from natalis.solving.solve import announced, attempt

_SCAN = 7


@dataclass(frozen=True, repr=False)
class Setting(Printable):
    key: str
    value: float
    solution: Solution
    at_bound: bool = False

    def _blocks(self) -> list[str | Table]:
        edge = " This is an end of the range, and a better value may lie beyond it." * self.at_bound
        return [f"{self.key} = {self.value:.6g}.{edge}", *self.solution._blocks()]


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


def maximise(
    scenario: Scenario | Source,
    key: str,
    bounds: tuple[float, float],
    *,
    figure: str = "entry_value",
    grid: GridSource | None = None,
) -> Setting:
    """The value of `key` within the bounds that maximises a figure: by default, entrants' welfare."""
    line = Line(as_scenario(scenario, grid), key, bounds, figure)
    setting = line.best()
    if is_entry_value(figure):
        for message in caveats(line.solved[line.scan[0]].scenario, line.solved[line.scan[-1]].scenario):
            warnings.warn(f"Between the bounds: {message}", NatalisWarning, stacklevel=2)
    announced(setting.solution)
    return setting


class Line:
    """Equilibria along one parameter, each started from the nearest so far."""

    def __init__(
        self,
        scenario: Scenario,
        key: str,
        bounds: tuple[float, float],
        figure: str,
        progress: Callable[[Pass], None] | None = None,
    ) -> None:
        real_value(scenario, key)
        ends = [argument("bounds", end, ANY) for end in bounds] if is_list(bounds) else []
        if len(ends) != 2 or not ends[0] < ends[1]:
            raise InputError(f"bounds = {bounds!r} is not a range. Give the low end and then the high one.")
        for end in ends:
            scenario.replace({key: end})
        self.scenario, self.key, self.figure, self.progress = scenario, key, figure, progress
        self.scan: list[float] = np.linspace(ends[0], ends[1], _SCAN).tolist()
        self.solved: dict[float, Solution] = {}

    def __call__(self, level: float) -> float:
        if level not in self.solved:
            start = self.solved[min(self.solved, key=lambda x: abs(x - level))] if self.solved else None
            try:
                self.solved[level] = attempt(self.scenario.replace({self.key: level}), start, progress=self.progress)
            except NoEquilibriumError as error:
                raise NoEquilibriumError(f"At {self.key} = {level:.6g}: {error}", error.solution) from None
        figures = self.solved[level]._figures.flat()
        if np.isnan(value := figures[require_known(self.figure, "a figure", list(figures))]):
            raise InputError(f"{self.figure} averages over nobody at {self.key} = {level:.6g}. Narrow the bounds.")
        return value

    def objective(self, level: float) -> float:
        """The figure. With log utility, entrants' welfare also counts the growth that `entry_value` leaves out."""
        value = self(level)
        if not is_entry_value(self.figure):
            return value
        first = next(iter(self.solved.values()))
        return value + growth_weights(first._totals).sum() * self.solved[level]._figures.economy["trend_growth"]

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
                return Setting(self.key, level, self.solved[level])
        reached = [self(level) for level in self.scan]
        raise InputError(
            f"{self.figure} stays between {min(reached):.5g} and {max(reached):.5g} for {self.key} from "
            f"{self.scan[0]:g} to {self.scan[-1]:g}, and does not reach {target:g}. Widen the bounds."
        )

    def best(self) -> Setting:
        """A scan, and then a search around its best point."""
        from scipy.optimize import minimize_scalar

        top = int(np.argmax([self.objective(level) for level in self.scan]))
        around = self.scan[max(top - 1, 0)], self.scan[min(top + 1, _SCAN - 1)]
        minimize_scalar(
            lambda x: -self.objective(float(x)), bounds=around, options={"xatol": 1e-3 * (around[1] - around[0])}
        )
        level = max(self.solved, key=self.objective)
        return Setting(self.key, level, self.solved[level], level in (self.scan[0], self.scan[-1]))
