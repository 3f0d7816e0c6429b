"""xlsx workbooks, with what their values do not show: hidden rows, merged cells and formulas never calculated."""

from __future__ import annotations

import io
import re
import warnings
import zipfile
from dataclasses import dataclass, field
from typing import Any
from xml.etree.ElementTree import iterparse

from natalis.errors import InputError
from natalis.tables.cells import Cell, Percent, Row, Sheet, error_cell, faulty, letter, listed, text_cell
from natalis.tables.description import Reference
from natalis.tables.numbers import is_infinity, is_number

_LARGEST_UNPACKED = 200_000_000
_RAISED = str.maketrans("0123456789()abcdefghijklmnoprstuvwxyz", "⁰¹²³⁴⁵⁶⁷⁸⁹⁽⁾ᵃᵇᶜᵈᵉᶠᵍʰⁱʲᵏˡᵐⁿᵒᵖʳˢᵗᵘᵛʷˣʸᶻ")
_TRUE = ("1", "true")


@dataclass
class _Layout:
    """Cells are keyed by their row, from 1, and their column, from 0."""

    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    merged: list[str] = field(default_factory=list)
    formulas: dict[tuple[int, int], bool] = field(default_factory=dict)  # whether a result is stored
    rich: dict[tuple[int, int], Any] = field(default_factory=dict)


def workbook_sheet(reference: Reference, raw: bytes, most_rows: int) -> Sheet:
    from openpyxl import load_workbook

    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions, which are not read
            outdated = _inspect(reference, zipfile.ZipFile(io.BytesIO(raw)))
            book = load_workbook(io.BytesIO(raw), read_only=True, data_only=True, rich_text=True)
            return _read(_chosen(reference, book), outdated, most_rows)
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML readers raise
        cause = f"it is not a readable workbook ({error})"
        raise reference.refusal(None, cause, "Save it again as .xlsx or .csv") from None


def _inspect(reference: Reference, archive: zipfile.ZipFile) -> bool:
    """Refuses what openpyxl cannot read. True if the workbook says that its formulas await calculation."""
    if sum(part.file_size for part in archive.infolist()) > _LARGEST_UNPACKED:
        raise reference.refusal(None, f"it unpacks to over {_LARGEST_UNPACKED // 10**6} MB", "Keep only one sheet")
    names = archive.namelist()
    main = archive.read("xl/workbook.xml") if "xl/workbook.xml" in names else b""
    for kind, found in {
        "a Strict Open XML workbook": b"purl.oclc.org/ooxml/spreadsheetml" in main,
        "an OpenDocument spreadsheet": "content.xml" in names,
        "a binary .xlsb workbook": "xl/workbook.bin" in names,
    }.items():
        if found:
            raise reference.refusal(None, f"it is {kind}", 'Save it as "Excel Workbook (.xlsx)" or as .csv')
    # openpyxl reports fullCalcOnLoad as true when the file does not have it.
    return bool(re.search(rb"""fullCalcOnLoad=["'](1|true)|calcMode=["']manual""", main))


def _chosen(reference: Reference, book: Any) -> Any:
    for each in book.worksheets:
        each.reset_dimensions()  # some programs state them wrongly
    if reference.sheet in book.sheetnames:
        return book[reference.sheet]
    tops = {each.title: list(each.iter_rows(max_row=100, values_only=True)) for each in book.worksheets}
    # A sheet without a single number, such as a page of notes, cannot be the one that is meant.
    tests = (is_number, is_infinity) if reference.infinite else (is_number,)
    filled = [name for name, top in tops.items() if any(test(str(x)) for row in top for x in row for test in tests)]
    filled = filled or [name for name, top in tops.items() if any(map(any, top))]
    if reference.sheet is None and len(filled) <= 1:
        return book[filled[0]] if filled else book.worksheets[0]
    names = filled or book.sheetnames
    cause = f"it has the sheets {listed(names, 40)}" + (f", and no {reference.sheet!r}" if reference.sheet else "")
    raise reference.refusal(None, cause, "Name the sheet to read, such as {}", {"sheet": names[0]})


