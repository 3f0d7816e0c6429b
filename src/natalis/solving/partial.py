"""Solving with some unknowns held."""

from __future__ import annotations

from inspect import Parameter, signature
from typing import Any

import numpy as np

from natalis.errors import InputError, suggest
from natalis.household.space import StateSpace
from natalis.markets.base import Market
from natalis.markets.closure import declared
from natalis.scenario.fields import ANY, Number, argument, is_list
from natalis.scenario.files import GridSource, Source, as_scenario
from natalis.scenario.schema import Scenario
from natalis.solution.solution import Solution
from natalis.solving.solve import TOLERANCE, announced, attempt


def solve_partial(
    scenario: Scenario | Source,
    *,
    grid: GridSource | None = None,
    start: Solution | None = None,
    backend: str = "fast",
    tolerance: float = TOLERANCE,
    **given: Any,
) -> Solution:
    """Solve at given prices. What is given is held, and its market need not clear; what is left out is solved for.

    A value by location is one number for all, a list in the scenario's order, or a dict or Series by name.
    """
    resolved = as_scenario(scenario, grid)
    kinds = {name: kind for name, kind in declared(resolved).items() if kind.held_in}
    for name in given.keys() - kinds.keys():
        raise TypeError(f"solve_partial() cannot hold {name!r}. {suggest(name, kinds)}")
    names = sorted((name for name in kinds if given.get(name) is not None), key=lambda name: not kinds[name].axes)
    held = {name: _held_value(resolved, kinds[name], given[name]) for name in names}
    for kind in kinds.values():
        kind.check_held(resolved, held)
    return announced(attempt(resolved, start, backend, tolerance, held))


def _held_value(scenario: Scenario, kind: type[Market], value: Any) -> Any:
    name, allowed = kind.unknown, kind.held_in or ANY
    names: list[Any] = list(scenario.locations)
    if not kind.axes:
        return argument(name, value, allowed)
    if kind.axes[0] != "location":
        names = list(range(StateSpace(scenario).sizes[kind.axes[0]]))
    if hasattr(value, "keys"):
        if set(value.keys()) != set(names):
            raise InputError(f"{name} is given for {list(value.keys())}. Give it for exactly {names}.")
        value = [value[place] for place in names]
    values = list(value) if is_list(value) else [value] * len(names)
    if len(values) != len(names):
        raise InputError(f"{name} has {len(values)} values. Give one for each of {names}.")
    return np.array([_checked(name, each, allowed, len(kind.axes) - 1) for each in values])


def _checked(name: str, value: Any, allowed: Number, axes: int) -> Any:
    return [_checked(name, each, allowed, axes - 1) for each in value] if axes else argument(name, value, allowed)


# So that help() and a notebook's completion offer the unknowns of every economy by name.
_first, *_rest = signature(solve_partial).parameters.values()
_usual = [Parameter(name, Parameter.KEYWORD_ONLY, default=None) for name, kind in declared().items() if kind.held_in]
vars(solve_partial)["__signature__"] = signature(solve_partial).replace(parameters=[_first, *_usual, *_rest])
