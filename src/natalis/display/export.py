"""Tables as CSV and LaTeX, in which names stay text."""

from __future__ import annotations

import csv
import io
import os
import re
import unicodedata
import warnings
from collections.abc import Iterator
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from natalis.display.blocks import number
from natalis.errors import InputError, NatalisWarning
from natalis.storage import files

if TYPE_CHECKING:
    import pandas as pd

_LATEX = {letter: f"\\{letter}" for letter in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",  # LaTeX's default encoding has no straight quote in its text font
    "`": r"\textasciigrave{}",
    "−": "$-$",
    "[": "{[}",
    "*": "{*}",
}
_LATEX |= dict.fromkeys(map(chr, [*range(32), *range(0x7F, 0xA0), 0x2028, 0x2029]), " ")
_LATEX |= dict.fromkeys("\u200b\u200e\u200f\ufeff", "")

# Letters, and what each kind needs, as found by compiling. The first kind that has a letter counts.
_NEEDS = {
    "[«»ÐÞðþĄąĐđĘęĮįŊŋŲų‚„‹›]": r"\usepackage[T1]{fontenc}",
    "(?![ĦħĸĿŀŉŦŧ])[\n -žȘ-ț‐-―‘’“”†‡•…‰€₩™]": "",
    "[가-힣ㄱ-ㆎ]": r"\usepackage{kotex}",
    "[\u3000-\u30ff\u3400-\u9fff\uff00-\uffef]": r"XeLaTeX with \usepackage{xeCJK}",
    ".": r"XeLaTeX or LuaLaTeX with \usepackage{fontspec} and \setmainfont{a font that has them}",
}


def export(table: pd.DataFrame | pd.Series, path: str | os.PathLike[str]) -> Path:
    """Write a table to a .csv or a .tex file."""
    file = Path(path).expanduser()
    writers = {".csv": as_csv, ".tex": as_latex}
    if file.suffix.lower() not in writers:
        raise InputError(f"{file} has no known ending. End it in .csv or .tex.")
    if not hasattr(table, "to_csv"):
        raise InputError(f"table is a {type(table).__name__}. Give a pandas table, such as solution.locations.")
    text = writers[file.suffix.lower()](table)
    files.write_together(files.make_folder(file.parent), {file.name: text})
    if file.suffix.lower() == ".tex" and (needs := re.findall("^% (.*)", text, re.MULTILINE)):
        warnings.warn(f"{file} does not compile with a bare preamble. {' '.join(needs)}", NatalisWarning, stacklevel=2)
    return file


def as_csv(table: pd.DataFrame | pd.Series) -> str:
    """Text is quoted, and gets a leading apostrophe where a spreadsheet would run it as a formula."""

    def cell(value: Any) -> Any:
        if isinstance(value, Real):
            return None if np.isnan(float(value)) else value
        return f"'{value}" if value.lstrip()[:1] in ("=", "+", "-", "@") else value

    text = io.StringIO()
    csv.writer(text, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n").writerows(
        map(cell, row) for row in _rows(table)
    )
    # Without the mark, Excel reads UTF-8 as the local code page.
    return "\ufeff" * (not text.getvalue().isascii()) + text.getvalue()


def as_latex(table: pd.DataFrame | pd.Series) -> str:
    """A tabular. If its letters need a package, a comment above it says which."""

    def cell(value: Any) -> str:
        if not isinstance(value, Real):
            return "".join(_LATEX.get(letter, letter) for letter in unicodedata.normalize("NFC", value))
        digits, _, exponent = (str(value) if isinstance(value, int) else number(float(value))).partition("e")
        return f"${digits}" + (rf" \times 10^{{{int(exponent)}}}" if exponent else "") + "$"

    header, *body = _rows(table)
    columns = "".join("r" if isinstance(value, Real) else "l" for value in (body or [header])[0])
    first, *lines = (" & ".join(map(cell, row)) + r" \\" for row in (header, *body))
    text = "\n".join(
        [rf"\begin{{tabular}}{{{columns}}}", r"\hline", first, r"\hline", *lines, r"\hline", "\\end{tabular}\n"]
    )
    return _preamble_notes(text) + text


def _preamble_notes(text: str) -> str:
    letters: dict[str, str] = {}
    for letter in dict.fromkeys(text):
        if need := next(need for kind, need in _NEEDS.items() if re.match(kind, letter)):
            letters[need] = letters.get(need, "") + letter
    return "".join(
        f"% For letters such as {found[:3]}, the document needs {need}.\n" for need, found in letters.items()
    )


def _rows(table: Any) -> Iterator[list[Any]]:
    frame = table.to_frame() if table.ndim == 1 else table
    labelled = any(frame.index.names) or frame.index.dtype.kind != "i"
    names = [" ".join(map(str, name)) if isinstance(name, tuple) else str(name) for name in frame.columns]
    yield [str(name or "") for name in frame.index.names] * labelled + names
    for label, row in zip(frame.index, frame.itertuples(index=False, name=None), strict=True):
        values = [*(label if isinstance(label, tuple) else [label])] * labelled + list(row)
        plain = [value.item() if isinstance(value, np.generic) else value for value in values]
        yield [value if isinstance(value, Real) and not isinstance(value, bool) else str(value) for value in plain]
