"""Solving with some unknowns held."""

from __future__ import annotations

from collections.abc import Iterable
from copy import copy
from inspect import Parameter, signature
from typing import Any

import numpy as np

from natalis.errors import InputError, suggest
from natalis.household.model import Model
from natalis.markets.base import Market
from natalis.markets.closure import declared
from natalis.scenario.fields import ANY, argument, is_list
from natalis.scenario.files import GridSource, Source, as_scenario
from natalis.scenario.schema import Scenario
from natalis.solution.solution import Solution
from natalis.solving.solve import TOLERANCE, announced, attempt

_NEEDS = {
    "relative_wage": "[skills.NAME]",
    "consumer_price": "[trade]",
    "interest_rate": "[capital]",
    "peer_schooling": "[schooling]",
    "entry_values": "[education]",
    "entry_mix": "[education]",
}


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

    A value by location is one number for all, a list in the scenario's order, or a dict or Series by name. One
    with further axes, such as `relative_wage` by location and skill, is one number or those nested, or a DataFrame.
    A solution stands for its own value of the unknown, as in `entry_values=base`.
    """
    resolved = as_scenario(scenario, grid)
    kinds = {name: kind for name, kind in declared(resolved).items() if kind.held_in}
    for name in given.keys() - kinds.keys():
        hint = f"The scenario needs {_NEEDS[name]} for that." if name in _NEEDS else suggest(name, kinds)
        raise TypeError(f"solve_partial() cannot hold {name!r}. {hint}")
    names = sorted((name for name in kinds if given.get(name) is not None), key=lambda name: not kinds[name].axes)
    held = {name: _held_value(resolved, kinds[name], given[name]) for name in names}
    for kind in kinds.values():
        kind.check_held(resolved, held)
    return announced(attempt(resolved, start, backend, tolerance, held))


def _held_value(scenario: Scenario, kind: type[Market], value: Any) -> Any:
    name, allowed = kind.unknown, kind.held_in or ANY
    if isinstance(value, Solution):
        return _value_in(value, scenario, kind)
    if not kind.axes:
        return argument(name, value, allowed)
    model = Model(scenario)
    named = {"location": list(scenario.locations), "skill": model.skills.names, "transfer": model.transfers.tolist()}
    labels: list[Any] = [named.get(axis) or list(range(model.space.sizes[axis])) for axis in kind.axes]
    if hasattr(value, "to_series") and value.ndim:  # a DataArray
        value = (value.transpose(*kind.axes) if set(value.dims) == set(kind.axes) else value).to_series()
    if not (is_list(value) or hasattr(value, "keys")):
        return np.full([len(own) for own in labels], argument(name, value, allowed))

    def nested(part: Any, depth: int, where: str) -> Any:
        if depth == len(labels):
            return argument(where if depth > 1 else name, part, allowed)
        entries = _along(where, part, kind.axes[depth], labels[depth])
        return [nested(own, depth + 1, f"{where}[{label!r}]") for label, own in entries]

    return np.array(nested(value, 0, name))


def _value_in(solution: Solution, scenario: Scenario, kind: type[Market]) -> Any:
    solution._require_equilibrium(f"used for {kind.unknown}", partial=True)
    value = kind.counterpart(solution._totals.prices, solution.scenario, scenario)
    if value is None or list(solution.scenario.locations) != list(scenario.locations):
        raise InputError(
            f"The solution given for {kind.unknown} has none that fits. Give one with the scenario's locations, "
            "mechanisms, skills and transfers, or give numbers."
        )
    return copy(value)


def _along(name: str, value: Any, axis: str, labels: list[Any]) -> Iterable[tuple[Any, Any]]:
    """Each label of the first axis with its part of the value. That axis of a pandas object is its rows."""
    if hasattr(value, "loc"):
        value = {label: value.loc[label] for label in value.index.unique(0)}
    if hasattr(value, "keys"):
        if set(value.keys()) != set(labels):
            raise InputError(f"{name} is given for {list(value.keys())}. Give it for exactly {labels}.")
        value = [value[label] for label in labels]
    if not is_list(value):
        raise InputError(f"{name} = {value!r} has no axis for the {axis}. Give a value for each of {labels}.")
    if len(value) != len(labels):
        raise InputError(f"{name} has {len(value)} values. Give one for each of {labels}.")
    return zip(labels, value, strict=True)


# So that help() and a notebook's completion offer the unknowns of every economy by name.
_first, *_rest = signature(solve_partial).parameters.values()
_usual = [Parameter(name, Parameter.KEYWORD_ONLY, default=None) for name, kind in declared().items() if kind.held_in]
vars(solve_partial)["__signature__"] = signature(solve_partial).replace(parameters=[_first, *_usual, *_rest])
