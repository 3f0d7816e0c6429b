"""The trials of one search: each is solved once, kept on disk, and started from the nearest earlier one.

Trials are asked for in batches, and start only from those of earlier batches. So the order of work cannot affect a
result, and serial, distributed and resumed searches agree.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from hashlib import sha256
from math import dist
from pathlib import Path

import numpy as np

from natalis.errors import InputError
from natalis.experiments.workers import LostWorkError, Pool
from natalis.household.space import Array
from natalis.optimising.objectives import Levels, Objective, Record, failed
from natalis.storage import files
from natalis.storage.checkpoint import Checkpoint

Point = tuple[float, ...]  # each key as a share of its range, from its low end
Bounds = dict[str, tuple[float, float]]


def as_point(shares: Sequence[float] | Array) -> Point:
    """Rounded, so that a point that is reached in two ways is solved once."""
    return tuple(round(float(share), 12) + 0.0 for share in shares)


class Trials:
    """The first is the base, at `origin`, which may lie outside the bounds."""

    def __init__(
        self, objective: Objective, bounds: Bounds, runner: Pool, folder: Path | None, say: Callable[[str], None]
    ) -> None:
        self.objective, self.bounds = objective, bounds
        self._runner, self._folder, self._say = runner, folder, say
        self.records: dict[Point, Record] = {}
        self.stages: dict[Point, str] = {}
        self.origin = as_point([(objective.base[key] - low) / (high - low) for key, (low, high) in bounds.items()])
        self([self.origin], "base")

    def __call__(self, points: Sequence[Point], stage: str) -> Array:
        """The objective at each point, or NaN where there is no equilibrium."""
        fresh = [point for point in dict.fromkeys(points) if point not in self.records]
        found: dict[Point, Record] = {}
        checkpoints: dict[Point, Checkpoint] = {}

        def note(point: Point, record: Record, how: str = "") -> None:
            found[point] = record
            levels = ", ".join(f"{key} = {level:.6g}" for key, level in record["levels"].items())
            how += ": no equilibrium" * (not record["converged"])
            self._say(f"Trial {len(self.records) + len(found)} ({stage}), {levels}{how}")

        for point in fresh:
            levels = self.levels(point)
            try:
                self.objective.base.replace(levels)
            except InputError as error:  # values that are allowed alone may not be together
                note(point, failed(levels, error))
                continue
            checkpoints[point] = self._checkpoint(levels)
            if isinstance(saved := checkpoints[point].done.get("trial"), dict):
                note(point, saved | {"levels": levels}, ", resumed")
            else:
                self._runner.submit(point, self.objective.trial, levels, self._nearest(point))
        for point, record in self._runner.results():
            if isinstance(record, LostWorkError):  # not kept, so that it is tried again on resuming
                note(point, failed(self.levels(point), record))
                continue
            if folder := checkpoints[point].folder:
                files.make_folder(folder)
                checkpoints[point].keep("trial", record)
            note(point, record)
        self.records |= {point: found[point] for point in fresh}
        self.stages |= dict.fromkeys(fresh, stage)
        return np.array([self.value(point) for point in points])

    def on(self, objective: Objective, name: str) -> Trials:
        """A fresh set, for the same keys."""
        return Trials(objective, self.bounds, self._runner, self._folder, lambda text: self._say(f"{name}: {text}"))

    def levels(self, point: Point) -> Levels:
        if point == self.origin:
            return {key: self.objective.base[key] for key in self.bounds}
        ends = zip(point, self.bounds.items(), strict=True)
        return {key: _between(low, high, share) for share, (key, (low, high)) in ends}

    def value(self, point: Point) -> float:
        if not (record := self.records[point])["converged"]:
            return np.nan
        value = self.objective.value(record, next(each for each in self.records.values() if each["converged"]))
        if np.isnan(value) and self.is_inside(point):
            where = ", ".join(f"{key} = {level:.6g}" for key, level in record["levels"].items())
            raise InputError(f"{self.objective.figure} averages over nobody at {where}. Narrow the bounds.")
        return value

    def solved(self) -> dict[Point, float]:
        """The objective at the points within the bounds that have an equilibrium."""
        return {at: self.value(at) for at, own in self.records.items() if own["converged"] and self.is_inside(at)}

    @staticmethod
    def is_inside(point: Point) -> bool:
        return all(0 <= share <= 1 for share in point)

    def _nearest(self, point: Point) -> Record | None:
        solved = [other for other, record in self.records.items() if record["converged"]]
        return self.records[min(solved, key=lambda other: dist(point, other))] if solved else None

    def _checkpoint(self, levels: Levels) -> Checkpoint:
        """One for each trial, since a record's start can be large."""
        if self._folder is None:
            return Checkpoint(None, None)
        problem = self.objective.problem(levels)
        return Checkpoint(self._folder / "trials" / sha256(repr(problem).encode()).hexdigest()[:24], problem)


def _between(low: float, high: float, share: float) -> float:
    """Exact at the ends, and without the last digits of rounding in between."""
    if share in (0, 1):
        return high if share else low
    return min(max(round(low + share * (high - low), 10 - int(np.log10(high - low))), low), high)
