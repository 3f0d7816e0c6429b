"""The `fast` back end: the same stages as compiled kernels, eight columns at a time on every core."""

from __future__ import annotations

from collections.abc import Callable, Iterable

from natalis.household import stages
from natalis.household.backends import Backend, Flow, Operator, T
from natalis.household.fast import crew
from natalis.household.fast.amenity import FastAmenity
from natalis.household.fast.choice import FastChoice
from natalis.household.fast.drift import FastDrift
from natalis.household.fast.family import FastColumnChange
from natalis.household.fast.location import FastLocationChoice
from natalis.household.fast.simd import LANES
from natalis.household.fast.tenure import FastHouseMarket, FastKeepOrSell
from natalis.household.fast.workspace import Workspace, unpack
from natalis.household.ledger import Ledger
from natalis.household.model import Model
from natalis.household.space import Array
from natalis.household.stages.base import Stage
from natalis.household.stages.choice import Choice
from natalis.household.stages.family import ColumnChange
from natalis.household.year import Year

# A stage that is not listed here, and is no Choice or ColumnChange, runs as written, which is slower.
COMPILED: dict[type[Stage], Callable[[Year, Workspace], Operator]] = {
    stages.LocationChoice: FastLocationChoice,
    stages.Amenity: FastAmenity,
    stages.KeepOrSell: FastKeepOrSell,
    stages.HouseMarket: FastHouseMarket,
}

# The last solve's memory waits here for the next, unless it is large.
_idle: list[Workspace] = []
_KEPT_BYTES = 600e6


class FastBackend(Backend):
    name = "fast"

    def __init__(self) -> None:
        try:
            self.workspace = _idle.pop()
        except IndexError:
            self.workspace = Workspace()
        self._crew: list[Backend] = []

    def __exit__(self, *_: object) -> None:
        if self.workspace.size <= _KEPT_BYTES:
            _idle[:] = [self.workspace]
        del self.workspace, self._crew

    def release(self) -> None:
        self.workspace, self._crew = Workspace(), []

    def each(
        self, work: Callable[[Backend, T], None], tasks: Iterable[T], model: Model, tick: Callable[[], None]
    ) -> None:
        if not (others := crew.size(model) - 1):
            return super().each(work, tasks, model, tick)
        self._crew += [FastBackend() for _ in range(others - len(self._crew))]
        return crew.deal(work, tasks, [self, *self._crew[:others]], tick)

    def shocks(self, year: Year) -> list[Operator]:
        return [self.compiled(stage, year) for stage in stages.shock_stages(year)]

    def compiled(self, stage: type[Stage], year: Year) -> Operator:
        if issubclass(stage, Choice):
            return FastChoice(stage(year), self.workspace)
        if issubclass(stage, ColumnChange):
            return FastColumnChange(stage, year, self.workspace)
        return COMPILED[stage](year, self.workspace) if stage in COMPILED else _Unpacked(stage(year), self)

    def flow(self, year: Year) -> Flow:
        return FastDrift(year, self.workspace)

    def pack_value(self, value: Array) -> Array:
        return self.workspace.values.pack(value, None)

    def pack_mass(self, mass: Array) -> Array:
        return self.workspace.masses.pack(mass, 0.0)

    def unpack(self, packed: Array, columns: int) -> Array:
        return unpack(packed, columns)

    def place(self, location: int, column: int, house: int, node: int) -> tuple[int, ...]:
        return location, column // LANES, house, node, column % LANES

    def mark(self) -> int:
        return self.workspace.used

    def rewind(self, mark: int) -> None:
        self.workspace.rewind(mark)


class _Unpacked:
    """A plain stage among the compiled ones."""

    def __init__(self, stage: Stage, backend: Backend) -> None:
        self._stage, self._backend = stage, backend

    def backward(self, value: Array) -> Array:
        return self._backend.pack_value(self._stage.backward(unpack(value, self._stage.shape_after[1])))

    def forward(self, mass: Array, ledger: Ledger) -> Array:
        return self._backend.pack_mass(self._stage.forward(unpack(mass, self._stage.shape_before[1]), ledger))
