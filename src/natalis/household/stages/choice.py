"""A stage that only states its options. All else follows from them, and the fast back end compiles it."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from typing import ClassVar, NamedTuple

import numpy as np

from natalis.errors import InputError
from natalis.household.ledger import MONEY, Entry, Ledger
from natalis.household.people import People
from natalis.household.space import Array, Lottery
from natalis.household.stages.base import Move, Stage, choose, interpolate, split
from natalis.household.year import Year

# The fields of a menu. RAMP is the part of PAY that must be affordable, and ORDER lists the options by it.
COLUMN, PAY, VALUE, FORCED, PRIOR, RAMP, ORDER = range(7)


class Option(NamedTuple):
    """Each part is one number, or an array with the axes (location, chooser) or (chooser,)."""

    pay: Array | float = 0.0  # money; a negative amount is received
    value: Array | float = 0.0  # one-off utility
    column: Array | None = None  # where the chooser ends up, if not in the same column
    forced: Array | float = 0.0  # the share who get this option without choosing
    prior: Array | float = 0.0  # the log of its weight in the logit


class Choice(Stage):
    """A logit among options, each of which may shift wealth and move the household to another column.

        V = Σ forced_k·v_k + (1 − Σ forced_k)·Σ (θ_k − θ_{k+1})·LSE_ν{v_0 + prior_0/ν … v_k + prior_k/ν}
        v_k = ⟨V(column_k)⟩(x − pay_k) + value_k

    The options are in order of cost there, and θ_k is the housing market's ramp: the share of a node that can pay for
    option k. `chances` has the axes (option, location, chooser, house, wealth).
    """

    labels: ClassVar[tuple[str, ...]] = ()  # of the options
    must_afford: ClassVar[bool] = True  # if not, whoever cannot pay in full pays all that they have
    keeps_gain: ClassVar[bool] = False  # whether `tally_gain` is called

    def __init__(self, year: Year) -> None:
        super().__init__(year)
        self.choosers = np.flatnonzero(np.broadcast_to(self.who(), self.columns.kind.shape))
        self.children = year.model.children_at_home[self.columns.parity[self.choosers]]  # k_n of each chooser

    def who(self) -> Array:
        """Whether each of `self.columns` chooses."""
        return np.ones(len(self.columns.kind), dtype=bool)

    @abstractmethod
    def options(self) -> Sequence[Option]: ...

    def sensitivity(self) -> float:
        """ν, the inverse scale of the taste shocks."""
        return np.inf

    def depends_on(self) -> object:
        """The options are asked for again whenever this is a new object."""
        return self.year.conditions

    def fixed_chances(self) -> Array | None:
        """Chances that replace the choice, with the axes of `chances`."""
        return None

    @classmethod
    def entries(cls) -> dict[str, Entry]:
        taken = {f"{cls.table}_{label}": Entry("cohort mass") for label in cls.labels}
        return super().entries() | taken | ({f"{cls.table}_paid": Entry(MONEY)} if taken else {})

    def tally(self, taken: Array, paid: Array, ledger: Ledger) -> None:
        """Enter the mass that takes each option and the money that it pays. Axes (location, chooser, option)."""
        for option, label in enumerate(self.labels):
            ledger[f"{self.table}_{label}"][self.year.index] = taken[..., option].sum(axis=1)
        if self.labels:
            ledger[f"{self.table}_paid"][self.year.index] = paid.sum(axis=(1, 2))

    def tally_gain(self, gained: Array, ledger: Ledger) -> None:
        """Enter the mass times the mean of v_k over the first option that costs nothing. Axes (location, chooser)."""

    def note(self, people: People, picked: Array) -> None:
        """Enter each simulated household's option in the panel. It is −1 for those who do not choose."""
        if self.labels:
            people.events[self.table] = np.array([*self.labels, None])[picked]

    def menu(self) -> Array:
        """The options as one array, with the axes (location, chooser, option, field)."""
        options = self.options()
        menu = np.zeros((self.year.space.locations, len(self.choosers), len(options), ORDER + 1))
        for k, (pay, value, column, *rest) in enumerate(options):
            for field, part in enumerate((self.choosers if column is None else column, pay, value, *rest)):
                menu[:, :, k, field] = part
        menu[..., RAMP] = np.maximum(menu[..., PAY], 0) * self.must_afford
        menu[..., ORDER] = menu[..., RAMP].argsort(kind="stable")
        if self.table and (need := next(self._lacks(menu), "")):
            raise InputError(f"{type(self).__name__} needs {need}.")
        return menu

    def _lacks(self, menu: Array) -> Iterator[str]:
        if menu[..., RAMP].min(axis=2).any() or len(self.labels) not in (0, menu.shape[2]):
            yield "an option for each of its labels, and one that costs nothing"
        if np.isinf(menu).any():
            yield "finite options. To rule one out, give it a low value, or leave those households out in who"
        if not self.sensitivity() > 0:
            yield "a sensitivity above 0"
        if (menu[..., FORCED] < 0).any() or (menu[..., FORCED].sum(axis=2) > 1 + 1e-12).any():
            yield "forced shares that are not negative, and sum to at most 1"
        first = self.choosers - self.columns.kind[self.choosers]
        if not np.isin(menu[..., COLUMN] - first[:, None], np.arange(self.year.space.types)).all():
            yield (
                "each option's column to be in the chooser's own family and skill, as births are counted elsewhere. "
                "The column of earnings type z is self.choosers - self.columns.kind[self.choosers] + z"
            )

    def backward(self, value: Array) -> Array:
        self._menu = menu = np.moveaxis(self.menu(), (3, 2), (0, 1))[..., None, None]
        wealth, sensitivity = self.year.space.wealth, self.sensitivity()
        worth = interpolate(self._targets(value), self._landing) + menu[VALUE]
        order, free = menu[ORDER].astype(int), 1 - menu[FORCED].sum(axis=0)
        if (fixed := self.fixed_chances()) is not None:
            chosen = np.maximum(fixed - menu[FORCED], 0)
            # The mean taste shock of those who choose an option with that chance.
            shock = (menu[PRIOR] - np.log(np.maximum(chosen / np.maximum(free, 1e-16), 1e-300))) / sensitivity
            self.chances, result = fixed, (fixed * worth + chosen * shock).sum(axis=0)
        else:
            ramp = np.clip((wealth - menu[RAMP]) / np.diff(wealth, prepend=-wealth[1]), 0, 1) + (menu[RAMP] == 0)
            weighted = worth + menu[PRIOR] / sensitivity
            by_cost, can_pay = (np.take_along_axis(each, order, axis=0) for each in (weighted, np.minimum(ramp, 1)))
            result, chances = choose_affordable(by_cost, can_pay, sensitivity)
            self.chances = free * np.take_along_axis(chances, order.argsort(axis=0), axis=0) + menu[FORCED]
            result = free * result + (menu[FORCED] * np.where(menu[FORCED] > 0, worth, 0)).sum(axis=0)
        if self.keeps_gain:
            self._gain = (self.chances * (worth - np.take_along_axis(worth, order[:1], axis=0))).sum(axis=0)
        earlier = value.copy()
        earlier[:, self.choosers] = result
        return earlier

    def moves(self, before: Array, after: Array) -> Iterable[Move]:
        yield np.delete(before, self.choosers, axis=1), np.delete(after, self.choosers, axis=1), 1.0
        yield from split(before[:, self.choosers], self._targets(after), self._landing, self.chances)

    def record(self, mass: Array, ledger: Ledger) -> None:
        taking = self.chances * mass[:, self.choosers]
        self.tally(np.einsum("oickj->ico", taking), np.einsum("oickj->ico", taking * self._paid), ledger)
        if self.keeps_gain:
            self.tally_gain((mass[:, self.choosers] * self._gain).sum(axis=(2, 3)), ledger)

    def gain(self, mass: Array) -> float:
        return -float((self.chances * mass[:, self.choosers] * self._paid).sum())

    def simulate(self, people: People, value: Array) -> None:
        chooses = np.isin(people.column, self.choosers)
        if not len(self.choosers):
            return
        own = self.menu()[people.place, np.searchsorted(self.choosers, people.column) * chooses].T
        columns, wealth = own[COLUMN].astype(int), people.on_grid(people.x - own[PAY])
        worth = np.where(own[RAMP] <= people.x, people.at(value, column=columns, x=wealth) + own[VALUE], -np.inf)
        chosen = choose(worth + own[PRIOR] / self.sensitivity(), self.sensitivity())[1]
        chances = (1 - own[FORCED].sum(axis=0)) * chosen + own[FORCED]
        picked = people.draw(chances) if len(chances) > 1 else np.zeros(people.count, dtype=int)
        people.column = np.where(chooses, columns[picked, np.arange(people.count)], people.column)
        people.x = np.where(chooses, wealth[picked, np.arange(people.count)], people.x)
        self.note(people, np.where(chooses, picked, -1))

    def _targets(self, states: Array) -> Array:
        return states[np.arange(len(states))[:, None], self._menu[COLUMN, ..., 0, 0].astype(int)]

    @property
    def _landing(self) -> Lottery:
        return self.year.space.lottery(self.year.space.wealth - self._menu[PAY])

    @property
    def _paid(self) -> Array:
        """Nobody is pushed below the limit, and what would pass the top of the grid is lost."""
        wealth = self.year.space.wealth
        return np.clip(self._menu[PAY], wealth - wealth[-1], wealth)


def choose_affordable(options: Array, can_pay: Array, sensitivity: float) -> tuple[Array, Array]:
    """Σ (θ_k − θ_{k+1})·LSE_ν{options 0 … k} over the first axis, in order of cost, and each option's chance."""
    value, chances = np.zeros_like(options[0]), np.zeros_like(options)
    for k, share in enumerate(-np.diff(can_pay, axis=0, append=0.0)):
        menu_value, menu_chances = choose(options[: k + 1], sensitivity)
        value += share * menu_value
        chances[: k + 1] += share * menu_chances
    return value, chances
