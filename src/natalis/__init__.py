"""A solver for life-cycle models of fertility, housing and location.

The names in `__all__` are the public interface. Each loads on first use, so that importing natalis is quick.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from natalis._version import __version__
from natalis.errors import InputError, NatalisError, NatalisWarning, NoEquilibriumError

if TYPE_CHECKING:
    from natalis.analysis.convergence import converge
    from natalis.analysis.diagnostics import check
    from natalis.analysis.search import find_equilibria
    from natalis.analysis.simulation import simulate
    from natalis.analysis.solving import solve, solve_partial
    from natalis.results.solution import Solution
    from natalis.results.solution import open_solution as open
    from natalis.scenario.files import load
    from natalis.scenario.schema import Scenario

_HOMES = {
    "Scenario": "scenario.schema:Scenario",
    "Solution": "results.solution:Solution",
    "check": "analysis.diagnostics:check",
    "converge": "analysis.convergence:converge",
    "find_equilibria": "analysis.search:find_equilibria",
    "simulate": "analysis.simulation:simulate",
    "load": "scenario.files:load",
    "open": "results.solution:open_solution",
    "solve": "analysis.solving:solve",
    "solve_partial": "analysis.solving:solve_partial",
}

__all__ = [
    "InputError",
    "NatalisError",
    "NatalisWarning",
    "NoEquilibriumError",
    "Scenario",
    "Solution",
    "__version__",
    "check",
    "converge",
    "find_equilibria",
    "load",
    "open",
    "simulate",
    "solve",
    "solve_partial",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'natalis' has no attribute {name!r}")
    module, attribute = _HOMES[name].split(":")
    return getattr(import_module(f"natalis.{module}"), attribute)


def __dir__() -> list[str]:
    return __all__
