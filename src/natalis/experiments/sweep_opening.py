"""The sentences that open sweep.html."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from math import isnan, nan
from typing import Any

from natalis.display.blocks import number
from natalis.display.opening import Opening, counted, in_words
from natalis.scenario.described import grid_size, origin
from natalis.scenario.schema import Scenario
from natalis.solution.opening import on_cash

Point = tuple[str, dict[str, Any]]  # its keys' values in words, and its record
_FIGURES = {"tfr": "Total fertility", "ownership_rate": "The share of owners"}


def sweep_opening(scenario: Scenario, keys: Sequence[str], points: Sequence[Point]) -> Opening:
    solved = [point for point in points if point[1]["converged"]]
    what, found = f"{origin(scenario)} The sweep varies {in_words(keys)} over {counted(len(points), 'point')}.", []
    if not solved:
        reasons = [f"At {where}: {record['reason']}" for where, record in points[:1]]
        return Opening("Sweep", what, [], [], reasons, "NOT CONVERGED. No point has an equilibrium.")
    for key, subject in _FIGURES.items():
        low, high = (pick(solved, key=lambda point: point[1]["figures"][key]) for pick in (min, max))
        ends = [number(record["figures"][key]) for _, record in (low, high)]
        runs = f"runs from {ends[0]} (at {low[0]}) to {ends[1]} (at {high[0]})"
        found.append(f"{subject} {runs if ends[0] != ends[1] else f'is {ends[0]} wherever it was solved'}.")
    grid = "" if any(key.partition(".")[0] == "grid" for key in keys) else f"The grid has {grid_size(scenario)}."
    verdicts = [*_on_points(points), *[(True, grid)] * bool(grid), *_on_the_grid(solved), *_on_cash(solved)]
    assurances, cautions = ([text for sound, text in verdicts if sound == side] for side in (True, False))
    return Opening("Sweep", what, found, assurances, cautions)


def _on_points(points: Sequence[Point]) -> Iterator[tuple[bool, str]]:
    if failed := sum(not record["converged"] for _, record in points):
        yield False, f"{failed} of {counted(len(points), 'point')} failed. They are gaps in the pictures."
    else:
        yield True, "Every point converged."
    if warned := [point for point in points if point[1].get("warnings")]:
        where, record = warned[0]
        yield (
            False,
            f"There are warnings at {counted(len(warned), 'point')}. At {where}: {record['warnings']}",
        )
    else:
        yield True, "No solved point has a warning or a failed check."


def _on_the_grid(solved: Sequence[Point]) -> Iterator[tuple[bool, str]]:
    for key, subject in _FIGURES.items():
        values = [record["figures"][key] for _, record in solved]
        errors = [record.get("grid_error", {}).get(key, nan) for _, record in solved]
        if unknown := sum(map(isnan, errors)):
            yield False, f"{subject} has no estimate of its grid error at {counted(unknown, 'point')}."
            continue
        spread, said = max(values) - min(values), f"{subject} has a grid error of up to {number(max(errors), 2)}"
        if 1e-7 < spread <= max(errors):
            yield (
                False,
                (
                    f"{said}, more than its range of {number(spread, 2)} here. Much of that error may be common to the "
                    "points: natalis compare gives the error of a difference."
                ),
            )
        else:
            yield True, f"{said}, against a range of {number(spread, 2)}."


def _on_cash(solved: Sequence[Point]) -> Iterator[tuple[bool, str]]:
    if measured := [point for point in solved if "cash_response" in point[1]]:
        yield from on_cash(measured[0][1]["cash_response"], measured[0][0])
    else:
        yield False, "These points were stored without the response of births to cash. Run natalis responses."
