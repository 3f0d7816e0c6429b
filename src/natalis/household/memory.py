"""How much memory a grid needs, by arithmetic alone, and how much there is."""

from __future__ import annotations

import os
from bisect import bisect_right
from contextlib import suppress
from itertools import accumulate
from math import inf
from pathlib import Path

import psutil

from natalis.errors import InputError
from natalis.household.ledger import STOCKS
from natalis.household.space import columns_by_age, house_knots
from natalis.scenario.schema import Scenario

GB = 1e9
BUDGET_VARIABLE = "NATALIS_POLICY_MEMORY_GB"
_DEFAULT_BUDGET, _STRETCHED_BUDGET = 2 * GB, 6 * GB
_CHOICE_ARRAYS = 4  # chances kept per state, beside one drift per step
_RESULT_ARRAYS = 6  # those of a saved solution, the year-end values, and room to work


def bytes_by_age(scenario: Scenario) -> list[float]:
    """The size of one array over each age's states, with columns padded as the fast back end holds them."""
    knots = len(house_knots(scenario))
    houses = 1 + min(knots, 1) + max(knots - 1, 0) * scenario.grid.house_refinement
    column = 8.0 * len(scenario.locations) * houses * scenario.grid.wealth_points
    return [column * (len(columns.parity) + -len(columns.parity) % 8) for columns in columns_by_age(scenario)]


def years_stored(scenario: Scenario) -> int:
    """For how many years, from entry on, the policies fit in the budget."""
    arrays = scenario.grid.steps_per_year + _CHOICE_ARRAYS
    so_far = [arrays * size for size in accumulate(bytes_by_age(scenario))]
    return bisect_right(so_far, policy_budget(so_far[-1]))


def bytes_needed(scenario: Scenario) -> float:
    sizes, steps = bytes_by_age(scenario), scenario.grid.steps_per_year
    policies = (steps + _CHOICE_ARRAYS) * sum(sizes)
    if policies > policy_budget(policies):
        policies = policy_budget(policies) + (steps + _CHOICE_ARRAYS) * max(sizes)
    places, statuses = len(scenario.locations), 2 * scenario.fertility.top_parity + 1
    ledger = 8.0 * len(sizes) * places * (steps * len(STOCKS) * statuses * len(scenario.income.types) + places)
    return policies + _RESULT_ARRAYS * sum(sizes) + 4 * ledger


def require_memory(scenario: Scenario) -> None:
    needed, free, grid = bytes_needed(scenario), available(), scenario.grid
    if needed > free:
        raise InputError(
            f"This grid needs about {needed / GB:,.1f} GB of memory and {free / GB:,.1f} GB is free. Lower "
            f"grid.wealth_points = {grid.wealth_points}, grid.steps_per_year = {grid.steps_per_year} or "
            f"grid.house_refinement = {grid.house_refinement}. A lower {BUDGET_VARIABLE} saves up to "
            f"{policy_budget(inf) / GB:.1f} GB."
        )


def policy_budget(wanted: float) -> float:
    """The user's, or else 2 GB. It stretches to hold all policies if they are few beside the free memory."""
    written = os.environ.get(BUDGET_VARIABLE)
    if written is None:
        return (
            wanted if _DEFAULT_BUDGET < wanted <= _STRETCHED_BUDGET and wanted <= available() / 3 else _DEFAULT_BUDGET
        )
    with suppress(ValueError):
        if float(written) >= 0:
            return float(written) * GB
    raise InputError(f"{BUDGET_VARIABLE} = {written!r} is not a size. Give gigabytes, such as 1.5.")


def available() -> float:
    """Free memory, within the limits that a container, a batch queue or ulimit sets."""
    process = psutil.Process()
    used = process.memory_info()
    room = [float(psutil.virtual_memory().available)]
    if hasattr(psutil, "RLIMIT_AS") and (limit := process.rlimit(psutil.RLIMIT_AS)[0]) != psutil.RLIM_INFINITY:
        room.append(limit - used.vms)
    with suppress(OSError):
        group = Path(Path("/proc/self/cgroup").read_text().split(":")[-1].strip().lstrip("/"))
        limits = [folder / "memory.max" for folder in (group, *group.parents)]
        for name in [*limits, Path("memory/memory.limit_in_bytes")]:
            with suppress(OSError, ValueError):
                room.append(int(Path("/sys/fs/cgroup", name).read_text()) - used.rss)
    return max(min(room), 0.0)
