"""What the life cycle asks of a back end, and the plain one."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import Protocol, TypeVar

from natalis.household.drift import Drift
from natalis.household.ledger import Ledger
from natalis.household.model import Model
from natalis.household.space import Array
from natalis.household.stages import shock_stages
from natalis.household.year import Year

T = TypeVar("T")


class Operator(Protocol):
    """A backward map and its transposed forward map, on the back end's own layout. Either may work in place.

    It reads `year.conditions` when it runs and not when it is made, as it may be run again at other prices.
    """

    def backward(self, value: Array) -> Array: ...

    def forward(self, mass: Array, ledger: Ledger) -> Array: ...


class Flow(Operator, Protocol):
    """The operator for a year of drift, which can also go step by step."""

    @property
    def drifts(self) -> Array | list[Array]: ...

    def backward_steps(self, value: Array) -> Iterator[Array]: ...

    def forward_steps(self, mass: Array, ledger: Ledger) -> Iterator[Array]: ...


class Backend:
    """The `sparse` back end: states keep their plain layout, and the stages run as written."""

    name = "sparse"
    holder: object = None  # the token of the life whose policies it holds

    def __enter__(self) -> Backend:
        return self

    def __exit__(self, *_: object) -> None:
        """The back end is finished with, and may pass its memory on."""

    def release(self) -> None:
        """Give back the memory that earlier solves left."""

    def each(
        self, work: Callable[[Backend, T], None], tasks: Iterable[T], model: Model, tick: Callable[[], None]
    ) -> None:
        """Work on lives of that size, with a tick after each task. Tasks begin in order, but several may run at once,
        each on a back end of its own.
        """
        for task in tasks:
            work(self, task)
            tick()

    def shocks(self, year: Year) -> list[Operator]:
        return [stage(year) for stage in shock_stages(year)]

    def flow(self, year: Year) -> Flow:
        return Drift(year)

    def pack_value(self, value: Array) -> Array:
        return value

    def pack_mass(self, mass: Array) -> Array:
        return mass

    def unpack(self, packed: Array, columns: int) -> Array:
        """A copy with the axes (location, column, house, wealth)."""
        return packed.copy()

    def place(self, location: int, column: int, house: int, node: int) -> tuple[int, ...]:
        """The index of a state in a packed array."""
        return location, column, house, node

    def mark(self) -> int:
        """A point in the back end's store of policies, to `rewind` to."""
        return 0

    def rewind(self, mark: int) -> None:
        """Let new operators overwrite those made since the mark."""
