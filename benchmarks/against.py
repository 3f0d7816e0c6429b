"""This checkout's times over another's, taken in turns. Usage: against.py OTHER_CHECKOUT [ROUNDS]"""

from __future__ import annotations

import os
import subprocess
import sys
from pathlib import Path
from statistics import median, quantiles

# Each checkout is timed by its own speed.py, in a process that waits for the name of the next job.
SERVER = """
import sys, natalis, speed
jobs = {"One pass": speed.one_pass(speed.US), "Cold solve": speed.timer(lambda: natalis.solve(speed.US))}
for line in sys.stdin:
    print(min(jobs[line.strip()]() for _ in range(3)), flush=True)
"""


def server(checkout: Path) -> subprocess.Popen[str]:
    env = os.environ | {"PYTHONPATH": os.pathsep.join(str(checkout / part) for part in ("src", "benchmarks"))}
    command = [sys.executable, "-W", "ignore", "-c", SERVER]
    return subprocess.Popen(command, env=env, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)


def seconds(process: subprocess.Popen[str], job: str) -> float:
    assert process.stdin and process.stdout
    print(job, file=process.stdin, flush=True)
    return float(process.stdout.readline())


def main(other: str, rounds: str = "15") -> None:
    with server(Path(__file__).parents[1]) as ours, server(Path(other)) as theirs:
        for job in ("One pass", "Cold solve"):
            ratios = [seconds(ours, job) / seconds(theirs, job) for _ in range(int(rounds) + 1)][1:]
            low, _, high = quantiles(ratios)
            print(f"{job} of `us`: {median(ratios):.3f}× (quartiles {low:.3f} and {high:.3f})")


if __name__ == "__main__":
    main(*sys.argv[1:])
