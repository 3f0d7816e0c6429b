"""The equilibrium when a root falls in a jump of the gaps: see household/ties.py.

With each tied node's share of savers given, the gaps are smooth and have a root. Each share then moves until its
households are indifferent, or all prefer one way.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from natalis.equilibrium.jacobians import Jacobian, nearest
from natalis.equilibrium.newton import Point, find_root
from natalis.equilibrium.system import System
from natalis.household.model import Tie
from natalis.household.space import Array
from natalis.household.ties import SplitFlow

_MOST_TIES = 24
_ROUNDS = 12
_NUDGE = 0.25
_INDIFFERENT = 1e-9  # as a share of consumption


def split_ties(system: System, stalled: Point, jacobian: Jacobian, tolerance: float) -> Point | None:
    """A root near the point, if ties are what hid it. The system keeps those at which households split."""
    search = _Search(system, jacobian, tolerance)
    point = search.run(stalled)
    system.split([tie for tie in system.model.ties if 0 < tie.saving < 1] if point else [])
    if point is None:
        return None
    point = system(point.x)
    if not point.residual <= tolerance:
        system.split([])
        return None
    return point


class _Search:
    def __init__(self, system: System, jacobian: Jacobian, tolerance: float) -> None:
        self.system, self.jacobian, self.tolerance = system, jacobian, tolerance
        self.fresh = [lambda x: system.jacobian(x, 1e-7)]  # a wider difference might cross another jump

    def run(self, point: Point) -> Point | None:
        ties: list[Tie] = []
        slopes, cleared = np.zeros((0, 0)), False
        for _ in range(_ROUNDS):
            if not cleared:
                found = self._crossed(point, ties)
                if not found or len(ties := ties + found) > _MOST_TIES:
                    return None
            point, advantages = self._cleared(ties, point.x)
            if not (cleared := point.residual <= self.tolerance):
                continue
            shares = np.array([tie.saving for tie in ties])
            if np.abs(np.clip(shares + advantages, 0, 1) - shares).max() <= _INDIFFERENT:
                return point
            if len(slopes) != len(ties):
                slopes = self._slopes(ties, point.x, advantages)
            settled = _indifferent(shares, advantages, slopes)
            ties = [tie._replace(saving=float(share)) for tie, share in zip(ties, settled, strict=True)]
        return None

    def _cleared(self, ties: Sequence[Tie], x: Array) -> tuple[Point, Array]:
        """The root at the ties' shares, and the advantage of saving at each."""
        system = self.system
        system.split(ties)
        goal = min(self.tolerance, _INDIFFERENT / 30)
        point, jacobian = find_root(
            system, system(x), self.jacobian, tolerance=goal, passes=40, refreshes=self.fresh, patience=10
        )
        if point.residual <= self.tolerance:
            self.jacobian = jacobian
        life, advantages = system.life(point.x), []
        for tie in ties:
            flow = life.solved(life.years[tie.year])[1] if life else None
            advantages.append(flow.advantages[tie] if isinstance(flow, SplitFlow) else np.nan)
        return point, np.array(advantages)

    def _slopes(self, ties: list[Tie], x: Array, advantages: Array) -> Array:
        """Of each advantage (row) in each share, with the markets clearing."""
        columns = []
        for nudged in ties:
            step = _NUDGE if nudged.saving < 0.5 else -_NUDGE
            moved = [tie._replace(saving=tie.saving + step) if tie is nudged else tie for tie in ties]
            columns.append((self._cleared(moved, x)[1] - advantages) / step)
        return np.transpose(columns)

    def _crossed(self, point: Point, known: list[Tie]) -> list[Tie]:
        """The nodes that turn round within a Newton step of the point, each going the way that it goes there."""
        step = -nearest(self.jacobian, point.push)
        taken, found = {(tie.year, tie.location, tie.column) for tie in known}, []
        for year, (here, there) in enumerate(
            zip(*map(self._directions, (point.x, point.x + 1.5 * step)), strict=False)
        ):
            for s, location, column, house, node in np.argwhere(here * there < 0).tolist():
                if (year, location, column) not in taken:
                    taken.add((year, location, column))
                    saving = float(here[s, location, column, house, node] > 0)
                    found.append(Tie(year, s, location, column, house, node, saving))
        return found

    def _directions(self, x: Array) -> list[Array]:
        """For each age, the sign of the drift by step and state."""
        life, unpack = self.system.life(x), self.system.backend.unpack
        return [
            np.array([np.sign(unpack(drift, year.shape[1])) for drift in life.solved(year)[1].drifts], np.int8)
            for year in life.years
        ] if life else []  # fmt: skip


def _indifferent(shares: Array, advantages: Array, slopes: Array) -> Array:
    """The shares at which each linearised advantage is zero, or points beyond its end of [0, 1]."""
    result = shares.copy()
    for _ in range(100):
        for k, own in enumerate(slopes):
            advantage = advantages[k] + own @ (result - shares)
            result[k] = np.clip(result[k] - advantage / own[k], 0, 1) if own[k] < 0 else advantage > 0
    return result
