"""Checks on a solution. Each is computed by another route than the thing that it checks."""

from __future__ import annotations

from natalis.analysis.diagnostics.limits import limit_checks
from natalis.equilibrium.solver import Equilibrium
from natalis.results.checks import Check


def cheap_checks(equilibrium: Equilibrium) -> list[Check]:
    """Those that need the ledger only, which every solve runs."""
    return [*limit_checks(equilibrium.totals)]
