"""What a cohort of mass 1 does over its life, conditional on survival. Every aggregate is a weighted sum of this."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from natalis.household.space import Array, StateSpace

# Sums of mass times: 1; x; owning; h; h^R; c; the safety net's transfer; being at x_max; h where it cannot drift.
STOCKS = ("mass", "wealth", "owners", "owned", "rented", "consumption", "safety_net", "at_top", "stranded")
MASS, WEALTH, OWNERS, OWNED, RENTED, CONSUMPTION, SAFETY_NET, AT_TOP, STRANDED = range(len(STOCKS))


@dataclass(frozen=True)
class Ledger:
    stocks: Array  # (age, step, stock, location, status, type), at the end of each step
    parents: Array  # (age, location, parity): the mass that chooses each parity
    maturing: Array  # (age, location): children who come of age
    gifts: Array  # (age, location): what their parents give them
    granted: Array  # (age, location): purchases by those who qualify for a grant
    moves: Array  # (age, origin, destination)

    @classmethod
    def blank(cls, space: StateSpace) -> Ledger:
        ages, places = len(space.ages), space.locations
        return cls(
            stocks=np.zeros((ages, space.steps, len(STOCKS), places, 2 * space.parities + 1, space.types)),
            parents=np.zeros((ages, places, space.parities)),
            maturing=np.zeros((ages, places)),
            gifts=np.zeros((ages, places)),
            granted=np.zeros((ages, places)),
            moves=np.zeros((ages, places, places)),
        )
