"""How well the stated errors cover the distance to the limit, and how much closer extrapolation comes.

Prints a Markdown table. Usage: grid_error.py [fresh] [chosen]; by default both.
"""

from __future__ import annotations

import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from robustness import draw

import natalis

CASES = Path(__file__).parents[1] / "tests/cases"
LOCAL = ["population_share", "price", "tfr", "ownership_rate"]
NAMED = ("us", "construction", "corners", "growth_price", "growth_quantity", "shrinking", "paper")


def scenarios(which: str) -> list[natalis.Scenario]:
    """Those in view when the constants were `chosen`, or `fresh` ones. Draws are near `us` and near `corners`."""
    us, corners = natalis.load("us"), natalis.load(CASES / "corners.toml")
    seeds = {"chosen": (range(2), range(7)), "fresh": (range(100, 106), range(100, 112))}[which]
    drawn = [draw(np.random.default_rng(n), near) for near, own in zip((us, corners), seeds, strict=True) for n in own]
    return [natalis.load(CASES / f"{name}.toml") for name in NAMED if which == "chosen"] + drawn


def flat(economy: pd.Series, locations: pd.DataFrame) -> pd.Series:
    return pd.concat({"economy": economy, "location": locations[LOCAL].stack().reset_index(drop=True)})


def measured(scenario: natalis.Scenario) -> pd.DataFrame:
    """The limit is Richardson's from (240, 8) and (480, 16), and from 4 and 8 house parts where houses drift."""
    tolerance = 3e-4 if scenario.housing.tenure_sensitivity == np.inf else 1e-5

    def solve(points: int, parts: int = 1, start: natalis.Solution | None = None) -> natalis.Solution:
        grid = {"wealth_points": points, "steps_per_year": points // 30, "house_refinement": parts}
        return natalis.solve(scenario, grid=grid, start=start, tolerance=tolerance)

    def figures(solution: natalis.Solution) -> pd.Series:
        return flat(solution.economy, solution.locations)

    solutions = {"coarse": solve(60), "default": solve(120)}
    finer = solve(240, start=solutions["default"])
    limit = 2 * figures(solve(480, start=finer)) - figures(finer)
    if scenario.growth.trend != "price":
        one, four, eight = (figures(solve(60, parts, solutions["coarse"])) for parts in (1, 4, 8))
        limit += 2 * eight - four - one
    tables = {}
    for grid, own in solutions.items():
        before, after = (figures(own) - limit).abs(), (flat(own.extrapolated, own.location_extrapolated) - limit).abs()
        table = {
            "kind": "floors bind" if not own.diagnostics.passed.safety_net_use else "others",
            "ratio": flat(own.grid_error, own.location_grid_error) / before,
            "gain": before / after,
            "left": flat(own.extrapolated_error, own.location_extrapolated_error) / after,
        }
        tables[grid] = pd.DataFrame(table)[before > 1e-6 * limit.abs().clip(lower=1e-2)]
    return pd.concat(tables, names=["grid", "figures", "name"])


def main(*names: str) -> None:
    warnings.simplefilter("ignore", natalis.NatalisWarning)
    print("| Economies | Grid | Figures | Covered | Median ratio | Median gain | Extrapolated, covered |")
    print("|---" * 7 + "|")
    for which in names or ("fresh", "chosen"):
        found = []
        for number, scenario in enumerate(scenarios(which)):
            try:
                found.append(measured(scenario).assign(number=number))
            except natalis.NoEquilibriumError as error:
                print(f"{which} {number} is left out: {error}", file=sys.stderr)
        for (kind, grid, figures), own in pd.concat(found).groupby(["kind", "grid", "figures"]):
            cells = f"{(own.ratio >= 1).sum()}/{len(own)} | {own.ratio.median():.1f} | {own.gain.median():.1f}"
            economies = f"{own.number.nunique()} {which}, {kind}"
            print(f"| {economies} | {grid} | {figures} | {cells} | {(own.left >= 1).sum()}/{len(own)} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
