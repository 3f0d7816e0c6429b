"""The result of `natalis.sweep`."""

from __future__ import annotations

import os
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from natalis.display.blocks import Printable, Table, keyed, number
from natalis.display.export import as_csv
from natalis.display.labels import label
from natalis.errors import require_known
from natalis.experiments.sweep_opening import sweep_opening
from natalis.scenario.schema import Scenario
from natalis.storage import files

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_SHOWN = ("tfr", "population_growth", "ownership_rate", "mean_house_size", "wealth_to_earnings", "entry_value")


class Sweep(Printable):
    def __init__(
        self, scenario: Scenario, keys: list[str], points: list[tuple[dict[str, Any], dict[str, Any]]]
    ) -> None:
        self._scenario, self._keys, self._points = scenario, keys, points

    @property
    def table(self) -> pd.DataFrame:
        """A row for each point: the parameters, `converged`, the figures, their grid errors, and any reason
        for failure.
        """
        import pandas as pd

        rows = [
            changes
            | {"converged": record["converged"], **dict.fromkeys(_SHOWN, float("nan")), **record.get("figures", {})}
            | {f"grid_error[{key}]": error for key, error in record.get("grid_error", {}).items()}
            for changes, record in self._points
        ]
        texts = {key: [record.get(key, "") for _, record in self._points] for key in ("regime", "warnings", "reason")}
        return pd.DataFrame(rows).assign(residual=[r.get("residual", float("nan")) for _, r in self._points], **texts)

    def plot(self, figure: str = "tfr", ax: Axes | None = None) -> Axes:
        """A figure against the first parameter, with a line for each setting of the others. Failed points are gaps."""
        from natalis.display.style import axes, draw_lines

        table, (first, *others) = self.table, self._keys
        require_known(figure, "a figure", list(table.select_dtypes("number")))
        settings = [
            ", ".join(f"{key.split('.')[-1]} = {_brief(own[key])}" for key in others) for own, _ in self._points
        ]
        x = table[first] if table[first].dtype.kind in "if" else table[first].map(_brief)
        groups = table.groupby(settings, sort=False)
        name, bracket, place = figure.partition("[")
        ax = axes(ax, first, str(label(figure)) + f"\n{place[:-1]}" * bool(bracket and name != "grid_error"))
        ax.locator_params(axis="x", nbins=4)
        draw_lines(ax, {str(own): (x[rows.index], rows[figure]) for own, rows in groups}, marker="o", markersize=3)
        return ax

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write sweep.csv, and sweep.html with the pictures."""
        from natalis.display.page import page

        path, scenario = files.make_folder(folder), self._scenario
        pictures = {label(key).name: partial(self.plot, key) for key in _SHOWN}
        points = [(_in_words(changes), record) for changes, record in self._points]
        opening = sweep_opening(scenario, self._keys, points)
        report = page(scenario.name, {"Points": self._blocks()}, pictures, scenario.to_toml(), opening=opening)
        files.write_together(path, {"sweep.html": report, "sweep.csv": as_csv(self.table)})
        return path

    def _save_table(self, folder: Path) -> None:
        files.write_together(folder, {"sweep.csv": as_csv(self.table)}, outdated=("sweep.html",))

    def _blocks(self) -> list[str | Table]:
        rows, notes = [], []
        for place, (changes, record) in enumerate(self._points, 1):
            shown = [number(record["figures"][key]) if record["converged"] else "failed" for key in _SHOWN]
            rows.append([str(place), *map(_brief, changes.values()), *shown])
            notes += [f"Point {place}: {record[key]}" for key in ("reason", "warnings") if record.get(key)]
        converged = sum(record["converged"] for _, record in self._points)
        more = [f"The table has {len(notes) - 5} more reasons and warnings."] * (len(notes) > 5)
        return [
            f"{converged} of {len(rows)} points converged.",
            Table(["point", *self._keys, *map(keyed, _SHOWN)], rows),
            *notes[:5],
            *more,
        ]


def _in_words(changes: dict[str, Any]) -> str:
    return ", ".join(f"{key} = {_brief(value)}" for key, value in changes.items())


def _brief(value: Any) -> str:
    if isinstance(value, dict) and "scale" in value:
        return f"×{value['scale']:g}"
    return f"{value:.6g}" if isinstance(value, float) else str(value)
