"""Equilibrium derivatives by the implicit function theorem.

With gaps F(x, θ) = 0 and figures G(x, θ), dG/dθ = G_θ − G_x·F_x⁻¹·F_θ. Each partial derivative takes single passes at
given prices, and no economy is solved again.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from natalis.equilibrium.newton import Point, find_root
from natalis.equilibrium.outcome import Equilibrium
from natalis.equilibrium.system import System
from natalis.errors import InputError, NatalisWarning
from natalis.experiments.misreadings import warn_of_varying
from natalis.experiments.welfare import is_entry_value
from natalis.household.engines import make_backend
from natalis.household.prices import Prices
from natalis.household.space import Array
from natalis.household.stages.choice import Choice
from natalis.markets.guess import usable
from natalis.scenario.optional import Schooling
from natalis.scenario.schema import Scenario
from natalis.solution.figures import figures
from natalis.solution.solution import Solution, require_solution

if TYPE_CHECKING:
    import pandas as pd

# Wide enough to average over the tiny jumps of the discrete scheme.
STEP = 1e-3
# Over steps this short the scheme's own jumps and kinks are all but never met. The gap that curvature leaves between
# the two sides shrinks with the step, and that of a kink at the point itself does not.
_SHORT_STEPS = (1e-6, 1e-7)
_KINK = 0.01  # the gap between the two sides that counts, as a share of the larger
_ROUGH = 0.2  # the same, for sides that differ over the usual step only


def elasticities(solution: Solution, parameters: str | Sequence[str]) -> pd.DataFrame:
    """How every figure responds to each parameter, named by its dotted key, in equilibrium.

    `result["derivative"]` and `result["elasticity"]` have a row for each figure and a column for each parameter.
    An elasticity is NaN where the figure or the parameter is 0.

    At a kink they are the mean of the two sides, and a NatalisWarning says so. `result.attrs["kinks"]` then has the
    derivatives from the left and from the right, by parameter and figure. `result.attrs["rough"]` names the figures
    that a jump or a kink of the grid within the step leaves uncertain.
    """
    import pandas as pd

    require_solution("solution", solution)._require_equilibrium("differentiated", partial=True)
    keys = [parameters] if isinstance(parameters, str) else list(parameters)
    levels, own = np.array([real_value(solution.scenario, key) for key in keys]), solution._figures.flat()
    warn_of_varying(solution.scenario, keys)

    def measure(point: Point) -> Array:
        assert point.totals is not None and point.entry_value is not None
        return np.array([*map(figures(point.totals, point.entry_value, solution.regime).flat().get, own)])

    key, model = "preferences.risk_aversion", solution._totals.model
    at_log = key in keys and abs(solution.scenario[key] - 1) < 2 * STEP  # utility holds the constant 1/(1 − σ)
    if at_log and (model.education or Schooling.of(solution.scenario)):
        raise InputError(
            f"With [schooling] or [education] the worth of a child jumps at {key} = 1, so no figure has a derivative "
            "there. Leave that key out."
        )
    central, sides, rough = total_derivatives(solution._equilibrium, keys, measure)
    slopes, names = pd.DataFrame(central, list(own), keys), list(own)
    if at_log:
        slopes.loc[list(filter(is_entry_value, names)), key] = np.nan
    values = np.array(list(own.values()))
    scaled = (slopes * np.where(levels, levels, np.nan)).div(np.where(np.abs(values) > 1e-12, values, np.nan), axis=0)
    table = pd.concat({"derivative": slopes, "elasticity": scaled}, axis=1).rename_axis("figure")
    table.attrs["kinks"] = {key: {names[row]: pair for row, pair in rows.items()} for key, rows in sides.items()}
    for key, kinked in table.attrs["kinks"].items():
        shown = sorted(kinked, key=lambda name: name not in ("tfr", "ownership_rate"))[:3]
        listed = "; ".join(f"{n} {kinked[n][0]:.4g} from the left and {kinked[n][1]:.4g} from the right" for n in shown)
        warnings.warn(
            f"{key} = {solution.scenario[key]:g} is at a kink, where the two one-sided derivatives differ: {listed}. "
            f'The table has their mean. Take the side you need from its attrs["kinks"] ({len(kinked)} figures).',
            NatalisWarning,
            stacklevel=2,
        )
    table.attrs["rough"] = {key: [names[row] for row in rows] for key, rows in rough.items()}
    # The test also fires on the scheme's own jumps, which mostly average out. The ramp of a costly option does not.
    for key, rows in rough.items() if model.education or any(issubclass(kind, Choice) for kind in model.added) else ():
        warnings.warn(
            f"The grid has a kink or a jump just beside this solution, so the derivatives in {key} of {len(rows)} "
            f"figures ({', '.join(names[row] for row in rows[:3])}) are uncertain by over {_ROUGH:.0%}. Use a finer "
            "grid, or compare two solves.",
            NatalisWarning,
            stacklevel=2,
        )
    return table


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


def total_derivatives(
    equilibrium: Equilibrium, keys: Sequence[str], measure: Callable[[Point], Array]
) -> tuple[Array, dict[str, dict[int, tuple[float, float]]], dict[str, list[int]]]:
    """The derivatives, with the axes (what `measure` gives, key). Then, by key, both sides of each row's kink, and the
    other rows that depend on the side to which a difference is taken.
    """
    scenario, unknowns = equilibrium.scenario, equilibrium.unknowns
    with make_backend(equilibrium.backend) as backend:
        system = System(
            scenario, equilibrium.regime, {key: getattr(unknowns, key) for key in equilibrium.held}, backend
        )
        system.split(equilibrium.totals.model.ties)  # or every difference would span their jump
        x = system.encode(unknowns)

        def both(point: Point) -> Array:
            if point.totals is None:
                raise InputError("The economy is not defined right beside this solution. Move away from that edge.")
            return np.r_[point.push, measure(point)]

        centre = both(_pass(system, x))
        below, above = (
            np.reshape([both(_pass(system, x + step)) for step in size * np.eye(len(x))], (len(x), len(centre))).T
            for size in (-STEP, STEP)
        )
        on_x = (above - below) / (2 * STEP)
        lopsided = (centre[:, None] - below) / STEP, (above - centre[:, None]) / STEP

        def settled(direct: Array, slopes: Array = on_x) -> Array:
            return direct[len(x) :] - slopes[len(x) :] @ np.linalg.solve(slopes[: len(x)], direct[: len(x)])

        def one_sided(key: str, share: float) -> list[Array]:
            """From the left and from the right. At the edge of its range a parameter has only one."""
            level, sides = real_value(scenario, key), []
            for step in np.array([-1, 1]) * share * (abs(level) or 0.1):
                with suppress(InputError):
                    sides.append((both(_shifted(system, equilibrium, key, level + step)) - centre) / step)
            return sides

        columns, kinks, rough = [], {}, {}
        for key in keys:
            if not (sides := one_sided(key, STEP)):
                raise InputError(f"{key} = {scenario[key]} cannot be changed alone in either direction. Name another.")
            columns.append(settled(np.mean(sides, axis=0)))
            slight = 1e-3 * np.maximum(np.abs(centre[len(x) :]), 1e-3) / (abs(scenario[key]) or 0.1)
            shorter = ([*map(settled, one_sided(key, share))] for share in _SHORT_STEPS)
            if len(sides) == 2 and (found := _kinks(shorter, slight)):
                kinks[key] = found
                continue
            ways = np.array([settled(side, slopes) for side in sides for slopes in lopsided])
            if (apart := np.ptp(ways, axis=0) > np.maximum(2 * _ROUGH * np.abs(columns[-1]), 20 * slight)).any():
                rough[key] = np.flatnonzero(apart).tolist()
    return np.reshape(columns, (len(keys), len(centre) - len(x))).T, kinks, rough


def _kinks(by_step: Iterable[list[Array]], slight: Array) -> dict[int, tuple[float, float]]:
    """The rows whose two sides stay apart as the step shortens, and do not fly apart as they do across a jump.

    `slight` is a derivative too small to matter.
    """
    apart, before = np.ones(len(slight), dtype=bool), np.full(len(slight), np.nan)
    for sides in by_step:
        if len(sides) < 2:
            return {}
        gap = np.abs(sides[1] - sides[0])
        apart &= (gap > _KINK * (np.abs(sides).max(axis=0) + slight)) & ~(gap < before / 2) & ~(gap > 2 * before)
        if not apart.any():
            return {}
        before = gap
    return {int(row): (float(sides[0][row]), float(sides[1][row])) for row in apart.nonzero()[0]}


def _pass(system: System, x: Array) -> Point:
    """With each static market's own gap. The distance that the solver gets instead depends on which are open."""
    point = system(x)
    for market, place in system.free:
        if market.is_static and point.totals is not None:
            point.push[place] = np.ravel(market.gap(point.totals)) / market.stiffness()
    return point


