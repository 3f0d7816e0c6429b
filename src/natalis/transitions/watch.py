"""Looks on as a path is solved on one grid: says how it goes, keeps its best point, and decides when to stop."""

from __future__ import annotations

from collections.abc import Callable
from math import inf

from natalis.household.space import Array
from natalis.solution.grid_error import USABLE_RESIDUAL
from natalis.storage.checkpoint import Checkpoint

# A coarser path has to resolve only its distance from the next, so it stops at these shares of its first residual.
HALF, PROBE = 3e-3, 0.3


class Watch:
    """`share` is one of those, or None on the path's own grid."""

    def __init__(
        self,
        checkpoint: Checkpoint,
        say: Callable[[str], None],
        tolerance: float,
        grid: tuple[int, ...],
        share: float | None,
    ) -> None:
        self._checkpoint, self.say, self._tolerance, self._share = checkpoint, say, tolerance, share
        self._name = "x" if share is None else "{} x {} x {}".format(*grid)
        self._sweep = "Sweep" if share is None else f"On the {self._name} grid, sweep"
        self.stored = checkpoint.done.get(self._name)
        self._best, self._next, self._solves = inf, 1, 0

    def goal(self, first: float) -> float:
        """The residual to reach, given the one at the start. It is kept from the first call, even in a resumed run."""
        if self._share is None:
            return self._tolerance
        if (key := f"goal {self._name}") not in self._checkpoint.done:
            self._checkpoint.keep(key, min(self._share * first, 1e-4 if self._share == HALF else 1e-3))
        return max(self._checkpoint.done[key], min(self._tolerance, 1e-3))

    def is_due(self, x: Array, residuals: list[float]) -> bool:
        last = residuals[-1]
        if last <= self._best:
            self._best = last
            self._checkpoint.keep(self._name, x.tolist())
        self.say(f"{self._sweep} {len(residuals)}: residual {last:.1e}")
        self._next, self._solves = len(residuals) + 1, 0
        stuck = len(residuals) > 3 and last <= USABLE_RESIDUAL and min(residuals[-3:]) > min(residuals[:-3]) / 2
        return last <= self.goal(last) or (stuck and self._share is not None)

    def tick(self) -> None:
        self._solves += 1
        if self._solves % 50 == 0:
            self.say(f"{self._sweep} {self._next}: {self._solves} lives solved")
