"""What the user asks of a path, checked before anything is solved."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from natalis.equilibrium.ladder import regrid, sizes
from natalis.errors import InputError
from natalis.household.space import Array
from natalis.scenario.fields import POSITIVE, Number, argument
from natalis.scenario.schema import Scenario
from natalis.transitions.memory import require_memory
from natalis.transitions.schedule import Timing, require_possible
from natalis.transitions.timetable import Timetable


@dataclass(frozen=True)
class Request:
    other: Scenario
    timing: Timing
    timetable: Timetable
    ages: Array | None  # the households of each age past entry
    supply_keeps_pace: bool
    tolerance: float

    @property
    def settings(self) -> dict[str, Any]:
        timing = {key: value for key, value in vars(self.timing).items() if value is not None}
        options = {"supply_keeps_pace": self.supply_keeps_pace, "tolerance": self.tolerance}
        return timing | options | self.timetable.summary()


def checked_request(
    base: Scenario,
    other: Scenario,
    years: int,
    delay: int = 0,
    phase_in: int = 1,
    duration: int | None = None,
    initial_ages: Mapping[int, float] | None = None,
    supply_keeps_pace: bool = True,
    tolerance: float = 1e-6,
    schedule: Any = None,
) -> Request:
    timing = Timing(
        argument("years", years, Number(least=3, most=5000, whole=True)),
        argument("delay", delay, Number(least=0, whole=True)),
        argument("phase_in", phase_in, Number(least=1, whole=True)),
        None if duration is None else argument("duration", duration, Number(least=1, whole=True)),
    )
    tolerance = argument("tolerance", tolerance, Number(above=0, most=0.1))
    other = regrid(other, *sizes(base))
    require_possible(base, other, timing)
    timetable = Timetable(schedule, other, timing.years)
    for year in {year for knots in timetable.knots.values() for year in knots}:
        require_possible(base, timetable.applied(other, year), timing)
    solved_for = base.policy.balanced_by
    scheduled = range(min(timetable.knots.get(f"policy.{solved_for}", [timing.years])), timing.years)
    if any(timing.share(year) < 1 for year in scheduled):
        raise InputError(
            f"schedule: policy.{solved_for} is solved for while the base's policy.balanced_by holds, as it does under "
            "a delay, phase_in or duration. Leave those out, or balance by another."
        )
    ages = _age_shares(base, initial_ages)
    require_memory(base, timing.years)
    return Request(other, timing, timetable, ages, bool(supply_keeps_pace), tolerance)


def _age_shares(scenario: Scenario, given: Mapping[int, float] | None) -> Array | None:
    if given is None:
        return None
    ages = range(scenario.life.entry_age + 1, scenario.life.max_age)
    if not hasattr(given, "keys") or (missing := [age for age in ages if age not in given]):
        lacking = f"lacks age {missing[0]}" if hasattr(given, "keys") else "is not a table by age"
        raise InputError(f"initial_ages {lacking}. Give the households of every age from {ages[0]} to {ages[-1]}.")
    return np.array([argument(f"initial_ages[{age}]", given[age], POSITIVE) for age in ages])