def _read(source: Any, outdated: bool, most_rows: int) -> Sheet:
    from openpyxl.utils import range_boundaries

    layout, rows = _layout(source), {}
    for line, cells in enumerate(source.iter_rows(), 1):
        own = [_cell(cell, (line, place), layout, outdated) for place, cell in enumerate(cells)]
        if (row := Row(line, own, line in layout.hidden_rows)).filled:
            rows[line] = row
        if len(rows) > most_rows:
            break
    for area in layout.merged:
        left, top, right, bottom = range_boundaries(area)
        if top in rows and isinstance(rows[top].at(left - 1), float):
            shared = faulty("", f"the cell is merged with {letter(left - 1)}{top}. Give each cell its own value")
            for row in (rows[line] for line in range(top, bottom + 1) if line in rows):
                start = left - (row.line != top)
                row.cells.extend([""] * (start - len(row.cells)))
                row.cells[start:right] = [shared] * (right - start)
    stale = frozenset(layout.formulas if outdated else ())
    return Sheet(list(rows.values()), name=source.title, hidden_columns=frozenset(layout.hidden_columns), stale=stale)


def _layout(source: Any) -> _Layout:
    """openpyxl keeps these only when it loads every sheet whole, which is slow for a large workbook."""
    from openpyxl.cell.rich_text import CellRichText
    from openpyxl.utils import coordinate_to_tuple

    layout, line = _Layout(), 0
    with source._get_source() as xml:
        for _, element in iterparse(xml):
            tag = element.tag.rpartition("}")[2]
            hidden = element.get("hidden") in _TRUE or float(element.get("ht", element.get("width", 1))) == 0
            if tag == "col" and hidden:
                layout.hidden_columns.update(range(int(element.attrib["min"]) - 1, int(element.attrib["max"])))
            elif tag == "mergeCell":
                layout.merged.append(element.attrib["ref"])
            elif tag == "row":
                line, place = int(float(element.get("r", line + 1))), -1
                if hidden:
                    layout.hidden_rows.add(line)
                for cell in element:
                    place = coordinate_to_tuple(cell.attrib["r"])[1] - 1 if "r" in cell.attrib else place + 1
                    if cell.find("{*}f") is not None:
                        stored = cell.findtext("{*}v")
                        layout.formulas[line, place] = bool(stored) or (stored == "" and cell.get("t") == "str")
                    if cell.find("{*}is/{*}r") is not None:
                        layout.rich[line, place] = CellRichText.from_tree(cell.find("{*}is"))
                element.clear()
    return layout


def _cell(cell: Any, position: tuple[int, int], layout: _Layout, outdated: bool) -> Cell:
    value = layout.rich.get(position, cell.value)
    # Programs that cannot calculate store nothing for a formula, or a 0.
    if position in layout.formulas and (not layout.formulas[position] or (outdated and not value)):
        return faulty("=…", "the cell's formula has no value. Open the workbook in a spreadsheet program and save it")
    if value is None:
        return ""
    if cell.data_type == "e":
        return error_cell(str(value))
    if isinstance(value, list):
        return text_cell("".join(map(_run, value)))
    if isinstance(value, bool) or not isinstance(value, int | float):
        return text_cell(str(value))
    # A % does not scale when it is quoted or escaped, pads (_), fills (*), or names a currency.
    signs = re.sub(r'"[^"]*"|[\\_*].|\[[^\]]*\]', "", cell.number_format or "")
    return Percent(value) if "%" in signs else float(value)


def _run(run: Any) -> str:
    """Raised text is a footnote mark, and must not join the digits before it."""
    raised = getattr(getattr(run, "font", None), "vertAlign", None) == "superscript"
    return str(run).translate(_RAISED) if raised else str(run)
