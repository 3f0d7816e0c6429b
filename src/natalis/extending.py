"""All that a new stage or market needs, in one import. docs/extending.md has an example of each."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from inspect import getattr_static

from natalis.display.labels import REGISTERED_UNITS
from natalis.errors import InputError, NatalisWarning
from natalis.household.ledger import BETWEEN_BIRTHDAYS, CONSUMPTION, MONEY, MONEY_A_YEAR, OWNED, SIZE
from natalis.household.mechanism import REGISTERED, Mechanism
from natalis.household.stages import STAGES, ChildrenAge, LocationChoice, Stage
from natalis.household.stages.choice import Choice, Option
from natalis.markets.aggregates import SUMS
from natalis.markets.base import Market
from natalis.markets.economy import log, total
from natalis.scenario.fields import ANY, Number
from natalis.scenario.optional import OPTIONAL
from natalis.scenario.registry import SECTIONS
from natalis.scenario.schema import Scenario
from natalis.scenario.sections import (
    Age,
    Money,
    NonNegative,
    Positive,
    Rate,
    Real,
    Section,
    Sensitivity,
    Share,
    Size,
    Utility,
    key,
)

__all__ = ["ANY", "Choice", "Market", "Mechanism", "Option", "Section", "key", "log", "register", "total"]
__all__ += ["CONSUMPTION", "MONEY", "MONEY_A_YEAR", "OWNED", "SIZE"]  # stocks and units
__all__ += ["Age", "Money", "NonNegative", "Positive", "Rate", "Real", "Sensitivity", "Share", "Size", "Utility"]

_SHOWN = (
    "rent",
    "net_rent",
    "vacancy",
    "gain",
    "trend_growth",
    "cohort",
    "excess_stock",
)  # among the prices, beside the unknowns
_AXES = ("location", "type", "parity", "skill")


def register(*mechanisms: type[Mechanism]) -> None:
    """Make them part of every scenario that has their table. Each replaces any of the same name and table."""
    given = {(each.__name__, each.table) for each in mechanisms}
    kept = [each for each in REGISTERED if (each.__name__, each.table) not in given]
    for place, mechanism in enumerate(mechanisms):
        if fault := next(_faults(mechanism, [*kept, *mechanisms[:place]]), ""):
            raise InputError(f"{mechanism.__name__}{fault}")
    if beside := [each for each in kept if each.table in {table for _, table in given}]:
        warnings.warn(
            f"[{beside[0].table}] already switches on {beside[0].__name__}, which stays on too. If you renamed the "
            "class, restart Python. If you mean both, register them in one call.",
            NatalisWarning,
            stacklevel=2,
        )
    REGISTERED[:] = [*kept, *mechanisms]
    STAGES[:] = [each for each in STAGES if (each.__name__, each.table) not in given]
    for mechanism in mechanisms:
        SECTIONS[mechanism.table] = getattr(mechanism, "Keys", SECTIONS.get(mechanism.table))
        for name, entry in mechanism.entries().items():
            units = entry.units.replace("cohort mass", "households") + ", a year" * ("step" not in entry.axes)
            REGISTERED_UNITS[name] = f"{units}, per household of the economy"
        if issubclass(mechanism, Market):
            REGISTERED_UNITS[mechanism.unknown] = mechanism.units
        if issubclass(mechanism, Stage):
            STAGES.insert(STAGES.index(ChildrenAge if mechanism.before_ageing else LocationChoice), mechanism)


def _faults(mechanism: type[Mechanism], others: list[type[Mechanism]]) -> Iterator[str]:
    """Each follows the mechanism's name."""
    table = mechanism.table
    if not table.isidentifier() or table in (*dir(Scenario), *Scenario.model_fields, "base"):
        yield f".table = {table!r} cannot switch it on. Name a table that scenarios do not have."
    has_keys = SECTIONS.get(table) not in (None, *OPTIONAL) or table in (each.table for each in others)
    if not hasattr(mechanism, "Keys") and not has_keys:
        yield f" has no Keys. Give it a class Keys(Section), with the keys of [{table}]."
    for method, kind in (("change_budget", classmethod), ("applies", staticmethod)):
        if hasattr(mechanism, method) and not isinstance(getattr_static(mechanism, method), classmethod | staticmethod):
            yield f".{method} is called on the class. Put @{kind.__name__} above it."
    rivals = [*(each for each in STAGES if not each.table), *(each for each in others if each.table == table)]
    taken = {*SUMS, *BETWEEN_BIRTHDAYS, *(name for each in rivals for name in each.entries())}
    for name in taken & mechanism.entries().keys():
        yield f" has a sum {name!r}, and that name is taken. Rename it, or give the mechanism a table of its own."
    if issubclass(mechanism, Choice):
        if "paid" in mechanism.labels or len(set(mechanism.labels)) < len(mechanism.labels):
            yield '.labels must differ from each other, and from "paid", which names the money. Rename one.'
        if not callable(mechanism.sensitivity):
            yield ".sensitivity must be a method. Write def sensitivity(self), and return the number."
    if issubclass(mechanism, Market):
        if not (hasattr(mechanism, "name") and hasattr(mechanism, "unknown")) or mechanism.unknown in _SHOWN:
            yield f" needs a name, and an unknown that is none of {', '.join(_SHOWN)}. Give both as text."
        if not isinstance(mechanism.axes, tuple) or not set(mechanism.axes) <= set(_AXES):
            yield f'.axes = {mechanism.axes!r} is not allowed. Give a tuple from {_AXES}, such as ("location",) or ().'
        if not isinstance(mechanism.held_in, Number | None):
            yield ".held_in is not a range. Give ANY, or None if it cannot be held, or leave it out if it is positive."
