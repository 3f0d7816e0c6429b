"""Two economies written so that the numbers of one can move in steps to those of the other."""

from __future__ import annotations

from functools import reduce
from operator import getitem
from typing import Any

import numpy as np

from natalis.equilibrium.continuation import blend
from natalis.equilibrium.outcome import Equilibrium
from natalis.household.model import Model
from natalis.household.prices import Prices
from natalis.household.space import Array
from natalis.markets.goods import trade_costs
from natalis.markets.government import PolicyBudget
from natalis.markets.labour import agglomeration
from natalis.scenario.fields import broken_line
from natalis.scenario.optional import Commuting, Production, Sector, Skill
from natalis.scenario.registry import sections
from natalis.scenario.schema import Scenario
from natalis.scenario.sections import INSTRUMENTS


def with_tables_of(scenario: Scenario, other: Scenario) -> Scenario:
    """The same economy, with any [commuting] or [production] that only the other has, at values that do nothing."""
    tables: dict[str, Any] = {}
    if (commuting := Commuting.of(other)) and not Commuting.of(scenario):
        nobody = np.where(np.eye(len(scenario.locations)), 0.0, np.inf)
        tables["commuting"] = {"elasticity": commuting.elasticity, "cost": nobody}
    if Production.of(other) and not Production.of(scenario):
        tables["production"] = {"skill_substitution": np.inf}
    return scenario.replace(tables) if tables else scenario


def in_one_form(base: Scenario, other: Scenario, unknowns: Prices) -> tuple[Scenario, Scenario]:
    """The same two economies, with each number written in the same way in both. The `unknowns` are the base's."""
    start, end = written_out(base), written_out(other)
    if (name := base.policy.balanced_by) and name != other.policy.balanced_by:
        start[f"policy.{name}"] = unknowns.instrument
    if other.growth.population_growth is not None and base.growth.population_growth is None:
        start["growth.population_growth"] = unknowns.population_growth
    # An instrument that only one economy uses keeps that economy's terms.
    for name in INSTRUMENTS:
        for own, unused, lender in ((start, base, other), (end, other, base)):
            if not unused.policy.uses(name) and (own is start or lender.policy.uses(name)):
                own |= {f"policy.{key}": value for key, value in lender.policy if key.startswith(f"{name}_")}
    return base.replace(start), other.replace(end)


def written_out(scenario: Scenario) -> dict[str, Any]:
    model, tastes, fertility = Model(scenario), scenario.preferences, scenario.fertility
    ages, child_ages = model.space.ages, np.arange(scenario.life.child_maturity)

    in_sequence = {
        "fertility.fecundity": _line(fertility.fecundity, ages, 1.0),
        "fertility.unplanned": _line(fertility.unplanned, ages, 0.0),
        "fertility.age_norm": _line(fertility.age_norm, ages, 0.0),
        "fertility.spacing_norm": _line(fertility.spacing_norm, child_ages, 0.0),
        "fertility.parity_norm": fertility.parity_norm or [0.0] * fertility.top_parity,
    }
    local = zip(scenario.locations, agglomeration(model), strict=True)
    return {
        "life.mortality": dict(zip(ages.tolist(), model.hazard, strict=True)),
        "income.age_profile": _line(scenario.income.age_profile, ages, 1.0),
        "income.child_penalty": _line(scenario.income.child_penalty, child_ages, 0.0),
        "fertility.age_value": _line(fertility.age_value, ages, 0.0),
        **(in_sequence if fertility.sequential else {}),
        **{f'locations."{name}".agglomeration': own for name, own in local},
        "mobility.moving_wedge": model.wedge,
        "fertility.children": model.children,
        "preferences.housing_weight": [tastes.housing_taste(children) for children in range(model.space.parities + 1)],
        "preferences.housing_weight_per_child": 0.0,
        **_skills_written_out(model),
        **_sectors_written_out(scenario),
    }


def _skills_written_out(model: Model) -> dict[str, Any]:
    scenario, ages, keys = model.scenario, model.space.ages, {}
    for place, (name, skill) in enumerate(Skill.of(scenario).items()):
        profile = scenario.income.age_profile if skill.age_profile is None else skill.age_profile
        own = {"age_profile": _line(profile, ages, 1.0), "entry_share": model.skills.entry_share[place]}
        keys[f'skills."{name}"'] = own | ({"effort": model.skills.effort[:, place]} if model.education else {})
    for place, name in enumerate(scenario.locations if keys else ()):
        keys[f'locations."{name}"'] = {key: model.local(key)[place] for key in ("skill_amenity", "skill_productivity")}
    return keys


def _sectors_written_out(scenario: Scenario) -> dict[str, Any]:
    sectors, places = Sector.of(scenario), np.zeros(len(scenario.locations))
    return {
        f'sectors."{name}"': {"inputs": own.inputs or [0.0] * len(sectors), "trade_cost": trade_costs(scenario, own)}
        | {key: places + getattr(own, key) for key in ("border_cost", "productivity", "labour_weight")}
        for name, own in sectors.items()
    }


def _line(table: dict[int, float], at: Array, default: float) -> dict[int, float]:
    return dict(zip(at.tolist(), broken_line(table, at, default), strict=True))


def jumps(base: Equilibrium, start: Scenario, end: Scenario) -> list[str]:
    """The keys of which some part changes at once."""
    before, midway, after = (each.to_dict() for each in (start, blend(start, end, 0.5), end))
    if abs(PolicyBudget(base.totals).deficit) < 1e-6:  # then the instrument that balances moves with the others
        del before["policy"]["balanced_by"]
    tables = [path for path, _ in sections(start) if path[0] not in ("grid", "start", "locations")]
    return [
        ".".join((*path, key))
        for path in tables
        for key in reduce(getitem, path, before)
        if _jumps(*(reduce(getitem, (*path, key), each) for each in (before, midway, after)))
    ]


def _jumps(before: Any, midway: Any, after: Any) -> bool:
    if isinstance(before, list) and isinstance(after, list) and len(before) == len(after):
        return any(map(_jumps, before, midway, after))
    return bool(before != after == midway)
