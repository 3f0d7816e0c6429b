"""How many random scenarios near `us` converge from a cold start. Usage: robustness.py [COUNT] [GRID]"""

from __future__ import annotations

import sys
import warnings

import numpy as np

import natalis
from natalis.scenario.keys import leaves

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


def main(count: str = "200", grid: str = "default") -> None:
    warnings.simplefilter("ignore", natalis.NatalisWarning)
    converged = 0
    for seed in range(int(count)):
        try:
            converged += natalis.solve(draw(np.random.default_rng(seed), natalis.load("us")), grid=grid).converged
        except natalis.NoEquilibriumError as error:
            print(f"seed {seed}: {error}", flush=True)
    print(f"{converged} of {count} converged on the {grid} grid")


if __name__ == "__main__":
    main(*sys.argv[1:])
