"""Times as ratios to a yardstick taken in the same run. Run it on an otherwise idle machine.

Y is the time of one LAPACK tridiagonal solve with as many unknowns as the problem has nodes times time steps.
"""

from __future__ import annotations

import subprocess
import sys
from collections.abc import Callable
from statistics import median
from time import perf_counter

import numpy as np
from scipy.linalg.lapack import dgtsv

import natalis
from natalis.household.space import StateSpace


def seconds(work: Callable[[], object]) -> float:
    start = perf_counter()
    work()
    return perf_counter() - start


def node_steps(scenario: natalis.Scenario) -> int:
    space = StateSpace(scenario)
    return space.steps * sum(int(np.prod(space.shape(year))) for year in range(len(space.ages)))


def yardstick(unknowns: int) -> float:
    """In place, on arrays already in memory, which is the shortest and so the strictest reading."""
    below, diagonal, above, known = (
        np.full(unknowns - cut, x) for cut, x in ((1, -1.0), (0, 4.0), (1, -1.0), (0, 1.0))
    )
    return seconds(lambda: dgtsv(below, diagonal, above, known, True, True, True, True))


def peak_megabytes(program: str) -> float:
    """Of a fresh process. Unlike ru_maxrss, VmHWM does not inherit the parent's peak."""
    report = "; print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    done = subprocess.run([sys.executable, "-c", program + report], capture_output=True, text=True, check=True)
    return int(done.stdout.split()[-1]) * 1024 / 1e6


def main() -> None:
    us = natalis.load("us")
    natalis.solve(us)
    ratios = [seconds(lambda: natalis.solve(us)) / yardstick(node_steps(us)) for _ in range(7)]
    print(f"Cold-start equilibrium, us: {median(ratios):.1f} Y")
    program = "import natalis; natalis.solve('us')"
    print(f"Peak memory, us: {peak_megabytes(program):.0f} MB")


if __name__ == "__main__":
    main()
