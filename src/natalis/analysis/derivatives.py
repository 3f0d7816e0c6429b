"""Equilibrium derivatives by the implicit function theorem.

With gaps F(x, θ) = 0 and figures G(x, θ), dG/dθ = G_θ − G_x·F_x⁻¹·F_θ. Each partial derivative takes single passes at
given prices, and no economy is solved again.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from natalis.equilibrium.guess import usable
from natalis.equilibrium.newton import find_root
from natalis.equilibrium.outcome import Equilibrium
from natalis.equilibrium.system import Point, System
from natalis.equilibrium.unknowns import Unknowns
from natalis.errors import InputError
from natalis.household.backends import make_backend
from natalis.household.space import Array
from natalis.results.figures import figures
from natalis.results.solution import Solution, require_solution
from natalis.scenario.schema import Scenario

if TYPE_CHECKING:
    import pandas as pd

# Wide enough to average over the tiny jumps of the discrete scheme.
STEP = 1e-3


def elasticities(solution: Solution, parameters: str | Sequence[str]) -> pd.DataFrame:
    """How every figure responds to each parameter, named by its dotted key, in equilibrium.

    `result["derivative"]` and `result["elasticity"]` have a row for each figure and a column for each parameter.
    An elasticity is NaN where the figure or the parameter is 0.
    """
    import pandas as pd

    require_solution("solution", solution)._require_equilibrium("differentiated", partial=True)
    keys = [parameters] if isinstance(parameters, str) else list(parameters)
    levels, own = np.array([real_value(solution.scenario, key) for key in keys]), solution._figures.flat()

    def measure(point: Point) -> Array:
        assert point.totals is not None and point.entry_value is not None
        return np.array([*map(figures(point.totals, point.entry_value, solution.regime).flat().get, own)])

    slopes = pd.DataFrame(total_derivatives(solution._equilibrium, keys, measure), list(own), keys)
    values = np.array(list(own.values()))
    scaled = (slopes * np.where(levels, levels, np.nan)).div(np.where(np.abs(values) > 1e-12, values, np.nan), axis=0)
    return pd.concat({"derivative": slopes, "elasticity": scaled}, axis=1).rename_axis("figure")


def real_value(scenario: Scenario, key: str) -> float:
    value = scenario[key]
    if not isinstance(value, float) or not np.isfinite(value):
        raise InputError(
            f"{key} = {value!r} cannot be varied smoothly. Name one finite real number; an entry of a list or an age "
            'table is named like "fertility.parity_value.0".'
        )
    if key == f"policy.{scenario.policy.balanced_by}":
        raise InputError(f"{key} balances the budget, so it is an unknown and not a parameter. Name another.")
    return value


def total_derivatives(equilibrium: Equilibrium, keys: Sequence[str], measure: Callable[[Point], Array]) -> Array:
    """Axes (what `measure` gives, key)."""
    scenario, unknowns = equilibrium.scenario, equilibrium.totals.unknowns
    with make_backend(equilibrium.backend) as backend:
        system = System(
            scenario, equilibrium.regime, {key: getattr(unknowns, key) for key in equilibrium.held}, backend
        )
        x = system.encode(unknowns)

        def both(point: Point) -> Array:
            if point.totals is None:
                raise InputError("The economy is not defined right beside this solution. Move away from that edge.")
            return np.r_[point.push, measure(point)]

        centre = both(system(x))
        by_unknown = [(both(system(x + step)) - both(system(x - step))) / (2 * STEP) for step in STEP * np.eye(len(x))]
        by_parameter = []
        for key in keys:
            level, sides = real_value(scenario, key), {}
            for step in np.array([1, -1]) * STEP * (abs(level) or 0.1):
                with suppress(InputError):  # at the edge of its range, one side will do
                    sides[step] = both(_shifted(system, equilibrium, key, level + step))
            if not sides:
                raise InputError(f"{key} = {level} cannot be changed alone in either direction. Name another.")
            by_parameter.append(np.mean([(side - centre) / step for step, side in sides.items()], axis=0))
    on_x, on_keys = (
        np.reshape(by_unknown, (len(x), len(centre))).T,
        np.reshape(by_parameter, (len(keys), len(centre))).T,
    )
    return on_keys[len(x) :] - on_x[len(x) :] @ np.linalg.solve(on_x[: len(x)], on_keys[: len(x)])


def _shifted(system: System, equilibrium: Equilibrium, key: str, level: float) -> Point:
    """The pass with one parameter changed. If that opens a market that was shut, such as a pension's, it is cleared."""
    changed, unknowns = system.variant(system.scenario.replace({key: level})), equilibrium.totals.unknowns
    old = {market.unknown: place for market, place in system.free}
    if [market.unknown for market, _ in changed.free] == list(old):
        return changed(changed.encode(unknowns))
    if changed.size < system.size:
        raise InputError(f"{key} = {level} shuts a market.")
    point = _clear_new_markets(changed, {name: getattr(unknowns, name) for name in old}, unknowns)
    push = [np.atleast_1d(market.gap(point.totals)) / market.stiffness() for market, _ in system.free]
    return replace(point, push=np.concatenate([np.zeros(0), *push]))


def _clear_new_markets(system: System, held: dict[str, Any], unknowns: Unknowns) -> Any:
    opened = System(system.scenario, system.regime, {**system.held, **held}, system.backend)
    x = opened.encode(usable(unknowns, opened.model, opened.scenario))
    return find_root(opened, opened(x), opened.jacobian(x), tolerance=1e-11, passes=30, refreshes=[opened.jacobian])[0]
