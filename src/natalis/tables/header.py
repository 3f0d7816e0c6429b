"""A header of one or more rows, and the columns that headings name."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import combinations

from natalis.tables.cells import Faulty, Row, Sheet, folded, letter, shown, unmarked
from natalis.tables.numbers import is_number, is_year

DEEPEST = 4


class Header:
    """The rows `start` to `end` of a sheet, both included, taken as its header."""

    def __init__(self, sheet: Sheet, start: int, end: int) -> None:
        self.sheet, self.start, self.end = sheet, start, end
        self.rows = sheet.rows[start : end + 1]
        self.width = max(len(row.cells) for row in self.rows)
        self.parts: list[list[str]] = []  # for each column, its headings from the top down
        carried = [""] * len(self.rows)
        for place in range(self.width):
            own = [shown(row.at(place)) for row in self.rows]
            own[1:] = ["" if text in ("-", "–") else text for text in own[1:]]  # in a row of units, for none
            # A heading over several columns is written in the first, and reaches those that have one below it.
            top = next((level for level, text in enumerate(own) if text), 0)
            carried = carried[:top] + own[top:]
            self.parts.append(list({folded(text): text for text in carried if text}.values()))

    @cached_property
    def body(self) -> list[Row]:
        return self.sheet.rows[self.end + 1 :]

    @cached_property
    def _index(self) -> dict[str, list[int]]:
        index: dict[str, list[int]] = {}
        for place, parts in enumerate(self.parts):
            texts = [folded(part) for part in parts]
            for name in {" ".join(some) for n in range(len(texts)) for some in combinations(texts, n + 1)}:
                index.setdefault(name, []).append(place)
        return index

    @cached_property
    def _unmarked(self) -> dict[str, list[int]]:
        index: dict[str, list[int]] = {}
        for place, parts in enumerate(self.parts):
            for part in parts:
                index.setdefault(folded(unmarked(part)), []).append(place)
        return index

    def under(self, heading: str) -> list[int]:
        """The columns that have this heading, in one of the rows or made of several."""
        if not (key := folded(heading)):
            last = max((place for place, parts in enumerate(self.parts) if parts), default=0)
            return [place for place in range(last) if self.rows[-1].at(place) == ""]
        return self._index.get(key) or self._unmarked.get(key, [])

    def find(self, heading: str) -> list[int]:
        """As `under`, but a column's full name is its own, and "column C" is the third."""
        places = self.under(heading)
        if not places and is_lettered(heading):
            return [place for place in range(self.width) if folded(heading) == folded(_lettered(place))]
        return [place for place in places if folded(self.full_name(place)) == folded(heading)] or places

    def distinct(self, places: Sequence[int]) -> list[int]:
        """Without columns that are empty, or that only repeat another."""
        if len(places) < 2:
            return list(places)
        contents: dict[tuple[str, ...], int] = {}
        rows = [row for row in self.body if any(map(is_number, row.cells))]
        for place in places:
            contents.setdefault(tuple(folded(row.at(place)) for row in rows), place)
        named = len({folded(self.full_name(place)) for place in places}) > 1 and any(self.parts[p] for p in places)
        # Under a shared heading, a column with a name of its own counts even if it is empty.
        return [place for content, place in contents.items() if named or any(content)] or [places[0]]

    def full_name(self, place: int) -> str:
        return " ".join(self.parts[place])

    def name(self, place: int) -> str:
        """A heading that names this column and no other."""
        found = self.find(name := self.full_name(place))
        return name if place in found and len(self.distinct(found)) == 1 else _lettered(place)

    def holds_data(self, labels: Sequence[int], named: Iterable[str]) -> bool:
        """Whether a lower row has numbers, and a label that is not the label column's heading."""
        wanted = [folded(heading) for heading in named]
        return any(
            any(map(is_number, row.cells))
            and not continues(row, self.rows[:level], labels)
            and not any((text := folded(row.at(p))) and heading.endswith(text) for p in labels for heading in wanted)
            for level, row in enumerate(self.rows[1:], 1)
        )

    def grown(self, labels: Sequence[int]) -> Header:
        """With the rows of subheadings or units below it, and of wider headings above."""
        rows, start, end = self.sheet.rows, self.start, self.end
        while end + 2 < len(rows) and end - start < DEEPEST and continues(rows[end + 1], rows[start : end + 1], labels):
            below, above = rows[end + 1], rows[end]
            numbers = [place for place, cell in enumerate(below.cells) if is_number(cell)]
            # Years are headings only where they tell columns apart, or the label's heading is repeated.
            over = [above.at(place) for place in numbers]
            needed = "" in over or len(set(over)) < len(over) or any(below.at(place) != "" for place in labels)
            if numbers and not (needed and all(is_year(below.at(place)) for place in numbers)):
                break
            if any(isinstance(cell, Faulty) and cell for cell in below.cells):
                break
            end += 1
        while start and end - start + 1 < DEEPEST and _is_upper(rows[start - 1], rows[start], labels):
            start -= 1
        return Header(self.sheet, start, end)


def _lettered(place: int) -> str:
    return f"column {letter(place)}"


def is_lettered(heading: str) -> bool:
    return folded(heading).startswith("column ")


def continues(row: Row, above: Sequence[Row], labels: Sequence[int]) -> bool:
    return all(folded(row.at(place)) in ("", *(folded(upper.at(place)) for upper in above)) for place in labels)


def _is_upper(row: Row, below: Row, labels: Sequence[int]) -> bool:
    """A title, even one that the separator cuts up, starts over the labels with words of its own."""
    return (
        row.line + 1 == below.line
        and any(cell != "" for cell in row.cells[max(labels, default=0) + 1 :])
        and all(is_year(cell) for cell in row.cells if is_number(cell))
        and (continues(row, [below], labels) or continues(below, [row], labels) or len(row.filled) > 2)
    )
