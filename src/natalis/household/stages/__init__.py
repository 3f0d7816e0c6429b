"""A shock age as a list of stages, in plain NumPy and scipy.sparse. To add a mechanism, add a stage to the list."""

from __future__ import annotations

from natalis.household.stages.base import Stage
from natalis.household.stages.family import ChildrenAge, FertilityChoice, TypeDraw
from natalis.household.stages.location import LocationChoice
from natalis.household.stages.tenure import HouseMarket, KeepOrSell
from natalis.household.stages.transfers import BirthBonus, Gifts
from natalis.household.year import Year

# In order of time. Those up to ChildrenAge act on last year's columns, and the rest on this year's.
STAGES: list[type[Stage]] = [
    TypeDraw,
    Gifts,
    ChildrenAge,
    FertilityChoice,
    BirthBonus,
    LocationChoice,
    KeepOrSell,
    HouseMarket,
]


def shock_stages(year: Year) -> list[type[Stage]]:
    return [stage for stage in STAGES if stage.applies(year)]
