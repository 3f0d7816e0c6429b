"""Tables for people to read, as text and as HTML. Cells are always text, never markup."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from html import escape
from math import isnan
from typing import Any, NamedTuple

from rich.cells import cell_len

from natalis.display.labels import Label, label


class Key(str):
    """A figure's key as a cell. It prints as itself, and in HTML has the figure's label and unit beside it."""

    key: str
    label: Label


def keyed(key: str, table: str = "", printed: str = "", place: str = "") -> Key:
    """`table` is as for `label`. `printed` stands for the key in a terminal, and `place` says whose figure it is."""
    cell, own = Key(printed or key), label(key, table)
    cell.key, cell.label = key, own._replace(name=f"{own.name}, {place}") if place else own
    return cell


def _cell(cell: str) -> str:
    if not isinstance(cell, Key) or not cell.label.unit:
        return escape(cell)
    return f"{escape(cell.label.name)} <small>({escape(cell.label.unit)})</small> <code>{escape(cell.key)}</code>"


class Table(NamedTuple):
    header: Sequence[str]
    rows: Sequence[Sequence[str]]

    def text(self) -> str:
        lines = [self.header, *self.rows]
        widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]

        def line(cells: Sequence[str]) -> str:
            room = [" " * (width - cell_len(cell)) for cell, width in zip(cells, widths, strict=True)]
            return "  ".join([cells[0] + room[0], *map(str.__add__, room[1:], cells[1:])]).rstrip()

        return "\n".join([line(self.header), "-" * (sum(widths) + 2 * len(widths) - 2), *map(line, self.rows)])

    def html(self) -> str:
        def line(tag: str, cells: Sequence[str]) -> str:
            return "<tr>" + "".join(f"<{tag}>{_cell(cell)}</{tag}>" for cell in cells) + "</tr>"

        body = "".join(line("td", row) for row in self.rows)
        return f"<table><thead>{line('th', self.header)}</thead><tbody>{body}</tbody></table>"


Blocks = Sequence[str | Table]


def as_text(blocks: Blocks) -> str:
    return "\n\n".join(block.text() if isinstance(block, Table) else block for block in blocks)


def as_html(blocks: Blocks) -> str:
    parts = [block.html() if isinstance(block, Table) else f"<p>{escape(block)}</p>" for block in blocks]
    # The classes keep a notebook from reading "$" in a name as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


class Printable(ABC):
    """Prints as text in a terminal and as HTML in a notebook."""

    @abstractmethod
    def _blocks(self) -> Blocks: ...

    def __repr__(self) -> str:
        return as_text(self._blocks())

    def _repr_html_(self) -> str:
        return as_html(self._blocks())


def figure_table(rows: dict[str, dict[str, Any]], outer: str | None = None) -> Any:
    """A DataFrame with a row for each figure or, given the name of an outer level, for each of its figures."""
    import pandas as pd

    if outer is None:
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("figure")
    nested = {(name, key): row for name, own in rows.items() for key, row in own.items()}
    if not nested:
        return pd.DataFrame(index=pd.MultiIndex.from_tuples([], names=[outer, "figure"]))
    return pd.DataFrame.from_dict(nested, orient="index").rename_axis([outer, "figure"])


def by_row(rows: dict[str, dict[str, Any]], axis: str) -> Any:
    """A DataFrame with a row for each location, skill or sector."""
    return figure_table(rows).rename_axis(axis)


def with_error(value: float, error: float) -> str:
    return number(value) + (f" ± {number(error, 2)}" if error >= 1e-12 else "")


def number(value: float, digits: int = 4) -> str:
    return "-" if isnan(value) else "0" if abs(value) < 1e-12 else f"{value:#.{digits}g}".replace(".e", "e").rstrip(".")
