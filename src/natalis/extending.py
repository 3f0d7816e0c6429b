"""All that a new stage or market needs, in one import. docs/extending.md has an example of each."""

from __future__ import annotations

from natalis.errors import InputError
from natalis.household.ledger import MONEY, MONEY_A_YEAR, SIZE
from natalis.household.mechanism import REGISTERED, Mechanism
from natalis.household.stages import STAGES, ChildrenAge, LocationChoice, Stage
from natalis.household.stages.choice import Choice, Option
from natalis.markets.base import Market
from natalis.markets.economy import log, total
from natalis.scenario.schema import SECTIONS, Scenario
from natalis.scenario.sections import Age, Money, NonNegative, Positive, Section, Sensitivity, Size, Utility, key

__all__ = ["Choice", "Market", "Mechanism", "Option", "Section", "key", "log", "register", "total"]
__all__ += ["MONEY", "MONEY_A_YEAR", "SIZE"]  # units
__all__ += ["Age", "Money", "NonNegative", "Positive", "Sensitivity", "Size", "Utility"]  # kinds of key


def register(*mechanisms: type[Mechanism]) -> None:
    """Make them part of every scenario that has their table. Each replaces any of the same name and table."""
    for mechanism in mechanisms:
        name, table = mechanism.__name__, mechanism.table
        if not table.isidentifier() or table in (*dir(Scenario), *Scenario.model_fields, "base"):
            raise InputError(f"{name}.table = {table!r} cannot switch it on. Name a table that scenarios do not have.")
        if not hasattr(mechanism, "Keys") and table not in SECTIONS:
            raise InputError(f"{name} has no Keys. Give it a class Keys(Section), with the keys of [{table}].")
        SECTIONS[table] = getattr(mechanism, "Keys", SECTIONS.get(table))
        for listed in (REGISTERED, STAGES):
            listed[:] = [each for each in listed if (each.__name__, each.table) != (name, table)]  # type: ignore[misc]
        REGISTERED.append(mechanism)
        if issubclass(mechanism, Stage):
            STAGES.insert(STAGES.index(ChildrenAge if mechanism.before_ageing else LocationChoice), mechanism)
