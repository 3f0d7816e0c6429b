"""The sentences that open convergence.html."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from natalis.display.blocks import number
from natalis.display.opening import Opening, first_warnings, in_words
from natalis.scenario.described import grid_size, origin
from natalis.solution.opening import on_cash, on_checks
from natalis.solution.responses import measure
from natalis.solution.solution import Solution


def convergence_opening(
    solution: Solution, rows: Mapping[str, Mapping[str, Any]], points: Sequence[int], refine: str, notes: Sequence[str]
) -> Opening:
    """`rows` are those of the economy's figures, and `points` the wealth points of the grids that refine all axes."""
    grids = f"Its grid has {grid_size(solution.scenario)}. The study goes from {points[0]} to {points[-1]} points."
    what, found = f"{origin(solution.scenario)} {grids}", []
    for subject, key in (("Total fertility", "tfr"), ("The share of owners", "ownership_rate")):
        row = rows[key]
        finer = "tends to {} on finer ones" if row["regular"] else "is {} on the finest, with no regular trend"
        found.append(
            f"{subject} is {number(row['value'])} on its grid and {finer.format(number(row['limit']))}, so its error "
            f"is put at {number(row['error'], 2)}."
        )
    found.append(f"Refine grid.{refine} first.")
    irregular = [key for key, row in rows.items() if not row["regular"]]
    verdicts = [(False, note) for note in notes] or [(True, "Every grid has an equilibrium.")]
    if irregular:
        said = (
            f"{len(irregular)} of {len(rows)} figures are not yet regular enough to extrapolate: {in_words(irregular)}."
        )
        verdicts.append((False, f"{said} Their errors are widened."))
    else:
        verdicts.append((True, f"All {len(rows)} figures approach their limits regularly."))
    verdicts += [on_checks(solution), *on_cash(measure(solution._totals, ["cash"], "fast")[0])]
    assurances, cautions = ([text for sound, text in verdicts if sound == side] for side in (True, False))
    return Opening("Study of grid error", what, found, assurances, [*cautions, *first_warnings(solution.warnings)])
