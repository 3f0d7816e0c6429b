"""Which scenario holds in which year."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from natalis.equilibrium.continuation import blend
from natalis.errors import InputError
from natalis.household.model import Model
from natalis.household.space import StateSpace
from natalis.scenario.schema import Scenario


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


def models_by_year(base: Scenario, other: Scenario, timing: Timing) -> list[Model]:
    """Years with the same scenario share one model."""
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
        "housing.supply": base.housing.supply == other.housing.supply,
        "fertility.entry_timing": base.fertility.entry_timing == other.fertility.entry_timing,
    }
    if changed := [what for what, kept in same.items() if not kept]:
        raise InputError(
            f"A transition cannot change {' or '.join(changed)}. Give both economies the same; "
            'if grid.house_range is "auto", list the sizes instead.'
        )
    shares = [timing.share(year) for year in range(timing.years)]
    models = {share: Model(base if share == 0 else blend(base, other, share)) for share in set(shares)}
    return [models[share] for share in shares]
