"""From one cohort to the cross-section: the weights e^(−nj)·ℓ(j) of appendix D of the paper."""

from __future__ import annotations

import numpy as np

from natalis.household.model import Model
from natalis.household.space import Array


class Weights:
    """Households of each age per entrant, with j counted from entry."""

    def __init__(self, model: Model, population_growth: float) -> None:
        years = np.arange(len(model.hazard) + 1)
        self.survival = np.exp(-np.r_[0.0, np.cumsum(model.hazard)])  # ℓ(j), up to max_age
        self.discount = np.exp(-population_growth * years)
        self.event = self.discount * self.survival
        decay = (population_growth + model.hazard[:, None]) * model.step
        within = np.divide(-np.expm1(-decay), decay, out=np.ones_like(decay), where=decay != 0)
        # The exact integral over each (age, step).
        self.step: Array = self.event[:-1, None] * np.exp(-decay * np.arange(model.space.steps)) * within * model.step
        self.total = float(self.step.sum())  # 𝓝

        # An event that yields entrants: children outlive their parents, so survival counts up to the birth only.
        lag = model.scenario.life.child_maturity if model.scenario.fertility.entry_timing == "maturity" else 0
        self.entry = (self.discount * self.survival[np.maximum(years - lag, 0)])[:-1]
