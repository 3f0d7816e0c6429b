"""Reaching a hard economy in small steps from one that is solved."""

from __future__ import annotations

from math import isfinite
from typing import Any

from natalis.equilibrium.jacobians import Jacobian
from natalis.equilibrium.newton import Point, find_root
from natalis.equilibrium.system import System
from natalis.errors import InputError
from natalis.markets.guess import usable
from natalis.scenario.schema import Scenario, validate

_SHORTEST = 1 / 128
_STEPS = 40


def easier(scenario: Scenario) -> Scenario:
    """The economy with its feedback loops weakened: agglomeration, local estates, and the response of choices."""
    return scenario.replace(
        {
            "growth.agglomeration": 0.0 if scenario.growth.population_growth is None else scenario.growth.agglomeration,
            "bequests.estate_share": scenario.bequests.estate_share / 100,
            "bequests.transfer_per_child": scenario.bequests.transfer_per_child / 100,
            "mobility.sensitivity": scenario.mobility.sensitivity / 20,
            "fertility.sensitivity": scenario.fertility.sensitivity / 4,
        }
    )


def blend(start: Scenario, end: Scenario, share: float) -> Scenario:
    """Real numbers move the given share of the way. All else, and the grid, is as at the end."""
    return validate(mix(start.to_dict() | {"grid": None}, end.to_dict(), share), naming=end._naming)


def mix(start: Any, end: Any, share: float) -> Any:
    if isinstance(start, dict) and isinstance(end, dict):
        return {key: mix(start.get(key), value, share) for key, value in end.items()}
    if isinstance(start, list) and isinstance(end, list) and len(start) == len(end):
        return [mix(a, b, share) for a, b in zip(start, end, strict=True)]
    if isinstance(start, float) and isinstance(end, float) and start != end and isfinite(start - end):
        return (1 - share) * start + share * end
    return end


def continue_to(
    system: System, start: Scenario, guess: Any, tolerance: float
) -> tuple[float, Point | None, Jacobian | None]:
    """Follow the equilibrium from `start`, near the unknowns `guess`, to the system's scenario.

    Gives the share of the way that was solved, with the point and the Jacobian there. Short of 1, the path met a fold.
    """
    reached, stride, share = 0.0, 0.25, 0.0
    solved: Point | None = None
    jacobian, velocity = None, None
    for _ in range(_STEPS):
        try:
            step = system.variant(blend(start, system.scenario, share))
        except InputError:
            break
        unknowns = solved.totals.prices if solved and solved.totals else guess
        x = step.encode(usable(unknowns, step.model, step.scenario))
        if solved is not None and len(solved.x) != len(x):  # a market that the start lacks has opened
            jacobian = velocity = None
        first = step(x if velocity is None else x + velocity * (share - reached))
        point, updated = find_root(
            step,
            first,
            step.jacobian(first.x) if jacobian is None else jacobian,
            tolerance=tolerance,
            passes=14 if solved else 80,
            refreshes=[step.jacobian] * (1 if solved else 5),
        )
        if point.residual <= tolerance:
            if solved is not None:
                velocity, stride = (point.x - x) / (share - reached), stride * 1.5
            reached, solved, jacobian = share, point, updated
        else:
            stride = (share - reached) / 2.5
        if reached == 1 or solved is None or stride < _SHORTEST:
            break
        share = min(reached + stride, 1.0)
    return reached, solved, jacobian
