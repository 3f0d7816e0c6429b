"""Tables by location and by age."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from natalis.errors import InputError, suggest
from natalis.tables.ages import Ages, settled, to_ages
from natalis.tables.cells import Row, folded
from natalis.tables.description import Reference
from natalis.tables.repeats import repeated
from natalis.tables.table import Table
from natalis.tables.totals import check_totals, is_total
from natalis.tables.values import Values

MOST_LOCATIONS = 1000


def matched(found: Sequence[str], names: Sequence[str], where: object, source: Reference | None = None) -> list[str]:
    """For each location, the table's spelling of it. Neither may have one that the other lacks."""
    theirs, ours = {folded(name): name for name in found}, {folded(name) for name in names}
    extra = [name for name in found if folded(name) not in ours]
    for name in names:
        if folded(name) not in theirs:
            raise InputError(f"{where} has no row for {name!r}. {suggest(name, extra) if extra else 'Add one.'}")
    if extra and source:
        cause = f"it has a row for {extra[0]!r}, which is not a location"
        raise source.refusal(None, cause, "Leave it out with {}", source.adding("skip", extra))
    if extra:
        raise InputError(f"{where} has a row for {extra[0]!r}, which is not a location. Give one for each location.")
    return [theirs[folded(name)] for name in names]


def _open(reference: Reference, label: str, allowed: Sequence[str]) -> tuple[Table, dict[str, int]]:
    for ours in reference.columns:
        if ours not in (label, *allowed):
            raise InputError(f"columns.{ours}, for {reference.file}, is not a name of ours. {suggest(ours, allowed)}")
    if label not in reference.columns or len(reference.columns) < 2:
        raise InputError(
            f'For {reference.file}, say which column is which: columns = {{ {label} = "...", {allowed[0]} = "..." }}.'
        )
    table = Table(reference, [label])
    return table, {ours: table.columns(ours)[0] for ours in reference.columns if ours != label}


def by_location(
    reference: Reference, allowed: Sequence[str], defaults: Mapping[str, float] | None = None, names: Sequence[str] = ()
) -> dict[str, dict[str, float]]:
    """`names` are for a caller that will match the rows to them, which leaves no room for a total."""
    table, places = _open(reference, "name", allowed)
    known = set(map(folded, names))
    table.choose_rows(list(places.values()), known=lambda name: folded(name) in known)
    seen: dict[str, int] = {}
    for row in table.rows:
        if not (name := table.name(row)):
            raise reference.refusal(row.line, "the location has no name", "Name it, or remove the row")
        if seen.setdefault(folded(name), row.line) != row.line and not (is_total(name) and not table.is_kept(row)):
            raise repeated(table, row, f"{name!r} is also the name in row {seen[folded(name)]}")
    if len(table.rows) > MOST_LOCATIONS:
        cause = f"there are over {MOST_LOCATIONS:,} locations"
        raise reference.refusal(table.rows[MOST_LOCATIONS].line, cause, "Merge some")
    values = Values(table, defaults, can_skip=not names)
    if not names:
        check_totals(table, values.decimal)
    read = {table.name(row): {ours: values.number(row, p, ours) for ours, p in places.items()} for row in table.rows}
    values.done()
    return read


def for_locations(reference: Reference, names: Sequence[str]) -> list[float]:
    """The value of each location, in the order of the names."""
    rows = by_location(reference, ["value"], names=names)
    return [rows[name]["value"] for name in matched(list(rows), names, reference.file, reference)]


def dotted(reference: Reference, keys: Sequence[str], parts: Sequence[str], kind: str) -> list[str]:
    """The names, such as "output.goods", to allow for keys that are lists by a `kind`: "skill" or "sector"."""
    for ours in reference.columns:
        key, dot, part = ours.partition(".")
        if dot and key in keys and part not in parts:
            remedy = suggest(part, parts) if parts else f"Add a [{kind}s.NAME] section for each, or drop the column."
            raise InputError(f"columns.{ours}, for {reference.file}: the scenario has no {kind} {part!r}. {remedy}")
    return [f"{key}.{part}" for key in keys for part in parts]


def gathered(
    row: Mapping[str, float], key: str, parts: Sequence[str], where: object, others: Sequence[float] | None = None
) -> list[float] | None:
    """A row's dotted columns of one key as a list, or None if it has none. `others` stand in for those it lacks."""
    names = [f"{key}.{part}" for part in parts]
    if len(lacking := [name for name in names if name not in row]) == len(names):
        return None
    if others is None and lacking:
        raise InputError(f'{where} has no column for {lacking[0]}. Add "{lacking[0]}" = "..." to columns.')
    return [row[name] if name in row or others is None else others[n] for n, name in enumerate(names)]


class Bracket(NamedTuple):
    first: int
    last: int | None
    values: dict[str, float]


def by_age(reference: Reference, allowed: Sequence[str] = ("value",)) -> list[Bracket]:
    table, places = _open(reference, "age", allowed)
    table.choose_rows(list(places.values()), known=to_ages)
    values = Values(table)
    brackets = [
        Bracket(ages.first, ages.last, {ours: values.number(row, place, ours) for ours, place in places.items()})
        for row, ages in zip(table.rows, _ages(table), strict=True)
    ]
    values.done()
    return sorted(brackets, key=lambda bracket: bracket.first)


def _ages(table: Table) -> list[Ages]:
    reference, written = table.reference, [to_ages(table.name(row)) for row in table.rows]
    if strays := [row for row, ages in zip(table.rows, written, strict=True) if ages is None]:
        remedy = (
            "Write it like 15, 15-19, [15,20) or 100+, as text if a spreadsheet made it a date, or leave it out with {}"
        )
        fix = reference.adding("skip", map(table.name, strays))
        raise reference.refusal(strays[0].line, f"{table.name(strays[0])!r} is not an age", remedy, fix)
    brackets = settled([ages for ages in written if ages])
    taken: dict[int, Row] = {}
    for row, before, (first, last, kind) in zip(table.rows, written, brackets, strict=True):
        name, span = table.name(row), range(first, 1000 if last is None else last + 1)
        if kind == "over":
            raise reference.refusal(
                row.line, f"{name!r} may start at {first} or {first + 1}", f"Write it like {first}+"
            )
        if not span:
            raise reference.refusal(row.line, f"the ages {name!r} are reversed", "Put the younger first")
        if other := next((taken[age] for age in span if age in taken), None):
            raise repeated(table, row, f"the ages {name!r} overlap those of row {other.line}")
        taken |= dict.fromkeys(span, row)
        if before and (first, last) != before[:2]:
            ages = f"{first}+" if last is None else f"{first}-{last}"
            table.reading.remarks.append(f"row {row.line}: {name!r} is read as {ages}, to fit the other brackets")
    return brackets
