"""What the outer solver hands back."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from natalis.equilibrium.jacobians import Bordered, Jacobian
from natalis.equilibrium.newton import Point, aim
from natalis.household.prices import Prices
from natalis.household.space import Array
from natalis.markets.aggregates import Aggregates
from natalis.markets.closure import unknowns_in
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
    jacobian: Jacobian | None = field(default=None, repr=False)
    coarser: tuple[Point, ...] = field(default=(), repr=False)
    probes: tuple[Point, ...] | None = field(default=None, repr=False)  # of ladder.probes, if they were asked for
    names: tuple[str, ...] = ()  # of the coordinates

    @property
    def scenario(self) -> Scenario:
        return self.totals.model.scenario

    @property
    def unknowns(self) -> Prices:
        return unknowns_in(self.totals.prices, self.scenario)

    @property
    def converged(self) -> bool:
        return bool(self.residual <= self.tolerance) and not self.problem

    def as_start(self) -> Start:
        half = aim(self.coarser[-1], self.jacobian) if self.coarser and self.jacobian is not None else None
        return Start(self.scenario, self.unknowns, self.regime, self.residual, self.names, self.jacobian, half)


class Start(NamedTuple):
    """What a solve takes from an earlier one."""

    scenario: Scenario
    unknowns: Prices
    regime: str
    residual: float
    names: tuple[str, ...] = ()
    jacobian: Jacobian | None = None
    half: Array | None = None  # the root on the half grid

    def to_dict(self) -> dict[str, Any]:
        """Plain values for JSON, without the scenario."""
        parts = self._asdict() | {"unknowns": {key: np.asarray(x).tolist() for key, x in vars(self.unknowns).items()}}
        kept = {key: x for key, x in parts.items() if not (x is None or isinstance(x, Scenario | Bordered))}
        return {key: x.tolist() if isinstance(x, np.ndarray) else x for key, x in kept.items()}

    @classmethod
    def from_dict(cls, scenario: Scenario, data: dict[str, Any]) -> Start:
        unknowns: dict[str, Any] = {
            key: np.array(x) if isinstance(x, list) else x for key, x in data["unknowns"].items()
        }
        arrays = {key: np.array(data[key]) for key in ("jacobian", "half") if key in data}
        return cls(scenario, Prices(**unknowns), data["regime"], data["residual"], tuple(data["names"]), **arrays)
