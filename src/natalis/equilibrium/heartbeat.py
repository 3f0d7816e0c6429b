"""A line on standard error every few seconds while slow passes run, whichever function or command asked for them."""

from __future__ import annotations

import os
import sys
from multiprocessing import parent_process
from time import monotonic
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from natalis.scenario.schema import Scenario

VARIABLE = "NATALIS_PROGRESS"
_SLOW, _PAUSE, _EVERY = 0.2, 60.0, 10.0  # seconds: of a slow pass, between two pieces of work, and between lines


class Heartbeat:
    def __init__(self) -> None:
        self.muted = False  # by a command that is quiet or shows a live line
        self._passes, self._latest, self._said = 0, -_PAUSE, 0.0

    def after_pass(self, scenario: Scenario, began: float, residual: float, slopes: bool = False) -> None:
        now = monotonic()
        if now - began < _SLOW:
            return
        if began - self._latest > _PAUSE or self._passes == 0:  # the first may have been slow for compiling
            self._passes, self._said = 0, now
        self._passes, self._latest = self._passes + 1, now
        if now - self._said < _EVERY or self.muted or parent_process() or os.environ.get(VARIABLE) == "0":
            return
        grid, self._said = scenario.grid, now
        print(
            f"natalis: {'taking slopes' if slopes else 'solving'} on the {grid.wealth_points} x {grid.steps_per_year} "
            f"grid, pass {self._passes}, residual {residual:.1e}",
            file=sys.stderr,
            flush=True,
        )


HEARTBEAT = Heartbeat()
