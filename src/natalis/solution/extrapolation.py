"""Figures carried on from the half grid and the grid's own towards their limit: Richardson's method.

benchmarks/grid_error.py measures how much closer they come, and docs/accuracy.md has the result.
"""

from __future__ import annotations

from collections.abc import Iterator
from copy import deepcopy
from math import nan
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from natalis.display.blocks import by_row
from natalis.equilibrium.ladder import SMOOTH_TENURE, drift_matters, halving
from natalis.equilibrium.outcome import Equilibrium
from natalis.household.space import Array
from natalis.scenario.schema import Scenario
from natalis.solution.checks import Check
from natalis.solution.figures import Figures
from natalis.solution.grid_error import FLOORS_BIND, safety_net_use

if TYPE_CHECKING:
    import pandas as pd

_REACH = 1.1  # times the first-order error, as the order on usual grids is a little below 1
_LEFT = 0.65  # of the grid error
_FEWEST_POINTS = 50
_TOO_SHORT = ("mass_at_wealth_max", "entry_wealth_on_grid", "house_drift_lost")
_PREFIXES = ("", "location_", "skill_", "sector_")


class Extrapolation(NamedTuple):
    values: Figures
    errors: Figures
    doubts: tuple[str, ...]

    @classmethod
    def of(cls, scenario: Scenario, own: Figures, terms: Array, grid_error: Array, doubts: list[str]) -> Extrapolation:
        """From the signed `error_terms` of the figures, or of their changes."""
        # Those terms go by the axis that shrinks least. As a correction that would overshoot, so go by wealth's.
        ratios = halving(scenario)
        share = (ratios[ratios > 1].min() - 1) / (ratios[0] - 1) if ratios[0] > 1 else 1.0
        values = own.vector() - _REACH * (share * terms[0] + terms[1:].sum(axis=0))
        if np.isnan(terms).all():
            doubts = ["Nothing is extrapolated, as the half grid has no equilibrium to set beside this one."]
        return cls(own.like(values), own.like(_LEFT * grid_error), tuple(doubts))

    @classmethod
    def from_summary(cls, own: Figures, summary: dict[str, Any]) -> Extrapolation:
        unknown = own.like(nan * own.vector())
        values, errors = (
            unknown.overlaid(Figures(*(summary.get(prefix + name, {}) for prefix in _PREFIXES)))
            for name in ("extrapolated", "extrapolated_error")
        )
        absent = ["This solution has no extrapolated figures. Solve its scenario again to get them."]
        return cls(values, errors, tuple(summary.get("extrapolation_doubts", absent)))

    def within_range(self) -> Extrapolation:
        """Levels that cannot be negative, or above 1, stop there."""
        bounded = []
        for name, value in self.values.flat().items():
            key = name.partition("[")[0]
            is_share = key.endswith(("_share", "ownership_rate", "migration_rate"))
            low = 0.0 if is_share or key in ("safety_net", "tfr", "price", "rent", "construction") else -np.inf
            bounded.append(float(np.clip(value, low, 1.0 if is_share else np.inf)))
        return self._replace(values=self.values.like(bounded))

    def summary(self) -> dict[str, Any]:
        tables = {
            prefix + name: deepcopy(table)
            for name, figures in (("extrapolated", self.values), ("extrapolated_error", self.errors))
            for prefix, table in zip(_PREFIXES, figures, strict=True)
            if table
        }
        return tables | {"extrapolation_doubts": list(self.doubts)}


def doubts_about(equilibrium: Equilibrium, checks: list[Check]) -> Iterator[str]:
    """Where errors do not fall in proportion to the grid's steps."""
    scenario, lead = equilibrium.scenario, "Do not rely on the extrapolated figures"
    if safety_net_use(equilibrium) > FLOORS_BIND:
        yield f"{lead}: floors bind, and figures then settle slowly and unevenly. Run natalis converge."
    if scenario.housing.tenure_sensitivity > SMOOTH_TENURE and scenario.housing.owner_sizes:
        yield f"{lead}: with next to no taste shocks in tenure, figures jump from grid to grid. Run natalis converge."
    if scenario.grid.wealth_points < _FEWEST_POINTS:
        yield f"{lead}: the half grid is too coarse. Use {_FEWEST_POINTS} wealth points or more."
    _, steps, parts = halving(scenario)
    drifts = drift_matters(scenario, equilibrium.totals.prices.trend_growth)
    for key, ratio in {"steps_per_year": steps, "house_refinement": parts if drifts else 2}.items():
        if 1 < ratio < 1.8:
            yield f"{lead}: the half grid cannot halve grid.{key} = {scenario[f'grid.{key}']}. Make it even."
    if short := [check.name for check in checks if check.name in _TOO_SHORT and not check.passed]:
        yield f"{lead}: the grid is too short, which no finer one cures. See the warning on {short[0]}."


class Extrapolated:
    """The views that a solution and a comparison share. A comparison's are of the changes."""

    _extrapolation: Extrapolation

    @property
    def extrapolated(self) -> pd.Series:
        """An estimate of each national figure's limit on ever finer grids. Read `extrapolation_doubts` first."""
        return _series(self._extrapolation.values, "extrapolated")

    @property
    def extrapolated_error(self) -> pd.Series:
        """How far each of those may still lie from the limit."""
        return _series(self._extrapolation.errors, "extrapolated_error")

    @property
    def location_extrapolated(self) -> pd.DataFrame:
        """As `extrapolated`, with a row for each location."""
        return by_row(self._extrapolation.values.locations, "location")

    @property
    def location_extrapolated_error(self) -> pd.DataFrame:
        """As `extrapolated_error`, with a row for each location."""
        return by_row(self._extrapolation.errors.locations, "location")

    @property
    def extrapolation_doubts(self) -> list[str]:
        """Reasons not to trust the extrapolated figures, if any are known."""
        return list(self._extrapolation.doubts)


def _series(figures: Figures, name: str) -> pd.Series:
    import pandas as pd

    return pd.Series(figures.economy, name=name)
