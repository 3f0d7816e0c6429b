"""Where to work. Each instant a worker draws Fréchet productivities by workplace, so there is no new state."""

from __future__ import annotations

import numpy as np

from natalis.household.space import Array


def commute(skill_wage: Array, cost: Array, elasticity: Array | float) -> tuple[Array, Array]:
    """W_ie = [Σ_k (w_ke·e^(−cost_ik))^θ]^(1/θ), and the shares π_ike. Axes (residence, workplace, skill)."""
    pull = elasticity * (np.log(skill_wage) - cost[:, :, None])
    best = pull.max(axis=1, keepdims=True)
    odds = np.exp(pull - best)
    summed = odds.sum(axis=1, keepdims=True)
    return np.exp((best + np.log(summed)) / elasticity)[:, 0], odds / summed
