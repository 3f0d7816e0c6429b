"""Finding rows that are totals, by their names and by their sums."""

from __future__ import annotations

import re
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from itertools import accumulate
from math import prod

from natalis.tables.cells import Row, folded, shown, unmarked
from natalis.tables.description import hint
from natalis.tables.notes import is_prose
from natalis.tables.numbers import values_of
from natalis.tables.table import Table

_WORDS = (
    r"(grand |sub-? ?|sous-|national |overall )?tota(ls?|le|les|al|lt|ux)|sum|summe|suma|summa|overall"
    r"|(national |weighted |unweighted )?(average|mean)|insgesamt|(ins)?gesamt(summe)?|zusammen|durchschnitt|ensemble"
    r"|moyenne|promedio|nationwide|итого|всего|усього|ogółem|razem|celkem|spolu|összesen|yhteensä|i alt|toplam|ukupno"
    r"|skupaj|kokku|σύνολο|jumlah|tổng (số|cộng)"
)
_TOTAL = re.compile(
    rf"({_WORDS})([ ,:(-].*)?|.*[ ,:(-]({_WORDS})\)?|all|alle|tous|todos|national|nacional|nation|riket|cả nước|รวม"
    r"|(all|alle|toutes|tous|todas|todos|tutte) (?!saints).+|(the )?(whole|entire) .+|.+ as a whole|france entière"
    r"|hela (riket|landet)"
    r"|hele landet|koko maa|المجموع|الإجمالي|कुल"
)
_EAST_ASIAN = re.compile(
    r"(전국|전체|합|총|소|누)?계|전국(평균)?|전체|평균|.*(합계|총계|소계|[合総总總小][計计])|[計计]|[総总總][数數]|全[国國体](平均|計)?|平均"
)
_PART = re.compile(r"\W*(of which|darunter|davon|dont|di cui|waarvan|в том числе)\b|うち|其中")
_UNION = re.compile(r"(.*,)?(e[ua] ?-?\d\d(_\d{4})?|eu|euro ?(area|zone).*|european union.*|oecd.*|world)")


def is_total(name: str) -> bool:
    text = re.sub(r"(?<=[^\W\d])\d\)?$", "", folded(unmarked(name))).strip("*:.-–=[]() ")
    closed_up = re.sub(r"\s|\(.*", "", text)
    return bool(_TOTAL.fullmatch(text) or _EAST_ASIAN.fullmatch(closed_up))


def check_totals(table: Table, decimal: str | None) -> None:
    """Refuses what is very likely a total, and warns of what may be one."""
    rows = [row for row in table.rows if not table.is_kept(row)]
    named = [row for row in rows if any(is_total(shown(row.at(place))) for place in table.labels)]
    if named:
        raise table.in_doubt(named, f"{table.name(named[0])!r} looks like a total")
    sums = [found for found in _sums(table, decimal) if not table.is_kept(found[0])]
    if sure := [(row, cause) for row, cause, certain in sums if certain]:
        raise table.in_doubt([row for row, _ in sure], f"{table.name(sure[0][0])!r} looks like a total: {sure[0][1]}")
    doubts = [(row, f"may be a total: {cause}") for row, cause, _ in sums] + list(_odd_names(table, rows))
    if doubts:
        row, cause = doubts[0]
        skip, keep = (
            hint(table.reference.adding(part, [table.name(r) for r, _ in doubts])) for part in ("skip", "keep")
        )
        table.warn(row.line, f"{table.name(row)!r} {cause}. Leave it out with {skip}, or use it with {keep}")


def _odd_names(table: Table, rows: Sequence[Row]) -> Iterator[tuple[Row, str]]:
    sentences = [row for row in table.rows if is_prose(table.name(row))]
    for row in rows:
        if _UNION.fullmatch(name := folded(table.name(row))):
            yield row, "may be a total: it is named like a group of countries"
        elif _PART.match(name):
            yield row, "may be part of another row"
        elif sentences == [row] == table.rows[-1:] and table.header.sheet.separator == ",":
            yield row, "may be a note that a comma cuts in two"


def _sums(table: Table, decimal: str | None) -> Iterator[tuple[Row, str, bool]]:
    """Rows that add up others in some column, used or not, and whether that is too unlikely to be chance."""
    rows, count = table.rows, len(table.rows)
    columns = {}
    for place in (place for place in range(table.header.width) if place not in table.labels):
        numbers = [(values_of(row.at(place), decimal or ".") or [0.0])[0] for row in rows]
        if min(numbers) >= 0 and sum(number > 0 for number in numbers) > 2 and numbers != list(range(1, count + 1)):
            columns[place] = numbers
    matches: dict[tuple[int, int, int], dict[int, float]] = {}
    for place, numbers in columns.items():
        for match, chance in _matches(numbers):
            matches.setdefault(match, {})[place] = chance
    for (n, start, stop), chances in sorted(matches.items()):
        whole = stop - start == count
        # The more columns and runs there are to try, the more matches come by chance.
        chance = prod(chances.values()) * (len(columns) / len(chances)) ** len(chances) * (1 if whole else 2 * count)
        # Small numbers, such as indices or codes, add up by chance; counts seldom do.
        least = {place: (10 if count == 3 else 0) if place in table.values else 100 for place in chances}
        large = whole and any(columns[place][n] >= least[place] for place in chances)
        if large or chance < (0.5 if whole else 0.05):
            others = "the other rows" if whole else f"rows {rows[start].line}-{rows[stop - 1].line}"
            cause = f"its {table.header.name(next(iter(chances)))!r} is the sum of {others}"
            yield rows[n], cause, chance < (0.02 if whole else 0.002) or (large and n in (0, count - 1))


def _matches(numbers: Sequence[float]) -> Iterator[tuple[tuple[int, int, int], float]]:
    """Each row that is the sum of all others, or of a run next to it, with the chance of so close a match."""
    count, running = len(numbers), [0.0, *accumulate(numbers)]
    digits = [next((d for d in range(-9, 7) if abs(round(x, d) - x) <= 1e-12 * x), 7) for x in numbers if x]
    unit = 10.0 ** -max(digits)  # of the last digit that is printed
    for n, total in enumerate(numbers):
        rounding = min(unit * count / 2, 0.002 * total) + 1e-9 * total
        if total and abs(running[-1] - 2 * total) <= rounding:
            yield (n, 0, count), max(unit, 2 * abs(running[-1] - 2 * total)) / total
            continue
        slack = 1e-9 * total
        before = bisect_left(running, running[n] - total - slack), n
        after = n + 1, min(bisect_left(running, running[n + 1] + total - slack), count)
        for start, stop in (before, after):
            terms = sum(number > 0 for number in numbers[start:stop])
            if terms > 1 and abs(running[stop] - running[start] - total) <= slack:
                yield (n, start, stop), min(unit * terms / total, 1.0)
