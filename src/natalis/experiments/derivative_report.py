"""The table of `natalis.elasticities`, as the command prints and saves it."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from natalis._version import __version__
from natalis.display.blocks import Printable, Table, number
from natalis.display.export import as_csv
from natalis.solution.solution import Solution
from natalis.storage import files

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_DRAWN = ["tfr", "childless_share", "mean_age_at_birth", "ownership_rate", "mean_house_size", "wealth_to_earnings"]
_ROUGH = "A derivative marked ~ is uncertain by over 20%, from a jump or a kink of the grid. Check it on a finer one."


class DerivativeReport(Printable):
    def __init__(self, solution: Solution, table: pd.DataFrame, warnings: list[str]) -> None:
        self._solution, self._table, self._keys = solution, table, list(table["derivative"])
        self.warnings = [*solution.warnings, *warnings]

    def save(self, folder: Path) -> None:
        from natalis.display.page import page

        table, national = self._table, self._solution._figures.economy
        summary = {
            "parameters": {key: self._solution.scenario[key] for key in self._keys},
            "figures": self._solution._figures.flat(),
            **{part: table[part].to_dict() for part in ("derivative", "elasticity")},
            **table.attrs,
            "warnings": self.warnings,
            "format_version": 1,
            "natalis_version": __version__,
        }
        sections = {
            "The economy": self._blocks(),
            "Its parts": self._tables(x for x in table.index if x not in national),
        }
        pictures = {key: partial(self._draw, key) for key in self._keys if self._solution.scenario[key]}
        contents = {
            "elasticities.html": page("natalis elasticities", sections, pictures, self._solution.scenario.to_toml()),
            "elasticities.csv": as_csv(table),
            "elasticities.json": files.to_json(summary),
        }
        files.write_together(folder, contents)

    def _blocks(self) -> list[str | Table]:
        return [*self._tables(self._solution._figures.economy), *(f"Warning: {text}" for text in self.warnings)]

    def _tables(self, figures: Iterable[str]) -> list[str | Table]:
        names, levels = list(figures), self._solution._figures.flat()
        blocks: list[str | Table] = []
        for key in self._keys:
            slopes, scaled = self._table["derivative"][key], self._table["elasticity"][key]
            rough = set(self._table.attrs["rough"].get(key, ())).intersection(names)
            rows = [[x, number(levels[x]), "~" * (x in rough) + number(slopes[x]), number(scaled[x])] for x in names]
            blocks += [
                f"Responses to {key}, at {self._solution.scenario[key]:g}",
                Table(["figure", "value", "derivative", "elasticity"], rows),
                *[_ROUGH] * bool(rough),
            ]
        return blocks

    def _draw(self, key: str, ax: Axes) -> Axes:
        from natalis.display.style import axes, draw_bars

        return draw_bars(axes(ax, "Elasticity", ""), self._table["elasticity"][key][_DRAWN].fillna(0).to_dict())
