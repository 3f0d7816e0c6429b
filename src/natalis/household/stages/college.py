"""Altruistic parents choose a skill and a transfer for the children who leave home."""

from __future__ import annotations

from itertools import product

import numpy as np

from natalis.household.ledger import MONEY, Entry, Ledger
from natalis.household.people import People
from natalis.household.space import Array
from natalis.household.stages.choice import Option
from natalis.household.stages.family import LeavingHome
from natalis.household.year import Year
from natalis.scenario.optional import Education
from natalis.scenario.schema import Scenario


class College(LeavingHome):
    """option = ⟨V⟩(x − cost) + β_A·k^η_A·(V⁰_iet − V̄) − effort. The options run over skills, and transfers fastest."""

    def __init__(self, year: Year) -> None:
        super().__init__(year)
        self._keys, self._parents = Education.within(year.scenario), self.columns.skill[self.choosers]
        self._children_by_parents = np.eye(year.space.skills)[:, self._parents] * self.children

    @classmethod
    def is_on(cls, scenario: Scenario) -> bool:
        return Education.of(scenario) is not None

    @classmethod
    def entries(cls) -> dict[str, Entry]:
        return {
            "chosen_skills": Entry("children per entrant", ("location", "parents_skill", "skill", "transfer")),
            "skill_fees": Entry(f"{MONEY}, per entrant"),
            "tested_fees": Entry(f"{MONEY}, per entrant"),  # what a grant of 1 would pay
            "entry_values": Entry("utility, at the first age only", ("location", "skill", "transfer")),
        }

    def sensitivity(self) -> float:
        return self._keys.sensitivity

    def options(self) -> list[Option]:
        model, conditions, keys = self.year.model, self.year.conditions, self._keys
        price = model.fee_scale[:, None] * (1 - conditions.rates.college_grant[:, None] * self._passes_test())
        worth = conditions.prices.entry_values - keys.reference_value
        care = keys.altruism * self.children**keys.altruism_curvature
        return [
            Option(
                pay=self.children * (model.skills.fee[skill] * price + transfer),
                value=care * worth[:, skill, t, None] - model.skills.effort[self._parents, skill],
            )
            for skill, (t, transfer) in product(range(model.space.skills), enumerate(model.transfers))
        ]

    def tally(self, taken: Array, paid: Array, ledger: Ledger) -> None:
        model, index = self.year.model, self.year.index
        ledger.chosen_skills[index] = (self._children_by_parents @ taken).reshape(ledger.chosen_skills.shape[1:])
        fees = taken @ np.repeat(model.skills.fee, len(model.transfers)) * self.children * model.fee_scale[:, None]
        ledger.skill_fees[index], ledger.tested_fees[index] = fees.sum(axis=1), (fees * self._passes_test()).sum(axis=1)

    def note(self, people: People, picked: Array) -> None:
        model = self.year.model
        skill, transfer = np.divmod(picked, len(model.transfers))
        people.events["child_transfer"] = np.where(picked >= 0, model.transfers[transfer], np.nan)
        if model.skills.names:
            people.events["child_skill"] = np.array([*model.skills.names, None])[skill]

    def _passes_test(self) -> Array:
        """The share of the grant that the parents' full-time earnings leave. Axes (location, chooser)."""
        year = self.year
        units = year.model.efficiency[year.index, self.columns.group[self.choosers]]
        earnings = year.conditions.work.income[:, self._parents] * units
        return np.clip(2 - earnings / year.scenario.policy.college_grant_limit, 0, 1)
