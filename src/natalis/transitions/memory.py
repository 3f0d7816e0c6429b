"""How much memory a path needs, by arithmetic alone."""

from __future__ import annotations

from math import prod

from natalis.errors import InputError
from natalis.household.memory import GB, available
from natalis.household.model import Model
from natalis.household.stages import blank_ledger
from natalis.markets.closure import declared
from natalis.scenario.schema import Scenario
from natalis.transitions.response import changed_ages, is_taken_apart

_USUAL_SUMS = 16


def widths(model: Model) -> tuple[int, int]:
    """At most how many unknowns a year has, and how many sums over households its conditions read."""
    space, added = model.space, declared(model.scenario, []).values()
    counts = [prod(space.sizes[axis] for axis in kind.axes) for kind in added]
    options = space.skills * space.sizes["transfer"] * (model.education is not None)
    sums = _USUAL_SUMS + 3 * space.skills + 2 * options + len(added)
    local = 5 if model.scenario.housing.supply == "construction" else 4
    return local * space.locations + 5 + sum(counts), sums * space.locations


def require_memory(scenario: Scenario, years: int) -> None:
    model = Model(scenario)
    (unknowns, sums), space, ages = widths(model), model.space, len(model.space.ages)
    ledger = blank_ledger(model)
    # Each of up to three grids has ledgers. Two sweeps' cross-sections are held at once, each a step's worth.
    ledgers = years * (sum(own.nbytes for own in vars(ledger).values()) + 2 * ledger.stocks.nbytes / space.steps)
    # The unknowns of which a location's sums have a matrix in years.
    slots = unknowns / space.locations + 5 if is_taken_apart(space.locations, unknowns) else unknowns
    responses = sums * ages * (5 * len(changed_ages(model, unknowns)) * unknowns + 2 * ages * slots)
    needed = 4.0 * (years**2 * (slots * (sums + 2 * unknowns) + 2 * (sums + unknowns)) + responses) + 3 * ledgers
    if needed > available():
        skills = f" and {space.skills} skills" * (space.skills > 1)
        raise InputError(
            f"years = {years} with {space.locations} locations{skills} needs about {needed / GB:,.1f} GB of memory, "
            f"and {available() / GB:,.1f} GB is free. Shorten the path, or merge locations."
        )
