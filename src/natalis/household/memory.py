"""How much memory a grid needs, by arithmetic alone, and how much there is."""

from __future__ import annotations

import os
from bisect import bisect_right
from contextlib import suppress
from itertools import accumulate

import psutil

from natalis.errors import InputError
from natalis.household.cgroups import memory_room
from natalis.household.ledger import STOCKS
from natalis.household.space import columns_by_age, house_knots
from natalis.scenario.schema import Scenario

GB = 1e9
BUDGET_VARIABLE = "NATALIS_POLICY_MEMORY_GB"
_LEAST_BUDGET, _DEFAULT_BUDGET, _STRETCHED_BUDGET = 0.25 * GB, 2 * GB, 6 * GB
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
    so_far, budget, _ = _plan(scenario)
    return bisect_right(so_far, budget)


def policy_bytes(scenario: Scenario) -> float:
    return _plan(scenario)[0][-1]


def bytes_needed(scenario: Scenario) -> float:
    return _plan(scenario)[2]


def _plan(scenario: Scenario) -> tuple[list[float], float, float]:
    """In bytes: the policies up to each age, the budget for them, and all that a solve needs."""
    sizes, steps = bytes_by_age(scenario), scenario.grid.steps_per_year
    places, statuses = len(scenario.locations), 2 * scenario.fertility.top_parity + 1
    groups = int(columns_by_age(scenario)[0].group.max()) + 1
    ledger = 8.0 * len(sizes) * places * (steps * len(STOCKS) * statuses * groups + places)
    arrays = steps + _CHOICE_ARRAYS + scenario.fertility.sequential
    results, year = _RESULT_ARRAYS * sum(sizes) + 4 * ledger, arrays * max(sizes)
    so_far = [arrays * size for size in accumulate(sizes)]
    budget = policy_budget(so_far[-1], results, year)
    return so_far, budget, results + (so_far[-1] if so_far[-1] <= budget else budget + year)


def require_memory(scenario: Scenario) -> None:
    (so_far, budget, needed), free, grid = _plan(scenario), available(), scenario.grid
    if needed > free:
        saving = min(budget, so_far[-1])
        raise InputError(
            f"This grid needs about {needed / GB:,.1f} GB of memory and {free / GB:,.1f} GB is free. Lower "
            f"grid.wealth_points = {grid.wealth_points}, grid.steps_per_year = {grid.steps_per_year} or "
            f"grid.house_refinement = {grid.house_refinement}. A lower {BUDGET_VARIABLE} saves up to "
            f"{saving / GB:.1f} GB."
        )


def policy_budget(wanted: float, results: float = 0.0, year: float = 0.0) -> float:
    """The user's, or else 2 GB. It stretches to hold all policies if they are few beside the free memory, and shrinks
    if it does not fit beside the results and the one year of policies that is then computed again.
    """
    written = os.environ.get(BUDGET_VARIABLE)
    if written is None:
        if wanted <= _LEAST_BUDGET:
            return _LEAST_BUDGET
        free = available()
        if _DEFAULT_BUDGET < wanted <= min(_STRETCHED_BUDGET, free / 3):
            return wanted
        fits = results + (wanted if wanted <= _DEFAULT_BUDGET else _DEFAULT_BUDGET + year) <= free
        return _DEFAULT_BUDGET if fits else max((free - results - year) / 2, _LEAST_BUDGET)
    with suppress(ValueError):
        if float(written) >= 0:
            return float(written) * GB
    raise InputError(f"{BUDGET_VARIABLE} = {written!r} is not a size. Give gigabytes, such as 1.5.")


def available() -> float:
    """Free memory, within the limits that a container, a batch queue or ulimit sets."""
    process = psutil.Process()
    used = process.memory_info()
    room = [float(psutil.virtual_memory().available), memory_room(used.rss)]
    for name, part in (("RLIMIT_AS", "vms"), ("RLIMIT_DATA", "data")):
        if hasattr(psutil, name) and (limit := process.rlimit(getattr(psutil, name))[0]) != psutil.RLIM_INFINITY:
            room.append(limit - getattr(used, part))
    return max(min(room), 0.0)
