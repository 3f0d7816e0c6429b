"""How many random scenarios near `us` converge from cold. Usage: robustness.py [COUNT] [GRID] [mechanisms]"""

from __future__ import annotations

import sys
import warnings
from pathlib import Path

import numpy as np

import natalis
from natalis.scenario.keys import leaves

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from economies import with_random_mechanisms

TESTS = Path(__file__).parents[1] / "tests"
# Not free to move: shares that must sum to 1.
FIXED = ("grid.", "income.transition", "income.entry_types")


def draw(random: np.random.Generator, base: natalis.Scenario) -> natalis.Scenario:
    """Every real parameter times its own factor from 0.7 to 1.3. Invalid draws are drawn again."""
    real = {key: x for key, x in leaves(base.to_dict()).items() if isinstance(x, float) and not key.startswith(FIXED)}
    while True:
        try:
            return base.replace({key: x * random.uniform(0.7, 1.3) for key, x in real.items()})
        except natalis.InputError:
            continue


def draw_with_mechanisms(random: np.random.Generator) -> natalis.Scenario:
    """Half have births in sequence. Children's values count from about the entrants' own, as the manual advises."""
    births = natalis.load(TESTS / "cases/extensions/together.toml").to_dict()["fertility"]
    plain = draw(random, natalis.load("us").replace({"fertility": births} if random.random() < 0.5 else {}))
    scenario = with_random_mechanisms(plain, random)
    if not hasattr(scenario, "education"):
        return scenario
    held = {
        "price": 0.6,
        "wage": 1.0,
        "pension": 0.35,
        "entry_share": 0.5,
        "entry_wealth": 0.4,
        "population_growth": 0.0,
    }
    value = natalis.solve_partial(plain, grid={"wealth_points": 24, "steps_per_year": 1}, **held).economy.entry_value
    return scenario.replace({"education.reference_value": value * random.uniform(0.9, 1.2)})


def is_false(solution: natalis.Solution) -> bool:
    """Whether accounts that the solver does not use fail to add up."""
    exact = solution.diagnostics.query("0 < threshold <= 1e-6")
    sides = solution.resources.groupby("side").over_output.sum()
    return not (exact.passed.all() and abs(sides.source - sides.use) < 1e-9)


def main(count: str = "200", grid: str = "default", mechanisms: str = "") -> None:
    warnings.simplefilter("ignore", natalis.NatalisWarning)
    converged = false = 0
    for seed in range(int(count)):
        random = np.random.default_rng(seed)
        try:
            solution = natalis.solve(
                draw_with_mechanisms(random) if mechanisms else draw(random, natalis.load("us")), grid=grid
            )
        except natalis.NoEquilibriumError as error:
            print(f"seed {seed}: {error}", flush=True)
        else:
            converged, false = converged + solution.converged, false + is_false(solution)
    print(f"{converged} of {count} converged on the {grid} grid, {false} of them falsely")


if __name__ == "__main__":
    main(*sys.argv[1:])
