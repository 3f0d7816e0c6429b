"""A cohort's births by order, age and spacing, conditional on survival.

With births at once, a family of n counts as one birth of each order up to n, all in the same year.
"""

from __future__ import annotations

import numpy as np

from natalis.household.space import Array
from natalis.markets.aggregates import Aggregates
from natalis.markets.economy import ratio, total


def events(totals: Aggregates) -> Array:
    """The share of the cohort that has a birth, with the axes (age, location, order)."""
    return totals.ledger.parents @ totals.model.orders


def intervals(totals: Aggregates) -> Array:
    """The same with a further axis, the years since the birth before. First births have none."""
    if totals.model.scenario.fertility.sequential:
        return totals.ledger.intervals
    found = np.zeros((*totals.ledger.parents.shape, totals.model.space.sizes["child_age"]))
    found[:, :, 1:, 0] = events(totals)[:, :, 1:]
    return found


def mean_gain(totals: Aggregates) -> Array:
    """G, what a birth in sequence adds to the parents' value, averaged over the births of each order."""
    return ratio(*(total(totals.detailed(name, "parity")) for name in ("cohort_gain", "cohort_parents")))


def by_order(totals: Aggregates) -> dict[str, Array]:
    model, by_age, spaced = totals.model, events(totals).sum(axis=1), intervals(totals).sum(axis=(0, 1))
    reached = by_age.sum(axis=0)
    return {
        "births": reached * model.children_by_order,
        "reached": reached,
        "progression": ratio(reached, np.r_[1.0, reached][:-1]),
        "mean_age": ratio(model.space.ages @ by_age, reached),
        "mean_spacing": ratio(spaced @ np.arange(spaced.shape[1]), spaced.sum(axis=1)),
        **({"mean_gain": mean_gain(totals)} if model.scenario.fertility.sequential else {}),
    }
