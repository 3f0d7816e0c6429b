"""Births, all at once or in sequence, and the bonus that is paid on them."""

from __future__ import annotations

import numpy as np

from natalis.household.ledger import Entry, Ledger
from natalis.household.people import People
from natalis.household.space import GROWN, Array
from natalis.household.stages.choice import Choice, Option
from natalis.household.year import Year
from natalis.scenario.schema import Scenario


class FertilityChoice(Choice):
    """What both ways of having children share. The ledger's `parents` is the mass that reaches each parity."""

    @staticmethod
    def applies(year: Year) -> bool:
        return year.model.fertile[year.index]

    @classmethod
    def entries(cls) -> dict[str, Entry]:
        return {"parents": Entry("cohort mass", ("location", "parity"))}

    def depends_on(self) -> object:
        return self.year.model.birth_value

    def sensitivity(self) -> float:
        return self.year.scenario.fertility.sensitivity

    def fixed_chances(self) -> Array | None:
        fixed = self.year.model.fixed_fertility
        return fixed.chances[self.year.index] if fixed else None

    def newborns(self, parity: Array | int) -> Array:
        """Each chooser's column with a newborn and that parity."""
        return parity * self.year.space.groups + self.columns.group[self.choosers]

    def of_skill(self, by_skill: Array) -> Array:
        return by_skill[self.columns.skill[self.choosers]]

    def note(self, people: People, picked: Array) -> None:
        people.events["births"] = np.r_[0, self.year.model.born][self.columns.parity[people.column] * (picked > 0)]


class WholeFamily(FertilityChoice):
    """The childless choose their whole parity at once: (5) and (6) of the paper. Option n is parity n."""

    @classmethod
    def is_on(cls, scenario: Scenario) -> bool:
        return not scenario.fertility.sequential

    def who(self) -> Array:
        return self.columns.parity == 0

    def options(self) -> list[Option]:
        values, of_skill = (
            self.year.model.birth_value[self.year.index].T,
            self.of_skill(self.year.model.skills.child_value),
        )
        families = (Option(0.0, own[:, None] + n * of_skill, self.newborns(n)) for n, own in enumerate(values, 1))
        return [Option(), *families]

    def tally(self, taken: Array, paid: Array, ledger: Ledger) -> None:
        ledger.parents[self.year.index] = taken[..., 1:].sum(axis=1)


class NextBirth(FertilityChoice):
    """The childless, and parents with room for another at home, choose whether to try. Option 1 is a birth.

    The norms are the prior weights of the logit, so they move births and leave the value of a year nearly alone.
    """

    keeps_gain = True

    def __init__(self, year: Year) -> None:
        super().__init__(year)
        self._parity, self._youngest = self.columns.parity[self.choosers], self.columns.child_age[self.choosers]
        self._by_order = np.eye(year.space.parities)[self._parity]
        self._parents = np.flatnonzero(self._youngest != GROWN)
        self._cells = self._parity[self._parents] * year.space.sizes["child_age"] + self._youngest[self._parents]

    @classmethod
    def is_on(cls, scenario: Scenario) -> bool:
        return scenario.fertility.sequential

    @classmethod
    def entries(cls) -> dict[str, Entry]:
        return super().entries() | {
            "intervals": Entry("cohort mass", ("location", "parity", "child_age")),
            "birth_gain": Entry("cohort mass times utility", ("location", "parity")),
        }

    def who(self) -> Array:
        parity = self.columns.parity
        return (parity == 0) | ((self.columns.child_age >= 1) & (parity < self.year.space.parities))

    def options(self) -> list[Option]:
        model, index = self.year.model, self.year.index
        trying = model.trying
        odds = trying.norm[index, self._parity] + trying.spacing_norm[self._youngest] + trying.birth_norm[:, None]
        odds = odds + self.of_skill(trying.skill_norm)
        value = model.birth_value[index][:, self._parity] + self.of_skill(model.skills.child_value)
        birth = Option(value=value, column=self.newborns(self._parity + 1))
        return [
            Option(forced=1 - trying.fecundity[index], prior=-np.logaddexp(0, odds)),
            birth._replace(forced=min(trying.unplanned[index], trying.fecundity[index]), prior=-np.logaddexp(0, -odds)),
        ]

    def tally(self, taken: Array, paid: Array, ledger: Ledger) -> None:
        index, births = self.year.index, taken[..., 1]
        ledger.parents[index] = births @ self._by_order
        by_cell = ledger.intervals[index].reshape(len(births), -1)
        groups = self.year.space.groups  # which run fastest
        by_cell[:, self._cells[::groups]] = births[:, self._parents].reshape(len(births), -1, groups).sum(axis=2)

    def tally_gain(self, gained: Array, ledger: Ledger) -> None:
        ledger.birth_gain[self.year.index] = gained @ self._by_order


class BirthBonus(Choice):
    """A sum for each child just born, by the location of the birth."""

    @staticmethod
    def applies(year: Year) -> bool:
        paid = year.scenario.policy.uses("birth_bonus") or year.conditions.rates.birth_bonus.any()
        return year.model.fertile[year.index] and bool(paid)

    def who(self) -> Array:
        return self.columns.child_age == 0

    def options(self) -> list[Option]:
        born = self.year.model.born[self.columns.parity[self.choosers] - 1]
        return [Option(pay=-np.outer(self.year.conditions.rates.birth_bonus, born))]
