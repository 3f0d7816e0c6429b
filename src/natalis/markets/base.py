"""What a market declares. The solvers, storage, partial solves and channels work from this alone.

The solvers move coordinates of order 1, by default logs. Each gap rises with its own coordinate, so that moving against
the gaps is the economy's natural adjustment.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable
from itertools import product
from math import prod
from typing import Any, ClassVar

import numpy as np

from natalis.household.ledger import MONEY, MONEY_A_YEAR
from natalis.household.mechanism import Mechanism
from natalis.household.prices import Prices
from natalis.household.space import Array
from natalis.markets.aggregates import Aggregates
from natalis.markets.economy import Economy, log
from natalis.markets.parameters import Parameters
from natalis.scenario.fields import POSITIVE, Number
from natalis.scenario.schema import Scenario


class Market(Mechanism, ABC):
    """One condition, and the unknown that it settles."""

    name: ClassVar[str]  # in messages and tables
    unknown: ClassVar[str]  # its attribute of the prices
    axes: tuple[str, ...] = ("location",)
    units: ClassVar[str] = "1"
    channel: ClassVar[str | None] = "prices"  # of a comparison
    held_in: ClassVar[Number | None] = POSITIVE  # the range in which a partial solve may hold it
    moves_prices: ClassVar[bool] = True  # if not, only entrants see it, and a change needs no backward pass
    differenced: ClassVar[bool] = True  # if not, its columns of a Jacobian start as those of the identity
    felt: ClassVar[float] = 1.0  # how much a step in its coordinate matters to a household, against one in a log price
    is_static: ClassVar[bool] = False  # whether it can clear with the households' sums held
    is_reported: ClassVar[bool] = False  # whether its gap is its coordinate less one that households' sums give
    sizes_cohorts: ClassVar[bool] = False  # whether its coordinates are the logs of a path's entrants

    def __init__(self, parameters: Parameters) -> None:
        self.parameters, self.model, self.scenario = parameters, parameters.model, parameters.scenario

    @abstractmethod
    def gap(self, economy: Economy) -> Array:
        """How far the condition is off, in relative terms. On a path it may look one year ahead or back."""

    def guess(self, rough: Prices) -> Any:
        """A first guess, given a static economy of renters and the guesses of the markets before this one."""
        return getattr(rough, self.unknown, 1.0)

    def show(self, prices: Prices) -> None:
        """Add to the prices whatever else households see of this market."""

    def coordinate(self, level: Array) -> Array:
        return log(level)

    def level(self, x: Array) -> Array:
        return np.exp(x)

    def encode(self, unknowns: Prices) -> Array:
        return self.coordinate(getattr(unknowns, self.unknown))

    def decode(self, x: Array) -> dict[str, Any]:
        return {self.unknown: self.level(x)}

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.model.space.sizes[axis] for axis in self.axes)

    @property
    def count(self) -> int:
        return prod(self.shape)

    def labels(self) -> list[str]:
        named = {"location": list(self.scenario.locations), "skill": self.model.skills.names}
        names = [named.get(axis) or range(self.model.space.sizes[axis]) for axis in self.axes]
        return [self.name + f" in {', '.join(map(str, own))}" * bool(own) for own in product(*names)]

    # The rest is for the markets that need it.

    @classmethod
    def is_on_path(cls, scenarios: Iterable[Scenario]) -> bool:
        return any(map(cls.is_on, scenarios))

    @classmethod
    def is_amount(cls, scenario: Scenario) -> bool:
        """Whether the unknown grows with all other amounts of money."""
        return cls.units in (MONEY, MONEY_A_YEAR)

    @classmethod
    def resting(cls, locations: int) -> dict[str, Any]:
        """The unknown's value in an economy that lacks this market."""
        return {}

    @classmethod
    def check_held(cls, scenario: Scenario, held: dict[str, Any]) -> None:
        """Refuse or tidy what a partial solve is given."""

    def known(self) -> Any:
        """The unknown's value on a balanced path, where the scenario alone settles it."""
        return None

    def is_stale(self, unknowns: Prices, solved: Scenario) -> bool:
        """Whether another scenario's unknown is no start for this one."""
        return not hasattr(unknowns, self.unknown)

    @classmethod
    def counterpart(cls, base: Prices, solved: Scenario, scenario: Scenario) -> Any:
        """The level that the scenario's unknown had in the economy `solved`, or None if it had none."""
        return getattr(base, cls.unknown, None)

    def start_path(self, unknowns: Prices, end: Prices) -> dict[str, Any]:
        """Corrections to a first guess of a path, which glides from one balanced path to the `end`."""
        return {}

    def admissible(self, prices: Prices) -> dict[str, Any]:
        """Corrections that bring a path's unknowns within bounds that households rely on."""
        return {}

    def seen_in_years(self) -> Iterable[int]:
        """The years of life in which the unknown can matter to a household."""
        return range(len(self.model.space.ages) if self.moves_prices else 1)

    def anchor(self, x: Array) -> Array | float:
        """Added to the gaps to pin down a direction in which the coordinates change nothing."""
        return 0.0

    def stiffness(self) -> Array | float:
        """Roughly the slope of the gap in its own coordinate."""
        return 1.0

    def push(self, x: Array, gap: Array) -> Array:
        """What the solver drives to zero."""
        return gap / self.stiffness() + self.anchor(x)

    def refusal(self, prices: Prices) -> str:
        """Why households' problem has no meaning at these prices, if it has none."""
        return ""

    def margin(self, prices: Prices) -> Array:
        """Positive amounts near whose zero demand is far from linear. A path's step at most halves them."""
        return np.ones(0)

    def hints(self, economy: Aggregates) -> Iterable[str]:
        """What may have kept a balanced path from being found."""
        return ()

    def path_hints(self, prices: Prices) -> Iterable[str]:
        return ()
