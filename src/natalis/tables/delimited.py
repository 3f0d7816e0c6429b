"""Text files: separated by a sign, or lined up with spaces."""

from __future__ import annotations

import csv
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import replace

from natalis.tables.cells import Cell, Row, Sheet, faulty, text_cell
from natalis.tables.numbers import is_number

_RULE = re.compile(r"[-=_+|:─━═ \t]*[-=_─━═]{3}[-=_+|:─━═ \t]*")
_CHUNK = re.compile(r"\S+(?: \S+)*")


def text_sheets(text: str) -> Iterator[Sheet]:
    """One reading for each separator that the text holds."""
    lines = ["" if _RULE.fullmatch(line) else line for line in re.split(r"\r\n|\r|\n", text)]
    for separator in "\t;,|":
        if separator in text:
            yield _separated(lines, separator)
    if any(len(_CHUNK.findall(line)) > 1 for line in lines):
        yield _aligned([line.expandtabs() for line in lines])
    if " " in text:
        yield replace(_separated([" ".join(line.split()) for line in lines], " "), fault="")


def _separated(lines: list[str], separator: str) -> Sheet:
    # csv lets a quote run to the end of the file, so an extra line shows whether one did.
    reader = csv.reader([f"{line}\n" for line in (*lines, "")], delimiter=separator, skipinitialspace=True)
    rows, line, broken = [], 1, None
    try:
        for cells in reader:
            if reader.line_num > line and (reader.line_num > len(lines) or _swallows_rows(cells, separator)):
                broken = broken or line
            if (row := Row(line, [text_cell(cell) for cell in cells])).filled:
                rows.append(row)
            line = reader.line_num + 1
    except csv.Error:
        broken = broken or line
    fault = f"row {broken}: a quote is not closed in this row, and swallows what follows. Close it or remove it"
    return Sheet(rows, separator, fault=fault if broken else "")


def _swallows_rows(cells: list[str], separator: str) -> bool:
    """Whether a cell of several lines holds what looks like a row of the table."""
    for cell in cells:
        if "\n" in cell and cell.count(separator) >= len(cells) - 1 > 0:
            parts = [part for line in cell.split("\n") if separator in line for part in line.split(separator)]
            ditto = not cell.split("\n")[0].strip() or cell.startswith(separator)
            if ditto or any(is_number(part) and not re.fullmatch(r" (19|20)\d\d\.?", part) for part in parts):
                return True
    return False


def _aligned(lines: list[str]) -> Sheet:
    """Cells are two or more spaces apart. A row with too few has them placed by where they stand."""
    chunks = {
        number: [(_width(line[: each.start()]), _width(line[: each.end()]), each[0]) for each in _CHUNK.finditer(line)]
        for number, line in enumerate(lines, 1)
        if line.strip()
    }
    width = max(map(len, chunks.values()))
    full = [own for own in chunks.values() if len(own) == width]
    spans = [(min(own[n][0] for own in full), max(own[n][1] for own in full)) for n in range(width)]
    astray = faulty("", "the row does not line up with the columns. Put two or more spaces between its cells")
    rows = []
    for number, own in chunks.items():
        under = [[n for n, (left, right) in enumerate(spans) if start < right and left < end] for start, end, _ in own]
        places = list(range(width)) if len(own) == width else [found[0] for found in under if len(found) == 1]
        cells: list[Cell] = [""] * width
        if len(set(places)) == len(own):
            for place, (_, _, chunk) in zip(places, own, strict=True):
                cells[place] = text_cell(chunk)
        else:
            cells = [text_cell(lines[number - 1]), *[astray] * (width - 1)]
        rows.append(Row(number, cells))
    return Sheet(rows, "  ")


def _width(text: str) -> int:
    return len(text) if text.isascii() else sum(1 + (unicodedata.east_asian_width(each) in "WF") for each in text)
