"""Migration alone, linearised: households who differ only by age and location, and move as the cohort did."""

from __future__ import annotations

import numpy as np

from natalis.household.ledger import MASS
from natalis.household.space import Array
from natalis.markets.aggregates import Aggregates
from natalis.markets.economy import ratio


class Migration:
    """Relative changes in the cohort's mass after each birthday, with the axes (age, location, cause).

    `drawn` is for a rise in one location's yearly utility, in units of the taste shocks, and `entered` for one more
    entrant there.
    """

    def __init__(self, totals: Aggregates) -> None:
        model, flows = totals.model, totals.ledger.moves
        after = totals.ledger.stocks[:, 0, MASS].sum(axis=(2, 3))
        staying, one_each = np.maximum(after - flows.sum(axis=1), 0), np.eye(model.space.locations)
        flows = flows + staying[:, :, None] * one_each
        chances = np.nan_to_num(ratio(flows, flows.sum(axis=2, keepdims=True)))
        discount = np.exp(-model.scenario.preferences.discount_rate - model.hazard)

        self.drawn, self.entered, value = np.empty_like(flows), np.empty_like(flows), 0 * one_each
        for age in reversed(range(len(flows))):
            arriving = one_each + discount[age] * value
            value = chances[age] @ arriving
            self.drawn[age] = after[age, :, None] * arriving - flows[age].T @ value
        drawn, entered = 0 * one_each, one_each
        for age, present in enumerate(np.maximum(after, 1e-300)[:, :, None]):
            drawn, entered = self.drawn[age] + chances[age].T @ drawn, chances[age].T @ entered
            self.drawn[age], self.entered[age] = drawn / present, entered / present


def weighted(by_age: Array, changes: Array) -> Array:
    """The changes in sums (sum, age, location) that follow their households. Axes (sum, location, cause)."""
    return (by_age.transpose(2, 0, 1) @ changes.swapaxes(0, 1)).swapaxes(0, 1)
