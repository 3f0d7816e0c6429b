"""From one cohort to the cross-section: the weights e^(−nj)·ℓ(j) of appendix D of the paper."""

from __future__ import annotations

import numpy as np

from natalis.household.model import Model
from natalis.household.space import Array


class Weights:
    """Households of each age per entrant, with j counted from entry.

    Off the balanced path, `sizes` gives each age's cohort at its entry, and `survival` each one's chance of having
    lived to that age and to the birth of the children who now enter. Both run up to max_age.
    """

    def __init__(
        self,
        model: Model,
        population_growth: float,
        sizes: Array | None = None,
        survival: tuple[Array, Array] | None = None,
    ) -> None:
        years = np.arange(len(model.hazard) + 1)
        if survival is None:
            alive = np.exp(-np.concatenate([[0.0], model.hazard]).cumsum())
            lag = model.scenario.life.child_maturity if model.scenario.fertility.entry_timing == "maturity" else 0
            survival = alive, alive[np.maximum(years - lag, 0)]
        self.survival = survival[0]  # ℓ(j)
        self.discount = np.exp(-population_growth * years) if sizes is None else sizes
        self.event = self.discount * self.survival
        decay = (population_growth + model.hazard[:, None]) * model.step
        within = np.divide(-np.expm1(-decay), decay, out=np.ones_like(decay), where=decay != 0)
        # The exact integral over each (age, step).
        self.step: Array = self.event[:-1, None] * np.exp(-decay * np.arange(model.space.steps)) * within * model.step
        self.total = float(self.step.sum())  # 𝓝

        # An event that yields entrants: children outlive their parents, so survival counts up to the birth only.
        self.entry = (self.discount * survival[1])[:-1]
