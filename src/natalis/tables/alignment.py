"""Whether a row's cells stand under the headings that they belong to."""

from __future__ import annotations

from collections.abc import Sequence

from natalis.tables.cells import Faulty, Row, folded
from natalis.tables.description import Reference
from natalis.tables.header import Header
from natalis.tables.numbers import is_number


def check_row(reference: Reference, header: Header, labels: Sequence[int], row: Row) -> None:
    separator, refusal = header.sheet.separator, reference.refusal
    for place in labels:
        if isinstance(cell := row.at(place), Faulty) and cell:
            raise refusal(row.line, f"column {header.name(place)!r}: {cell.cause}", "Or remove the row")
    if (heading := folded(header.full_name(labels[0]))) and folded(row.at(labels[0])) == heading:
        raise refusal(row.line, "another header starts here", "Give each table a file or a sheet of its own")
    if not separator:
        return  # a workbook's cells cannot slip
    if separator == " " and len(row.cells) not in (1, header.width):
        raise refusal(row.line, "its cells cannot be told apart", "Put two or more spaces between columns")
    unheaded = [p for p in range(max(labels) + 1, header.width) if not header.parts[p] and is_number(row.at(p))]
    # 1,234 without quotes pushes the last number into a column that is otherwise empty.
    pushed = separator == "," and any(other.at(place) == "" for place in unheaded for other in header.body[:3])
    if pushed or any(cell != "" for cell in row.cells[header.width :]):
        remedy = "Put quotes around values that hold the separator, or give the column a heading"
        raise refusal(row.line, "it has more cells than the header", remedy)
    if unheaded and len(row.cells) < header.width:
        raise refusal(row.line, "its cells are not under their headings", "Put one separator between columns")
