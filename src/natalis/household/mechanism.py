"""What stages and markets have in common: their keys, their entries in the ledger, and their say in the budget."""

from __future__ import annotations

from typing import ClassVar

from natalis.household.budget import Budget
from natalis.household.ledger import Entry
from natalis.household.prices import Prices
from natalis.scenario.schema import Scenario
from natalis.scenario.sections import Section


class Mechanism:
    """One that is registered names a `table` of the scenario, whose presence switches it on, and gives its `Keys`."""

    table: ClassVar[str] = ""
    Keys: ClassVar[type[Section]]
    counts: ClassVar[dict[str, str]] = {}  # the name and units of each sum that `change_budget` asks for

    @classmethod
    def is_on(cls, scenario: Scenario) -> bool:
        return not cls.table or hasattr(scenario, cls.table)

    @classmethod
    def entries(cls) -> dict[str, Entry]:
        return {name: Entry(units, ("step", "location")) for name, units in cls.counts.items()}

    @classmethod
    def change_budget(cls, budget: Budget, prices: Prices) -> None:
        """Change what households have and need between birthdays, in place."""


REGISTERED: list[type[Mechanism]] = []  # by natalis.extending.register
