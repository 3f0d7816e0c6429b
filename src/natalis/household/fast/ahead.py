"""On a first run, a second process compiles the later kernels of a pass while this one compiles the early ones.

It only fills the cache. Nothing waits for it, so if it is late or fails, this process compiles those too.
"""

from __future__ import annotations

import atexit
import os
import subprocess
import sys
from contextlib import suppress
from functools import cache
from multiprocessing import parent_process

import numba

import natalis._forks as forks
from natalis.household.cgroups import cpu_quota

_PROGRAM = "import sys; sys.path[:] = sys.argv[1:]; from natalis.household.fast.ahead import _compile; _compile()"
skipping = False  # whether this is the second process, in which early kernels do nothing


@cache
def start() -> None:
    """Unless this process has one core, or is itself one of several workers."""
    alone = not (skipping or forks.forked or parent_process())
    is_python = os.path.basename(sys.executable or "").lower().startswith("python")  # and no program that embeds it
    if alone and is_python and min(numba.get_num_threads(), cpu_quota()) > 1:
        with suppress(OSError):
            nowhere = subprocess.DEVNULL
            command = [sys.executable, "-c", _PROGRAM, *map(str, sys.path)]
            child = subprocess.Popen(command, stdin=nowhere, stdout=nowhere, stderr=nowhere)
            atexit.register(_stop, child, os.getpid())


def _stop(child: subprocess.Popen[bytes], owner: int) -> None:
    if os.getpid() == owner:
        child.terminate()
        child.wait()


def _compile() -> None:
    """Carries a cohort through policies that were never solved, as only the arguments' types matter."""
    from natalis.household.fast import FastBackend
    from natalis.household.lifecycle import Life
    from natalis.household.model import Model
    from natalis.household.prices import Prices
    from natalis.scenario.files import as_scenario

    global skipping
    skipping = True
    model = Model(as_scenario("us", {"wealth_points": 4, "steps_per_year": 1}))
    local = dict.fromkeys(("price", "rent", "wage", "gain", "entry_share", "entry_wealth"), model.local("productivity"))
    national = dict.fromkeys(("interest_rate", "trend_growth", "pension", "instrument", "rebate"), 0.0)
    Life.at(model, Prices(**local, **national), FastBackend()).from_entry()