def _shifted(system: System, equilibrium: Equilibrium, key: str, level: float) -> Point:
    """The pass with one parameter changed. If that opens a market that was shut, such as a pension's, it is cleared."""
    changed, unknowns = system.variant(system.scenario.replace({key: level})), equilibrium.unknowns
    changed.split(system.model.ties)
    old = {market.unknown: place for market, place in system.free}
    if [market.unknown for market, _ in changed.free] == list(old):
        return _pass(changed, changed.encode(unknowns))
    if changed.size < system.size:
        raise InputError(f"{key} = {level} shuts a market.")
    point = _clear_new_markets(changed, {name: getattr(unknowns, name) for name in old}, unknowns)
    push = [np.ravel(market.gap(point.totals)) / market.stiffness() for market, _ in system.free]
    return replace(point, push=np.concatenate([np.zeros(0), *push]))


def _clear_new_markets(system: System, held: dict[str, Any], unknowns: Prices) -> Any:
    opened = System(system.scenario, system.regime, {**system.held, **held}, system.backend)
    opened.split(system.model.ties)
    x = opened.encode(usable(unknowns, opened.model, opened.scenario))
    return find_root(opened, opened(x), opened.jacobian(x), tolerance=1e-11, passes=30, refreshes=[opened.jacobian])[0]
