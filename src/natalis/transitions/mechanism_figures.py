"""The figures of the optional mechanisms, by year. A path has those of the mechanisms that are on in any year."""

from __future__ import annotations

from copy import copy
from itertools import pairwise
from typing import Any

import numpy as np

from natalis.household.ledger import MASS
from natalis.household.space import Array
from natalis.markets.aggregates import Aggregates
from natalis.markets.economy import ratio
from natalis.scenario.optional import OPTIONAL, Capital, Sector
from natalis.solution import mechanism_figures as optional
from natalis.transitions.cohorts import Cohorts
from natalis.transitions.figures import completed_fertility
from natalis.transitions.sweeps import Iterate


def of_mechanisms(cohorts: Cohorts, last: Iterate) -> dict[str, Array]:
    markets, base = cohorts.markets, cohorts.origin.base.totals
    has_hours = any(model.scenario.income.labour_elasticity for model in (base.model, *markets.models))
    if not (has_hours or any(kind.of(markets.scenario) for kind in OPTIONAL)):
        return {}
    rows, population = [], markets.economy(last.x, last.by_age.sum(axis=1)).log_population
    for year, totals in enumerate(map(copy, last.sweep.totals)):
        totals.log_population = np.asarray(population)[year]  # under fixed land it enters the sectors' productivity
        rows.append(_of_year(totals, last.sweep.entry_values[year]))
    arrays = {key: np.array([row[key] for row in rows]) for key in rows[0]}
    if base.model.skills.names:
        births = np.array([_births(own, before) for before, own in pairwise([base, *last.sweep.totals])])
        pairs = zip(_births(base, base).T, births.transpose(2, 0, 1), strict=True)
        arrays["cohorts_by_skill/tfr"] = np.transpose([completed_fertility(cohorts, *pair) for pair in pairs])
        arrays["skills/tfr"] = births.sum(axis=1)
    return arrays


def _of_year(totals: Aggregates, entry_value: Array) -> dict[str, Any]:
    model, working = totals.model, totals.model.working
    hours = (totals.at_work[working] * totals.by_cell(totals.work.hours)).sum()
    tables: dict[str, dict[str, Any]] = {
        "economy": optional.national(totals) | {"mean_hours": ratio(hours, totals["labour"].sum())},
        "path": optional.local(totals)
        | {"earnings": totals.earnings, "labour": totals.employed, "output": optional.output(totals)},
    }
    if keys := Capital.of(model.scenario):
        tables["economy"]["outside_wealth"] = keys.outside_wealth + totals.prices.landlords_gain
    if model.skills.names:
        # A year's ledger has another cohort at each age, so it holds no cohort's fertility.
        tables["skills"] = optional.by_skill(totals, entry_value)
        del tables["skills"]["tfr"], tables["skills"]["childless_share"]
        tables["skills_by_location"] = optional.by_location_and_skill(totals)
        tables["skills"]["population_share"] = tables["skills_by_location"]["population_share"].sum(axis=0)
    if Sector.of(model.scenario):
        tables["sectors"] = optional.by_sector(totals)
        tables["sectors_by_location"] = optional.by_location_and_sector(totals)
    if totals.work.commuting is not None:
        tables["commuting"] = {"workers": optional.commuters(totals)}
    return {f"{table}/{key}": x for table, own in tables.items() for key, x in own.items()}


def _births(totals: Aggregates, year_before: Aggregates) -> Array:
    """Per household, with the axes (age, skill). The ledger has them only as the change in each cohort's parities."""
    model = totals.model

    def by_status(mass: Array) -> Array:
        return mass.reshape(*mass.shape[:3], model.space.skills, -1).sum(axis=(1, 4)).swapaxes(1, 2)

    mass = by_status(totals.ledger.stocks[:, 0, MASS])
    change = mass.copy()
    change[1:] -= by_status(year_before.ledger.stocks[:-1, -1, MASS])
    births = ratio(change @ np.r_[0, model.children, model.children], mass.sum(axis=2))
    return np.where(model.fertile[:, None], births, 0.0)
