"""A solver for life-cycle models of fertility, housing and location.

The names in `__all__` are the public interface. Each loads on first use, so that importing natalis is quick.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

import natalis._forks as _forks  # noqa: F401 (it must see every fork from now on)
from natalis._version import __version__
from natalis.errors import InputError, NatalisError, NatalisWarning, NoEquilibriumError

if TYPE_CHECKING:
    from natalis.calibration.run import calibrate
    from natalis.diagnostics.checking import check
    from natalis.display.export import export
    from natalis.experiments.comparing import compare
    from natalis.experiments.derivatives import elasticities
    from natalis.experiments.responses import responses
    from natalis.experiments.sweeping import sweep
    from natalis.experiments.targeting import hit_target
    from natalis.optimising.run import maximise
    from natalis.scenario.files import load
    from natalis.scenario.schema import Scenario
    from natalis.solution.simulation import simulate
    from natalis.solution.solution import Solution
    from natalis.solution.solution import open_solution as open
    from natalis.solving.convergence import converge
    from natalis.solving.partial import solve_partial
    from natalis.solving.search import find_equilibria
    from natalis.solving.solve import solve
    from natalis.transitions.result import open_transition
    from natalis.transitions.run import transition

_HOMES = {
    "Scenario": "scenario.schema:Scenario",
    "Solution": "solution.solution:Solution",
    "calibrate": "calibration.run:calibrate",
    "check": "diagnostics.checking:check",
    "compare": "experiments.comparing:compare",
    "converge": "solving.convergence:converge",
    "elasticities": "experiments.derivatives:elasticities",
    "export": "display.export:export",
    "find_equilibria": "solving.search:find_equilibria",
    "hit_target": "experiments.targeting:hit_target",
    "load": "scenario.files:load",
    "maximise": "optimising.run:maximise",
    "open": "solution.solution:open_solution",
    "open_transition": "transitions.result:open_transition",
    "responses": "experiments.responses:responses",
    "simulate": "solution.simulation:simulate",
    "solve": "solving.solve:solve",
    "solve_partial": "solving.partial:solve_partial",
    "sweep": "experiments.sweeping:sweep",
    "transition": "transitions.run:transition",
}

__all__ = [
    "InputError",
    "NatalisError",
    "NatalisWarning",
    "NoEquilibriumError",
    "Scenario",
    "Solution",
    "__version__",
    "calibrate",
    "check",
    "compare",
    "converge",
    "elasticities",
    "export",
    "find_equilibria",
    "hit_target",
    "load",
    "maximise",
    "open",
    "open_transition",
    "responses",
    "simulate",
    "solve",
    "solve_partial",
    "sweep",
    "transition",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'natalis' has no attribute {name!r}")
    module, attribute = _HOMES[name].split(":")
    return getattr(import_module(f"natalis.{module}"), attribute)


def __dir__() -> list[str]:
    return __all__
