"""What a year in a place is worth, beyond what the choice of location counts."""

from __future__ import annotations

from collections.abc import Iterable

from natalis.household.people import People
from natalis.household.space import Array
from natalis.household.stages.base import Move, Stage
from natalis.household.year import Year


class Amenity(Stage):
    """Stayers and movers alike gain log(skill_amenity)/ν_ℓ where they end up, which multiplies the odds of going.

    With one location there is no choice, and this holds its `amenity` too.
    """

    @staticmethod
    def applies(year: Year) -> bool:
        return bool(year.model.skills.names or year.model.skill_bonus.any())

    def bonus(self) -> Array:
        """Axes (location, column)."""
        return self.year.model.skill_bonus[:, self.columns.skill]

    def backward(self, value: Array) -> Array:
        return value + self.bonus()[..., None, None]

    def moves(self, before: Array, after: Array) -> Iterable[Move]:
        yield before, after, 1.0

    def simulate(self, people: People, value: Array) -> None:
        """Nobody moves."""
