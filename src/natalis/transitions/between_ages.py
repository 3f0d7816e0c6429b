"""Responses to a change at any age, from those measured at some."""

from __future__ import annotations

from functools import lru_cache
from itertools import pairwise

import numpy as np

from natalis.household.space import Array


def at_every_age(response: Array, changed: list[int], maturity: int) -> Array:
    """Fills in the third axis. A response goes by the years since the change when it is near, or when the children
    born near it leave home. Otherwise it goes by age.
    """
    ages, start = len(response) - 1, changed[0]
    full = np.zeros((*response.shape[:2], ages, response.shape[3]), response.dtype)
    full[:, :, changed] = response
    for low, high in pairwise(changed):
        near = np.unique(np.add.outer([0, maturity], range(low - high, high - low + 1)))
        for age in range(low + 1, high):
            share = (age - low) / (high - low)
            full[:, :, age] = (1 - share) * full[:, :, low] + share * full[:, :, high]
            seen = age + near[(start <= age + near) & (age + near < ages)]
            earlier, later = seen - age + low, seen - age + high
            own = np.where(earlier < start, 1, np.where(later >= ages, 0, share)).astype(full.dtype)[:, None, None]
            full[seen, :, age] = (1 - own) * full[earlier.clip(0), :, low] + own * full[later.clip(max=ages), :, high]
    return full


def nearness(changed: list[int], ages: int) -> Array:
    """The weight of each changed age in every age from the first, for straight lines between them."""
    return _nearness(tuple(changed), ages)


@lru_cache(64)
def _nearness(changed: tuple[int, ...], ages: int) -> Array:
    return np.array([np.interp(range(changed[0], ages), changed, own) for own in np.eye(len(changed))], np.float32)


def averaging(changed: list[int], ages: int, maturity: int) -> Array:
    """From the responses at the changed ages to their means over the ages near each. Both have the axes (changed age,
    age), flattened. Those means are right for a change that is smooth in time, where a response to one age is spiky.
    """
    size, weights = len(changed) * (ages + 1), nearness(changed, ages)
    unit = np.eye(size, dtype=np.float32).reshape(len(changed), ages + 1, size, 1).transpose(1, 2, 0, 3)
    full = at_every_age(unit, changed, maturity)[:, :, changed[0] :, 0]
    return (full @ (weights.T / weights.sum(axis=1))).transpose(2, 0, 1).reshape(size, size)
