"""From a file to rows of cells."""

from __future__ import annotations

import csv
import io
import re
import unicodedata
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from natalis.errors import InputError, suggest
from natalis.scenario.text import marked_encoding

LARGEST_FILE = 20_000_000
_LARGEST_UNPACKED = 10 * LARGEST_FILE
_MOST_ROWS = 20_000

Cell = str | float


class Sheet(NamedTuple):
    rows: list[tuple[int, list[Cell]]]  # each with its number in the file
    separator: str  # empty for a workbook


def clean(text: str) -> str:
    """Without invisible letters and stray spaces."""
    return " ".join(re.sub("[\u200b-\u200d\ufeff\u00ad]", "", unicodedata.normalize("NFC", text)).split())


def folded(cell: Cell) -> str:
    """The form in which names and headings are compared."""
    text = f"{cell:.15g}" if isinstance(cell, float) else cell
    return clean(unicodedata.normalize("NFKC", text)).casefold()


def readings(path: Path, encoding: str | None, sheet: str | None) -> Iterator[Sheet]:
    """The ways in which the file might be meant: one for a workbook, and one for each separator otherwise."""
    try:
        if path.stat().st_size > LARGEST_FILE:
            raise InputError(f"{path} is over {LARGEST_FILE // 10**6} MB. Cut it down to the rows and columns needed.")
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old .xls workbook, or is encrypted. Save it as .xlsx or .csv.")
    if raw.startswith(b"PK\x03\x04"):
        yield Sheet(_bounded(path, _workbook(path, raw, sheet)), "")
        return
    text = _decode(path, raw, encoding).lstrip("\ufeff").rstrip("\x1a")
    for separator in "\t;,|":
        if separator in text:
            yield Sheet(_bounded(path, _text_rows(path, text, separator)), separator)


def _text_rows(path: Path, text: str, separator: str) -> Iterator[tuple[int, list[Cell]]]:
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True)
    try:
        for row in reader:
            yield reader.line_num, [clean(cell) for cell in row]
    except csv.Error as error:
        raise InputError(f"{path}, row {reader.line_num}: {error}. Look for a quote that is not closed.") from None


def _bounded(path: Path, rows: Iterator[tuple[int, list[Cell]]]) -> list[tuple[int, list[Cell]]]:
    kept = []
    for number, row in rows:
        if any(cell != "" for cell in row):
            kept.append((number, row))
        if len(kept) > _MOST_ROWS:
            raise InputError(f"{path} has over {_MOST_ROWS:,} rows. A table may hold at most 1,000 locations.")
    return kept


def _workbook(path: Path, raw: bytes, sheet: str | None) -> Iterator[tuple[int, list[Cell]]]:
    from openpyxl import load_workbook

    try:
        if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(raw)).infolist()) > _LARGEST_UNPACKED:
            raise InputError(f"{path} unpacks to over {_LARGEST_UNPACKED // 10**6} MB. Keep only the sheet needed.")
        book = load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
        for each in book.worksheets:
            each.reset_dimensions()  # some programs state them wrongly
        filled = [each.title for each in book.worksheets if any(map(any, each.iter_rows(max_row=50, values_only=True)))]
        if (sheet is None and len(filled) != 1) or (sheet is not None and sheet not in book.sheetnames):
            raise InputError(
                f'{path}: name the sheet to read, as sheet = "...". {suggest(sheet or "", book.sheetnames)}'
            )
        for number, row in enumerate(book[sheet or filled[0]].iter_rows(), 1):
            yield number, [_cell(cell.value, cell.number_format or "") for cell in row]
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML readers raise
        raise InputError(f"{path} is not a readable workbook ({error}). Save it again as .xlsx or .csv.") from None


def _cell(value: object, style: str) -> Cell:
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else clean(str(value))
    return Percent(value) if "%" in re.sub(r'"[^"]*"|\\.', "", style) else float(value)


class Percent(float):
    """A share that the workbook shows with a percent sign."""


def _decode(path: Path, raw: bytes, encoding: str | None) -> str:
    try:
        return raw.decode(marked_encoding(raw) or encoding or "utf-8")
    except LookupError:
        raise InputError(f'encoding = {encoding!r} is not known. Give one such as "cp949" or "cp1252".') from None
    except UnicodeDecodeError as error:
        row = raw.count(b"\n", 0, error.start) + 1
    # A file that is UTF-8 but for a stray byte must not be taken for another code page.
    partly_utf8 = len(re.findall(r"[^\x00-\x7f\ufffd]", damaged := raw.decode(errors="replace"))) >= damaged.count(
        "\ufffd"
    )
    if encoding is None and not partly_utf8:
        korean, western = (raw.decode(page, errors="replace") for page in ("cp949", "cp1252"))
        letters = [letter for letter in korean if not letter.isascii()]
        # Other East Asian encodings come out as Chinese characters or as rare syllables, which EUC-KR spells out.
        common = sum("가" <= letter <= "힣" and len(letter.encode("euc-kr")) == 2 for letter in letters)
        if "\ufffd" not in korean and common >= 0.9 * len(letters):
            return korean
        if not re.search(r"[^\x00-\x7f]{3}|\ufffd", western):
            return western
    raise InputError(
        f'{path}, row {row}: the encoding is not known. Save it as UTF-8, or name it, as encoding = "cp949".'
    )
