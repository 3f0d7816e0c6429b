"""Consumption equivalents against the base, for what is left of each life."""

from __future__ import annotations

import numpy as np

from natalis.experiments.welfare import growth_weights, invert_scaling, scaled_life
from natalis.household.entry import entry_groups
from natalis.household.space import Array
from natalis.markets.aggregates import Aggregates
from natalis.markets.economy import ratio
from natalis.transitions.cohorts import Cohorts, by_skill_and_tenure
from natalis.transitions.sweeps import Iterate

_NOBODY = 1e-9


def welfare(cohorts: Cohorts, last: Iterate) -> dict[str, Array]:
    origin, space, years = cohorts.origin, cohorts.space, cohorts.markets.years
    base, has_skills = origin.base.totals, bool(origin.model.skills.names)
    mass = np.array([by_skill_and_tenure(space, each) for each in origin.masses[1:]])

    def means(living: Array, entering: Array, entrants: Array) -> list[Array]:
        """From mass times value. `entering` and its mass, `entrants`, have the axes (year, skill)."""
        value, heads = (np.vstack([x.sum(axis=(1, 3))[::-1], y]) for x, y in ((living, entering), (mass, entrants)))
        by_tenure = _mean(living.sum(axis=2), mass.sum(axis=2))
        return [value.sum(axis=1), by_tenure, *[_mean(value, heads)] * has_skills]

    def of_base(factor: float) -> Array:
        life = scaled_life(origin.base, factor, cohorts.backend, keep=True)
        pairs = zip(origin.masses[1:], life.values[1:], strict=True)
        living = np.array([by_skill_and_tenure(space, own * value) for own, value in pairs])
        entering, entrants = (np.tile(_of_entrants(base, x), (years, 1)) for x in (life.value_at_entry(), 1.0))
        return np.concatenate(means(living, entering, entrants), axis=None)

    extra = cohorts.markets.at(last.x).trend_growth - base.prices.trend_growth

    def from_growth(age: int, starts: Array) -> Array:
        ahead = np.minimum(starts[:, None] + np.arange(cohorts.ages - age), years - 1)
        return extra[ahead] @ growth_weights(base, age)

    entrants = np.array([_of_entrants(totals, 1.0) for totals in last.sweep.totals])
    entering = np.array(list(map(_of_entrants, last.sweep.totals, last.sweep.entry_values)))
    entering += entrants * from_growth(0, np.arange(years))[:, None]
    growing = np.array([from_growth(age, np.zeros(1, int)) for age in range(1, cohorts.ages)])
    wanted = means(last.sweep.living_values[1:] + mass * growing[..., None, None], entering, entrants)
    gains = invert_scaling(of_base, np.concatenate(wanted, axis=None))[0]
    parts = np.split(gains, np.cumsum([own.size for own in wanted[:-1]]))
    names = ("cohorts/welfare", "living/welfare", "cohorts_by_skill/welfare")
    return {name: part.reshape(own.shape) for name, part, own in zip(names, parts, wanted, strict=False)} | {
        "cohorts/trend_gain": np.expm1(np.r_[np.zeros(cohorts.ages), extra[:-1].cumsum()]),
        "living/households": origin.before.population * origin.heads[1:-1, None, None] * mass.sum(axis=2),
    }


def _of_entrants(totals: Aggregates, amount: Array | float) -> Array:
    """An amount by location and group, times the entrants' shares. By skill."""
    weighted = totals.prices.entry_share @ (amount * entry_groups(totals.model, totals.prices))
    return weighted.reshape(totals.model.space.skills, -1).sum(axis=1)


def _mean(summed: Array, mass: Array) -> Array:
    return ratio(summed, np.where(mass > _NOBODY, mass, 0))
