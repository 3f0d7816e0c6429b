"""How well the grid error that a solve states covers the distance to a much finer solve. Prints a Markdown table."""

from __future__ import annotations

import warnings
from pathlib import Path

import numpy as np
from robustness import draw

import natalis
from natalis.solution.figures import OF_FAMILIES

CASES = Path(__file__).parents[1] / "tests/cases"
LOCAL = ["population_share", "price", "rent", "wage", "tfr", "ownership_rate"]


def scenarios() -> dict[str, natalis.Scenario]:
    """The reference cases, and some drawn at random near `us`."""
    names = ("us", "construction", "corners", "growth_price", "growth_quantity", "shrinking", "types", "paper")
    chosen = {f"`{name}`": natalis.load(CASES / f"{name}.toml") for name in names}
    return chosen | {f"random {seed}": draw(np.random.default_rng(seed), natalis.load("us")) for seed in range(4)}


def solve(scenario: natalis.Scenario, grid: dict[str, int] | str, start: natalis.Solution | None) -> natalis.Solution:
    hard = scenario.housing.tenure_sensitivity == np.inf
    return natalis.solve(scenario, grid=grid, start=start, tolerance=3e-4 if hard else 1e-6)


def cells(ratios: list[np.ndarray]) -> str:
    ratio = np.concatenate(ratios)
    return f"{(ratio >= 1).sum()}/{len(ratio)} | {np.median(ratio):.1f}"


def main() -> None:
    warnings.simplefilter("ignore", natalis.NatalisWarning)
    print("| Scenario | Covered, coarse | Median ratio | Covered, default | Median ratio |\n|---|---|---|---|---|")
    economy: dict[str, list[np.ndarray]] = {"coarse": [], "default": []}
    local: dict[str, list[np.ndarray]] = {"coarse": [], "default": []}
    for name, scenario in scenarios().items():
        solutions = {grid: solve(scenario, grid, None) for grid in economy}
        drifts = scenario.growth.trend != "price" and abs(solutions["default"].economy.trend_growth) > 0.005
        finest = {"wealth_points": 480, "steps_per_year": 16, "house_refinement": 8 if drifts else 2}
        fine = solve(scenario, finest, solutions["default"])
        for grid, solution in solutions.items():
            distance = (solution.economy - fine.economy).abs()
            economy[grid].append(
                (solution.grid_error / distance)[(distance > 1e-8) & ~distance.index.isin(OF_FAMILIES)].to_numpy()
            )
            distance = (solution.locations - fine.locations).abs()[LOCAL].to_numpy()
            local[grid].append(
                solution.location_grid_error[LOCAL].to_numpy()[distance > 1e-8] / distance[distance > 1e-8]
            )
        print(f"| {name} | {' | '.join(cells(each[-1:]) for each in economy.values())} |", flush=True)
    for name, ratios in (("**All**", economy), ("All, printed location figures", local)):
        print(f"| {name} | {' | '.join(map(cells, ratios.values()))} |")


if __name__ == "__main__":
    main()
