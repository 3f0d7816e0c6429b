"""Objectives in closed form, whose tops are known."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from helpers import small

from natalis.errors import NoEquilibriumError
from natalis.experiments.workers import Pool
from natalis.optimising.objectives import Objective
from natalis.optimising.trials import Trials

KEYS = ("policy.child_benefit", "policy.birth_bonus", "policy.purchase_grant", "preferences.bequest_per_child")


@dataclass(frozen=True)
class Landscape(Objective):
    """`height` is NaN where there is no equilibrium. The grid's error is `error` over the number of wealth points."""

    height: Any
    error: Any
    size: int

    def problem(self, levels):
        return levels, self.base.grid

    def in_full(self, record):
        return None, None

    def _measure(self, scenario, near):
        x = np.array([scenario[key] for key in KEYS[: self.size]])
        if np.isnan(height := self.height(x) + self.error(x) / scenario.grid.wealth_points):
            raise NoEquilibriumError("A hole.")
        return {"figures": {self.figure: height}}


def landscape(height, size, error=lambda x: 0.0, start=0.0, folder=None, runner=None):
    """Each key runs from 0 to 1."""
    base = small(dict.fromkeys(KEYS[:size], start))
    objective = Landscape(base, "height", 1e-10, height, error, size)
    return Trials(objective, dict.fromkeys(KEYS[:size], (0.0, 1.0)), runner or Pool(), folder, lambda _: None)
