"""Checks on a solution. Each is computed by another route than the thing that it checks."""

from __future__ import annotations

from typing import TYPE_CHECKING

from natalis.diagnostics.accounts import account_checks
from natalis.diagnostics.limits import limit_checks
from natalis.equilibrium.outcome import Equilibrium
from natalis.solution.checks import FAULT, Check, check_table
from natalis.solution.solution import Solution, require_solution

if TYPE_CHECKING:
    import pandas as pd


def cheap_checks(equilibrium: Equilibrium) -> list[Check]:
    """Those that need the ledger only, which every solve runs."""
    return [*account_checks(equilibrium), *limit_checks(equilibrium.totals)]


def all_checks(solution: Solution) -> list[Check]:
    from natalis.diagnostics.audit import Audit

    checks = [*cheap_checks(solution._equilibrium), *Audit(solution._totals, solution._replay).checks()]
    if solution._totals.model.added:  # their money comes and goes in ways that the constraint does not know
        return checks
    note = "Sources less uses, over output. solution.resources has each term. If it fails, " + FAULT
    return [*checks, Check("resource_constraint", solution._resources.gap, 1e-9, note)]


def check(solution: Solution) -> pd.DataFrame:
    """Run every diagnostic, including those that go through all states. One row to a check."""
    return check_table(all_checks(require_solution("solution", solution)))
