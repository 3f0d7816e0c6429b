"""What the outer solver hands back."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

from natalis.equilibrium.aggregates import Aggregates
from natalis.equilibrium.system import Point
from natalis.household.space import Array
from natalis.scenario.schema import Scenario


class Pass(NamedTuple):
    wealth_points: int
    steps_per_year: int
    residual: float


@dataclass(frozen=True)
class Equilibrium:
    """Where the solver stopped. `problem` says why that is no equilibrium, and is empty if it is one."""

    totals: Aggregates
    entry_value: Array
    regime: str
    held: tuple[str, ...]
    residual: float
    tolerance: float
    backend: str
    problem: str
    history: tuple[Pass, ...]
    # What speeds up the next solve nearby. A solution read from a file has neither.
    jacobian: Array | None = field(default=None, repr=False)
    coarser: tuple[Point, ...] = field(default=(), repr=False)
    probes: tuple[Point, ...] | None = field(default=None, repr=False)  # of ladder.probes, if they were asked for

    @property
    def scenario(self) -> Scenario:
        return self.totals.model.scenario

    @property
    def converged(self) -> bool:
        return bool(self.residual <= self.tolerance) and not self.problem
