"""The result of `natalis.maximise`: its tables, pictures and files."""

from __future__ import annotations

import os
from copy import deepcopy
from math import isnan
from pathlib import Path
from typing import TYPE_CHECKING, Any

from natalis._version import __version__
from natalis.display.blocks import Printable, Table, number
from natalis.display.export import as_csv
from natalis.display.opening import Opening, first_warnings, give_or_take, in_words
from natalis.optimising.objectives import LIVING, Objective
from natalis.scenario.described import grid_size, origin
from natalis.solution.opening import on_cash
from natalis.solution.responses import measure
from natalis.solution.solution import Solution
from natalis.storage import files
from natalis.transitions.result import Transition

if TYPE_CHECKING:
    import pandas as pd

    from natalis.optimising.plots import OptimumPlots


class Optimum(Printable):
    """`values` are the best, by key, and `at_bound` is whether any is at an end of its range.

    `gain` is over the starting scenario: a consumption equivalent for welfare, and otherwise the change in the figure.
    `solution` is the balanced path at the best values. `transition` is the path to it if that was the objective, and
    `solution` is then None if there is none.
    """

    def __init__(
        self,
        objective: Objective,
        summary: dict[str, Any],
        rows: list[dict[str, Any]],
        solution: Solution | None,
        transition: Transition | None,
    ) -> None:
        self._objective, self._summary, self._rows = objective, summary, rows
        self.solution, self.transition = solution, transition
        self.values: dict[str, float] = {key: own["value"] for key, own in summary["keys"].items()}
        self.at_bound: bool = any(own["at_bound"] for own in summary["keys"].values())
        self.gain: float = summary["gain"]
        self.gain_grid_error: float = summary["gain_grid_error"]
        self.warnings: list[str] = list(summary["warnings"])

    @property
    def key(self) -> str:
        """The key, if there is only one."""
        if len(self.values) > 1:
            raise AttributeError(f"There are {len(self.values)} keys. Read them from `values`.")
        return next(iter(self.values))

    @property
    def value(self) -> float:
        """The best value, if there is only one key."""
        return self.values[self.key]

    @property
    def table(self) -> pd.DataFrame:
        """A row for each key. `loss` is the gain that is lost when the key is off by a tenth of its range, to its
        better side, and the other keys adjust.
        """
        import pandas as pd

        return pd.DataFrame.from_dict(self._summary["keys"], orient="index").rename_axis("key")

    @property
    def trials(self) -> pd.DataFrame:
        """A row for each trial, in order. The first is the starting scenario."""
        import pandas as pd

        table = pd.DataFrame(self._rows, pd.RangeIndex(1, len(self._rows) + 1, name="trial"))
        return table[sorted(table, key=lambda name: name in ("warnings", "reason"))]

    @property
    def plot(self) -> OptimumPlots:
        """Pictures of the objective around the optimum: slice, and for two keys contour."""
        from natalis.optimising.plots import OptimumPlots

        return OptimumPlots(self.table, self.trials, self._objective)

    def summary(self) -> dict[str, Any]:
        """What optimum.json holds."""
        return deepcopy(self._summary) | {"format_version": 1, "natalis_version": __version__}

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write optimum.json, optimum.csv, optimum.html and trials.csv, and the folders solution and transition."""
        from natalis.display.page import page

        path, sections = files.make_folder(folder), {"Optimum": self._findings()}
        for name, heading, result in (
            ("solution", "Balanced path", self.solution),
            ("transition", "Path", self.transition),
        ):
            if result is not None:
                result.save(path / name)
                sections[heading] = list(result._blocks())
        sections["Trials"] = [self._trials_table()]
        base, pictures = self._objective.base, self.plot._for_page()
        contents = {
            "optimum.html": page(base.name, sections, pictures, base.to_toml(), opening=self._opening()),
            "optimum.csv": as_csv(self.table),
            "trials.csv": as_csv(self.trials),
            "optimum.json": files.to_json(self.summary()),
        }
        files.write_together(path, contents)
        return path

    def _blocks(self) -> list[str | Table]:
        """The results' own warnings are among the findings."""
        if self.transition:
            return [*self._findings(), *self.transition._blocks()[:2]]
        return [*self._findings(), *(self.solution._blocks(warnings=False) if self.solution else ())]

    @property
    def _aim(self) -> str:
        names = {"entry_value": "entrants' welfare", LIVING: "the welfare of those alive at the change"}
        return names.get(self._objective.figure, self._objective.figure)

    def _at_ends(self) -> list[str]:
        ends = [key for key, own in self._summary["keys"].items() if own["at_bound"]]
        return [f"{key} is at an end of the range, and a better value may lie beyond it." for key in ends]

    def _opening(self) -> Opening:
        base, settled = self._objective.base, self._summary["settled"]
        best = [
            f"{key} = {give_or_take(own['value'], own['grid_error'])}" for key, own in self._summary["keys"].items()
        ]
        cautions = [*self._at_ends(), *first_warnings(self.warnings), *self._summary["notes"]]
        if self.solution:
            (cash,) = measure(self.solution._totals, ["cash"], "fast")
            cautions += [sentence for sound, sentence in on_cash(cash, "the optimum") if not sound]
        if not abs(self.gain) > self.gain_grid_error:
            cautions.insert(0, "The gain is within its grid error, or one of the two is not known.")
        return Opening(
            "Optimum",
            f"{origin(base)} The search maximises {self._aim}.",
            [f"The best found is {in_words(best, len(best))}.", self._gain()],
            [f"The grid has {grid_size(base)}. The optimum is local: it is the best of {len(self._rows)} trials."],
            cautions,
            "" if settled else "NOT SETTLED. The search stopped before it found the top.",
        )

    def _findings(self) -> list[str | Table]:
        keys = self._summary["keys"]
        rows = [
            [
                key,
                f"{own['value']:.6g}",
                number(own["grid_error"], 2),
                self._amount(own["loss"], 2),
                f"{own['base']:.6g}",
                f"{own['low']:g} to {own['high']:g}",
            ]
            for key, own in keys.items()
        ]
        status = "The values that maximise" if self._summary["settled"] else "NOT SETTLED. The best values found for"
        return [
            f"{status} {self._aim} ({len(self._rows)} trials)",
            Table(["key", "best", "grid error", "loss", "start", "range"], rows),
            f"{self._gain()} The loss is what a key costs when it is off by a tenth of its range.",
            *self._at_ends(),
            *self._summary["notes"],
            *(f"Warning: {message}" for message in self.warnings),
        ]

    def _gain(self) -> str:
        if isnan(self.gain):
            return "The gain over the starting scenario is not defined."
        error = "" if isnan(self.gain_grid_error) else f" ± {self._amount(self.gain_grid_error, 2)}"
        unit = " of consumption" if self._objective.is_welfare else f" in {self._objective.figure}"
        payer = self._objective.base.policy.balanced_by
        paid = f", with the budget balanced by {payer}" * bool(payer)
        return f"The gain over the starting scenario is {self._amount(self.gain)}{error}{unit}{paid}."

    def _trials_table(self) -> Table:
        rows = [
            [str(place), row["stage"], *(f"{row[key]:.6g}" for key in self.values)]
            + ([number(row["objective"], 8), self._amount(row["gain"], 5)] if row["converged"] else ["failed"] * 2)
            for place, row in enumerate(self._rows, 1)
        ]
        return Table(["trial", "stage", *self.values, "objective", "gain"], rows)

    def _amount(self, gain: float, digits: int = 3) -> str:
        in_percent = self._objective.is_welfare and not isnan(gain)
        return f"{number(100 * gain, digits)}%" if in_percent else number(gain, digits)
