"""A shock age as a list of stages, in plain NumPy and scipy.sparse."""

from __future__ import annotations

from natalis.household.ledger import BETWEEN_BIRTHDAYS, Entry, Ledger
from natalis.household.model import Model
from natalis.household.stages.amenity import Amenity
from natalis.household.stages.base import Stage
from natalis.household.stages.births import BirthBonus, FertilityChoice, NextBirth, WholeFamily
from natalis.household.stages.college import College
from natalis.household.stages.family import ChildrenAge, Gifts, TypeDraw
from natalis.household.stages.location import LocationChoice
from natalis.household.stages.tenure import HouseMarket, KeepOrSell
from natalis.household.year import Year

# In order of time. Those up to ChildrenAge act on last year's columns, and the rest on this year's.
STAGES: list[type[Stage]] = [
    TypeDraw,
    Gifts,
    College,
    ChildrenAge,
    WholeFamily,
    NextBirth,
    BirthBonus,
    LocationChoice,
    Amenity,
    KeepOrSell,
    HouseMarket,
]


def shock_stages(year: Year) -> list[type[Stage]]:
    stages = [stage for stage in STAGES if stage.is_on(year.scenario) and (year.index or not stage.before_ageing)]
    return [stage for stage in stages if stage.applies(year)]


def birth_stage(year: Year) -> int:
    """The place of the fertility choice among the stages of a fertile year."""
    return next(place for place, stage in enumerate(shock_stages(year)) if issubclass(stage, FertilityChoice))


def ledger_entries(model: Model) -> dict[str, Entry]:
    mechanisms = [*(stage for stage in STAGES if stage.is_on(model.scenario)), *model.mechanisms]
    return BETWEEN_BIRTHDAYS | {name: own for each in mechanisms for name, own in each.entries().items()}


def blank_ledger(model: Model) -> Ledger:
    return Ledger.blank(model.space, ledger_entries(model))
