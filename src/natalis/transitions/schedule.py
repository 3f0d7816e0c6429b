"""Which scenario holds in which year."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from natalis.equilibrium.continuation import blend
from natalis.equilibrium.outcome import Equilibrium
from natalis.errors import InputError
from natalis.household.model import Model
from natalis.household.space import Array, StateSpace
from natalis.markets.government import PolicyBudget
from natalis.markets.labour import agglomeration
from natalis.scenario.fields import broken_line
from natalis.scenario.schema import Scenario
from natalis.scenario.sections import INSTRUMENTS


@dataclass(frozen=True)
class Timing:
    """The change is learnt of in year 0, starts after `delay` years, and is complete after `phase_in` of its own."""

    years: int
    delay: int = 0
    phase_in: int = 1
    duration: int | None = None  # from its start until it is reversed at once

    def share(self, year: int) -> float:
        since = year - self.delay
        over = since < 0 or (self.duration is not None and since >= self.duration)
        return 0.0 if over else min((since + 1) / self.phase_in, 1.0)


def require_possible(base: Scenario, other: Scenario, timing: Timing) -> None:
    if (
        settled := timing.delay + (timing.phase_in if timing.duration is None else timing.duration + 1)
    ) >= timing.years:
        raise InputError(f"years = {timing.years} ends before the change has run its course. Give well over {settled}.")
    first, second = StateSpace(base), StateSpace(other)
    same = {
        "the locations": list(base.locations) == list(other.locations),
        "the ages, parities or earnings types": first.layout == second.layout and first.ages[0] == second.ages[0],
        "the house nodes": np.array_equal(first.houses, second.houses)
        and np.array_equal(first.on_sale, second.on_sale),
        "the wealth grid": np.array_equal(first.wealth, second.wealth),
        "which registered tables it has": set(base.to_dict()) == set(other.to_dict()),
        "housing.supply": base.housing.supply == other.housing.supply,
        "fertility.entry_timing": base.fertility.entry_timing == other.fertility.entry_timing,
        "fertility.births": base.fertility.births == other.fertility.births,
    }
    if changed := [what for what, kept in same.items() if not kept]:
        raise InputError(
            f"A transition cannot change {' or '.join(changed)}. Give both economies the same; "
            'if grid.house_range is "auto", list the sizes instead.'
        )


def models_by_year(base: Equilibrium, other: Scenario, timing: Timing) -> tuple[list[Model], list[str]]:
    """Years with the same scenario share one model. The warning names what cannot be phased in."""
    start, end = _in_one_form(base, other) if timing.phase_in > 1 else (base.scenario, other)
    shares, ends = [timing.share(year) for year in range(timing.years)], {0.0: base.scenario, 1.0: other}
    models = {share: Model(ends.get(share) or blend(start, end, share)) for share in set(shares)}
    jumps = _jumps(base, start, end) if timing.phase_in > 1 else []
    warning = (
        f"{', '.join(jumps)} cannot be phased in, and changes in full in year {timing.delay}. "
        "Only finite real numbers move in steps."
    )
    return [models[share] for share in shares], [warning] * bool(jumps)


def _in_one_form(base: Equilibrium, other: Scenario) -> tuple[Scenario, Scenario]:
    """The same two economies, with each number written in the same way in both."""
    pair, unknowns = (base.scenario, other), base.totals.prices
    start, end = (_written_out(each) for each in pair)
    if (name := base.scenario.policy.balanced_by) and name != other.policy.balanced_by:
        start[f"policy.{name}"] = unknowns.instrument
    if other.growth.population_growth is not None:
        start["growth.population_growth"] = unknowns.population_growth
    # An instrument that only one economy uses keeps that economy's terms.
    for name in INSTRUMENTS:
        for own, unused, lender in ((start, base.scenario, other), (end, other, base.scenario)):
            if not unused.policy.uses(name) and (own is start or lender.policy.uses(name)):
                own |= {f"policy.{key}": value for key, value in lender.policy if key.startswith(f"{name}_")}
    return base.scenario.replace(start), other.replace(end)


def _written_out(scenario: Scenario) -> dict[str, Any]:
    model, tastes, fertility = Model(scenario), scenario.preferences, scenario.fertility
    ages, child_ages = model.space.ages, np.arange(scenario.life.child_maturity)

    def line(table: dict[int, float], at: Array, default: float) -> dict[int, float]:
        return dict(zip(at.tolist(), broken_line(table, at, default), strict=True))

    in_sequence = {
        "fertility.fecundity": line(fertility.fecundity, ages, 1.0),
        "fertility.unplanned": line(fertility.unplanned, ages, 0.0),
        "fertility.age_norm": line(fertility.age_norm, ages, 0.0),
        "fertility.spacing_norm": line(fertility.spacing_norm, child_ages, 0.0),
        "fertility.parity_norm": fertility.parity_norm or [0.0] * fertility.top_parity,
    }
    local = zip(scenario.locations, agglomeration(model), strict=True)
    return {
        "life.mortality": dict(zip(ages.tolist(), model.hazard, strict=True)),
        "income.age_profile": line(scenario.income.age_profile, ages, 1.0),
        "income.child_penalty": line(scenario.income.child_penalty, child_ages, 0.0),
        "fertility.age_value": line(fertility.age_value, ages, 0.0),
        **(in_sequence if fertility.sequential else {}),
        **{f'locations."{name}".agglomeration': own for name, own in local},
        "mobility.moving_wedge": model.wedge,
        "fertility.children": model.children,
        "preferences.housing_weight": [tastes.housing_taste(children) for children in range(model.space.parities + 1)],
        "preferences.housing_weight_per_child": 0.0,
    }


def _jumps(base: Equilibrium, start: Scenario, end: Scenario) -> list[str]:
    before, midway, after = (each.to_dict() for each in (start, blend(start, end, 0.5), end))
    if abs(PolicyBudget(base.totals).deficit) < 1e-6:  # then the instrument that balances moves with the others
        del before["policy"]["balanced_by"]
    return [
        f"{name}.{key}"
        for name, section in before.items()
        for key, value in section.items()
        if name not in ("grid", "start", "locations") and value != after[name][key] == midway[name][key]
    ]
