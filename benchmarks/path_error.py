"""How well a path's stated grid error covers its distance to a finer path.

Prints a Markdown table. Usage: path_error.py [fresh] [chosen]; by default both.
"""

from __future__ import annotations

import sys
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import natalis
from natalis.transitions.result import Transition

TESTS = Path(__file__).parents[1] / "tests"
sys.path[:0] = [str(TESTS), str(TESTS / "transitions")]
from helpers import IN_SEQUENCE, small  # noqa: E402
from short_lives import CAPITAL, HOURS, SKILLS, tiny  # noqa: E402

BUILT = {"housing.supply": "construction"}
EMPTYING = BUILT | {"housing.use_cost": 0.01, "housing.depreciation": 0.01, "growth.agglomeration": 0.0}
TABLES = {
    "By location": ("path", slice(None)),
    "National": ("economy", slice(None)),
    "Cohorts' welfare": ("cohorts", "welfare"),
    "Welfare of the living": ("living", "welfare"),
}


class Case(NamedTuple):
    base: natalis.Scenario
    change: dict[str, Any]
    years: int = 25
    duration: int | None = None
    points: int = 60
    finer: int = 8

    def path(self, factor: int = 1, start: Transition | None = None) -> Transition:
        grid = {"wealth_points": factor * self.points, "steps_per_year": factor * self.points // 30}
        options = {"duration": self.duration, "grid": grid, "tolerance": 1e-5, "grid_error": factor == 1}
        try:
            return natalis.transition(self.base, self.base.replace(self.change), self.years, start=start, **options)
        except natalis.NoEquilibriumError as error:  # on a fine grid the gaps may have small jumps
            if isinstance(error.solution, Transition) and error.solution.residual < 1e-3 and factor > 1:
                return error.solution
            raise


def cases(which: str) -> dict[str, Case]:
    """Those in view when the constants were `chosen`, or `fresh` ones."""
    benefit = {"policy": {"child_benefit": 0.03, "balanced_by": "earnings_tax"}}
    if which == "chosen":
        return {
            "A boom, 12-year life": Case(tiny(), {"locations.centre.productivity": {"scale": 1.06}}, 14),
            "A baby bust": Case(small(), {"fertility.parity_value": [-9.0, -3.5, -1.0]}),
            "A city declines": Case(small(BUILT), {"locations.centre.amenity": 1.0}),
            "Tighter credit": Case(small(), {"housing.max_ltv": 0.6}),
        }
    fertile, barren = ({"fertility.parity_value": [x, x + 6, x + 9]} for x in (-6.0, -18.0))
    return {
        "Empty homes": Case(small(EMPTYING | fertile), barren, 40, duration=8, finer=4),
        "A benefit, births in sequence": Case(small(IN_SEQUENCE), benefit, points=30),
        "Skills, hours and capital": Case(tiny(SKILLS, HOURS, CAPITAL), {"income.payroll_tax": 0.22}, 14),
        "A baby bust in `us`": Case(natalis.load("us"), {"fertility.parity_value": [-6.8, 5.5, 14.6]}, 40, finer=4),
    }


def coverage(own: Transition, fine: Transition, table: str, columns: Any) -> str:
    """Of the figures that move with the grid by more than the paths' tolerance would."""
    first, second, error = (getattr(each, table).loc[:, columns].to_numpy() for each in (own, fine, own.grid_error))
    moves = np.abs(first - second) > 2e-5
    ratios = error[moves] / np.abs(first - second)[moves]
    return f"{np.mean(ratios >= 1):.0%} ({np.median(ratios):.1f}×)"


def main(*wanted: str) -> None:
    warnings.simplefilter("ignore", natalis.NatalisWarning)
    print("| Path | Set |", " | ".join(TABLES), "|\n|---|---|" + "---|" * len(TABLES))
    for which in wanted or ("fresh", "chosen"):
        for name, case in cases(which).items():
            fine = case.path(case.finer, own := case.path())
            cells = (coverage(own, fine, *table) for table in TABLES.values())
            print(f"| {name} | {which} |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
