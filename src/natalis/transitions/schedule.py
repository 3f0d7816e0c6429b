"""Which scenario holds in which year."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from natalis.equilibrium.continuation import blend
from natalis.equilibrium.outcome import Equilibrium
from natalis.errors import InputError
from natalis.household.model import Model
from natalis.household.space import StateSpace
from natalis.scenario.optional import OPTIONAL, Capital, Education, Schooling, Sector, Skill
from natalis.scenario.schema import Scenario
from natalis.transitions.phasing import in_one_form, jumps, with_tables_of
from natalis.transitions.timetable import Timetable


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
    if faults := list(_unlike_mechanisms(base, other)):
        raise InputError("\n".join(faults))
    first, second = StateSpace(base), StateSpace(other)
    same = {
        "the locations": list(base.locations) == list(other.locations),
        "the ages, parities or earnings types": first.layout == second.layout and first.ages[0] == second.ages[0],
        "the house nodes": np.array_equal(first.houses, second.houses)
        and np.array_equal(first.on_sale, second.on_sale),
        "the wealth grid": np.array_equal(first.wealth, second.wealth),
        "which registered tables it has": _usual_and_registered(base) == _usual_and_registered(other),
        "housing.supply": base.housing.supply == other.housing.supply,
        "fertility.entry_timing": base.fertility.entry_timing == other.fertility.entry_timing,
        "fertility.births": base.fertility.births == other.fertility.births,
    }
    if changed := [what for what, kept in same.items() if not kept]:
        raise InputError(
            f"A transition cannot change {' or '.join(changed)}. Give both economies the same; "
            'if grid.house_range is "auto", list the sizes instead.'
        )


def _usual_and_registered(scenario: Scenario) -> set[str]:
    return set(scenario.to_dict()) - {kind.table for kind in OPTIONAL if kind.of(scenario)}


def _unlike_mechanisms(base: Scenario, other: Scenario) -> Iterator[str]:
    """These bring states or unknowns, which every year must have."""
    for named, remedy in (
        (Skill, "Skills that differ in no key are as good as none."),
        (Sector, "[trade] is never neutral, but a sector can start small, and a trade_cost can be inf."),
    ):
        if (old := list(named.of(base))) != (new := list(named.of(other))):
            yield (
                f"A transition cannot change which {named.table} there are: the base has {old or 'none'} and the other "
                f"{new or 'none'}. Give both the same names in the same order. {remedy}"
            )
    for kind, remedy in (
        (Capital, "A solved open economy's as_closed(share, depreciation) adds it and moves nothing else."),
        (Schooling, "A tiny schooling.weight, such as 1e-9, is nearly none."),
        (Education, "With education.altruism = 0, parents choose by fees and effort alone."),
    ):
        if (lacks := kind.of(base) is None) != (kind.of(other) is None):
            yield (
                f"A transition cannot {'add' if lacks else 'remove'} [{kind.table}]. Give that table to the "
                f"{'base' if lacks else 'other economy'} too. {remedy}"
            )
    if (first := Education.of(base)) and (second := Education.of(other)) and first.transfers != second.transfers:
        yield (
            f"A transition cannot change education.transfers, from {list(first.transfers)} to "
            f"{list(second.transfers)}. Give both economies the same amounts in the same order."
        )


def models_by_year(
    base: Equilibrium, other: Scenario, timing: Timing, timetable: Timetable | None = None
) -> tuple[list[Model], list[str]]:
    """Years with the same scenario share one model. The warning names what cannot be phased in."""
    ends = with_tables_of(base.scenario, other), with_tables_of(other, base.scenario)
    timetable, sudden = timetable or Timetable(None, other, timing.years), []
    models, by_year = {}, []
    for year in range(timing.years):
        share = timing.share(year)
        if (key := (share, repr(timetable.in_year(year)))) not in models:
            if share in (0, 1):
                scenario = timetable.applied(ends[int(share)], year)
            else:
                start, end = (timetable.applied(each, year) for each in ends)
                start, end = in_one_form(start, end, base.totals.prices)
                scenario = blend(start, end, share)
                sudden += jumps(base, start, end) if year == timing.delay else []
            models[key] = Model(scenario)
        by_year.append(models[key])
    warning = (
        f"{', '.join(sudden)} cannot be phased in, and changes in full in year {timing.delay}. "
        "Only finite real numbers move in steps."
    )
    return by_year, [warning] * bool(sudden)


def halfway(base: Equilibrium, models: list[Model]) -> list[Model]:
    """Each year's economy, with half its change from the base."""
    halves = {}
    for model in dict.fromkeys(models):
        ends = in_one_form(with_tables_of(base.scenario, model.scenario), model.scenario, base.totals.prices)
        halves[model] = Model(blend(*ends, 0.5))
    return [halves[model] for model in models]
