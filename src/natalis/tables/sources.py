"""From a file to the sheets that it might be."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace

from natalis.errors import InputError
from natalis.tables.cells import Sheet
from natalis.tables.delimited import text_sheets
from natalis.tables.description import Reference
from natalis.tables.encodings import decode
from natalis.tables.marks import read_bytes
from natalis.tables.workbook import workbook_sheet

LARGEST_FILE = 20_000_000
_MOST_ROWS = 200_000


def sheets(reference: Reference) -> Iterator[Sheet]:
    """The ways in which the file might be meant: one for a workbook, and one for each separator otherwise."""
    path, found = reference.file, False
    raw = read_bytes(path, LARGEST_FILE, "Cut it down to the rows and columns needed.")
    for sheet in _sheets(reference, raw):
        if len(sheet.rows) > _MOST_ROWS:
            raise InputError(f"{path} has over {_MOST_ROWS:,} rows. Cut it down to the rows needed.")
        if sheet.rows:
            found = True
            yield sheet
    if not found:
        raise InputError(f"{path} has no table: it is empty, or has a single column. Check the file.")


def _sheets(reference: Reference, raw: bytes) -> Iterator[Sheet]:
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{reference.file} is an old .xls workbook, or is encrypted. Save it as .xlsx or .csv.")
    if raw.startswith(b"PK\x03\x04"):
        yield workbook_sheet(reference, raw, _MOST_ROWS)
        return
    text, encoding, doubt = decode(reference, raw)
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if re.match(r"\s*<(\?xml|!doctype|html|table)", text, re.IGNORECASE):
        raise InputError(f"{reference.file} is HTML or XML. Open it in a spreadsheet, and save it as .xlsx or .csv.")
    for sheet in text_sheets(text):
        yield replace(sheet, encoding=encoding, doubt=doubt)
