"""The result of a solve, with its pictures and files."""

from __future__ import annotations

import os
from copy import deepcopy
from pathlib import Path
from typing import TYPE_CHECKING, Any

from natalis._version import __version__
from natalis.errors import InputError
from natalis.scenario.files import bundled
from natalis.scenario.schema import stamped
from natalis.solution.checks import Check
from natalis.solution.figures import Figures
from natalis.solution.mechanism_views import MechanismViews
from natalis.storage import files

if TYPE_CHECKING:
    from natalis.solution.plots import SolutionPlots

_ERRORS = {name: f"{name[:-1]}_grid_error" for name in Figures._fields} | {"economy": "grid_error"}


class Solution(MechanismViews):
    """A solved economy, from `natalis.solve` or `natalis.open`. Amounts are detrended, and totals are per household.

    Ages are calendar ages. A method that takes `age=None` covers the whole life.
    """

    @property
    def plot(self) -> SolutionPlots:
        """Pictures: profiles, policies, choices, wealth, tenure, births, birth_orders, progression, spacing, at_home,
        ages, map, locations, scatter, flows, commuting, solver and grid_convergence.
        """
        from natalis.solution.plots import SolutionPlots

        return SolutionPlots(self)

    def summary(self) -> dict[str, Any]:
        """What summary.json holds."""
        equilibrium, (figures, errors) = self._equilibrium, deepcopy((self._figures, self._grid_error))
        return {
            "converged": self.converged,
            **{key: getattr(equilibrium, key) for key in ("residual", "tolerance", "problem", "regime", "backend")},
            "held": list(equilibrium.held),
            **({"ties": [tie._asdict() for tie in ties]} if (ties := self._totals.model.ties) else {}),
            **figures.tables(),
            **{_ERRORS[name]: table for name, table in errors.tables().items()},
            **self._extrapolation.summary(),
            "warnings": self.warnings,
            "diagnostics": {check.name: check.entry() for check in self._checks},
            "format_version": 1,
            "natalis_version": __version__,
        }

    def save(self, folder: str | os.PathLike[str], *, report: bool = False, states: bool = True) -> Path:
        """Write solution.h5, scenario.toml, summary.json and, if asked, report.html into a folder, all or none.

        Without `states` the file is far smaller, and the arrays over states are rebuilt when they are first used.
        """
        from natalis.solution import stored

        path, summary, arrays = files.prepare_folder(folder), self.summary(), self._states if states else None
        contents: dict[str, files.Content] = {
            "solution.h5": lambda file: stored.write(file, self._equilibrium, arrays, summary),
            "scenario.toml": files.resolved(stamped(self.scenario)),
            "summary.json": files.to_json(summary),
        }
        if report:
            from natalis.solution.report import solution_report

            contents = {"report.html": solution_report(self)} | contents
        files.write_together(path, contents, outdated=("report.html", "diagnostics.json"))
        return path


def is_saved(path: Any) -> bool:
    """Whether a name or path stands for a saved solution rather than a scenario. A bundled name wins."""
    if not isinstance(path, str | os.PathLike) or path in bundled("scenario"):
        return False
    return Path(path).suffix == ".h5" or Path(path).expanduser().is_dir()


def open_solution(path: str | os.PathLike[str]) -> Solution:
    """Read a saved solution, from its folder or its solution.h5."""
    from natalis.solution import stored
    from natalis.storage import hdf5

    file = Path(path).expanduser()
    equilibrium, states, summary = hdf5.read(
        file / "solution.h5" if file.is_dir() else file, stored.FORMAT, stored.FORMAT_VERSION, stored.read_solution
    )
    checks = [Check(name, own["value"], own["threshold"], own["note"]) for name, own in summary["diagnostics"].items()]
    return Solution(equilibrium, checks, states, Figures(*(summary.get(key, {}) for key in _ERRORS.values())), summary)


def require_solution(name: str, value: Any) -> Solution:
    if not isinstance(value, Solution):
        raise InputError(f"{name} is a {type(value).__name__}. Give a solution, from natalis.solve or natalis.open.")
    return value
