"""Life-cycle profiles, from the ledger's sums by age, location, family status, skill and type."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from natalis.errors import InputError, suggest
from natalis.household import ledger
from natalis.household.space import Array
from natalis.markets.aggregates import Aggregates
from natalis.markets.economy import ratio
from natalis.scenario.optional import Schooling

GROUPS = ("location", "family", "parity", "skill", "type")
MEANS = (
    "population_share",
    "earnings",
    "consumption",
    "liquid_wealth",
    "net_worth",
    "ownership_rate",
    "house_size",
    "children",
    "childless_share",
)
FAMILY_STAGES = ("childless", "children at home", "children grown")


def profiles(totals: Aggregates, by: str | Sequence[str]) -> pd.DataFrame:
    groups = [by] if isinstance(by, str) else list(by)
    for group in groups:
        if group not in GROUPS:
            raise InputError(f"by = {group!r} is not a grouping. {suggest(str(group), GROUPS)}")
    model = totals.model
    if "skill" in groups and not model.skills.names:
        raise InputError('by = "skill" needs skills. Add [skills.NAME] tables to the scenario, or group by "type".')
    cells = pd.DataFrame(cell_sums(totals))
    for name, order in {
        "location": model.scenario.locations,
        "family": FAMILY_STAGES,
        "skill": model.skills.names,
    }.items():
        if name in cells:
            cells[name] = pd.Categorical(cells[name], list(order))
    sums = cells.groupby(["age", *groups], observed=True).sum(numeric_only=True)
    mass = sums.pop("mass")
    table = sums.drop(columns=["parity", "type"], errors="ignore").apply(lambda column: ratio(column, mass))
    table.insert(0, "population_share", mass)
    if set(groups) <= {"location"}:
        axis = () if groups else 1
        present = totals.mass_at_choice.sum(axis=axis)
        table["fertility"] = ratio(totals.cohort_births.sum(axis=axis), present).ravel()
        table["migration_rate"] = ratio(totals.ledger.moves.sum(axis=2).sum(axis=axis), present).ravel()
    elif groups == ["skill"]:
        table["fertility"] = _births_by_skill(totals).ravel()
    return table


def _births_by_skill(totals: Aggregates) -> Array:
    """Skills are for life, so these are the steps in a skill's children ever born."""
    model = totals.model
    mass = (
        totals.ledger.stocks[:, 0, ledger.MASS]
        .sum(axis=1)
        .reshape(len(model.hazard), -1, model.space.skills, model.space.types)
        .sum(axis=3)
    )
    born = ratio(np.r_[0, model.children, model.children] @ mass, mass.sum(axis=1))
    return np.diff(born, axis=0, prepend=0.0) * model.fertile[:, None]


def cell_sums(totals: Aggregates) -> dict[str, Array]:
    """An entry for each (age, location, status, group): its share of all households, and that share times each mean."""
    model, unknowns = totals.model, totals.prices
    space, top = model.space, model.space.parities
    cells = totals.cells.swapaxes(0, 1).reshape(len(ledger.STOCKS), -1)
    age, place, status, group = np.indices(totals.cells[:, 0].shape).reshape(4, -1)
    parity = np.where(status > top, status - top, status)
    mass, worth = cells[ledger.MASS], unknowns.price[place] * cells[ledger.OWNED]
    liquid = cells[ledger.WEALTH] - model.scenario.housing.max_ltv * worth
    return {
        "age": space.ages[age],
        "location": np.array(list(model.scenario.locations))[place],
        "family": np.array(FAMILY_STAGES)[(status > 0).astype(int) + (status > top)],
        "parity": parity,
        **({"skill": np.array(model.skills.names)[group // space.types]} if model.skills.names else {}),
        "type": group % space.types,
        "mass": mass,
        "earnings": totals.cell_earnings.ravel(),
        "consumption": cells[ledger.CONSUMPTION],
        "liquid_wealth": liquid,
        "net_worth": liquid + worth,
        "ownership_rate": cells[ledger.OWNERS],
        "house_size": cells[ledger.OWNED] + cells[ledger.RENTED],
        "children": mass * np.r_[0.0, model.children][parity],
        "childless_share": mass * (parity == 0),
        **({"schooling": totals.over_steps(totals.ledger.schooling).ravel()} if Schooling.of(model.scenario) else {}),
    }
