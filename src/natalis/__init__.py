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
    from natalis.analysis.calibration.run import calibrate
    from natalis.analysis.comparison import compare
    from natalis.analysis.convergence import converge
    from natalis.analysis.derivatives import elasticities
    from natalis.analysis.diagnostics import check
    from natalis.analysis.search import find_equilibria
    from natalis.analysis.simulation import simulate
    from natalis.analysis.solving import solve, solve_partial
    from natalis.analysis.sweeping import sweep
    from natalis.analysis.targeting import hit_target, maximise
    from natalis.analysis.transitions import transition
    from natalis.results.export import export
    from natalis.results.solution import Solution
    from natalis.results.solution import open_solution as open
    from natalis.results.transition import open_transition
    from natalis.scenario.files import load
    from natalis.scenario.schema import Scenario

_HOMES = {
    "Scenario": "scenario.schema:Scenario",
    "Solution": "results.solution:Solution",
    "calibrate": "analysis.calibration.run:calibrate",
    "check": "analysis.diagnostics:check",
    "compare": "analysis.comparison:compare",
    "converge": "analysis.convergence:converge",
    "elasticities": "analysis.derivatives:elasticities",
    "export": "results.export:export",
    "find_equilibria": "analysis.search:find_equilibria",
    "hit_target": "analysis.targeting:hit_target",
    "load": "scenario.files:load",
    "maximise": "analysis.targeting:maximise",
    "open": "results.solution:open_solution",
    "open_transition": "results.transition:open_transition",
    "simulate": "analysis.simulation:simulate",
    "solve": "analysis.solving:solve",
    "solve_partial": "analysis.solving:solve_partial",
    "sweep": "analysis.sweeping:sweep",
    "transition": "analysis.transitions:transition",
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
