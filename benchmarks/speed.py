"""Times as ratios taken in one run. Prints a Markdown table. Run it on an idle machine, under Linux.

Y is the time of one LAPACK tridiagonal solve with as many unknowns as the problem has nodes times time steps.
Usage: speed.py [core] [avx2] [mechanisms] [scale] [districts] [process] [estimation] [path] [provinces] [large]
By default it runs all.
"""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from statistics import median
from time import perf_counter

import numba
import numpy as np
from scipy.linalg.lapack import dgtsv

import natalis
from natalis.calibration.moments import Statistic
from natalis.equilibrium.system import System
from natalis.household.engines import make_backend
from natalis.household.space import StateSpace
from natalis.markets.guess import cold_guess
from natalis.scenario.files import as_scenario

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from economies import korean_districts, korean_provinces, us_metros

Timer = Callable[[], float]
Rows = Iterator[tuple[str, str]]
US = natalis.load("us")


def timer(work: Callable[[], object]) -> Timer:
    def seconds() -> float:
        start = perf_counter()
        work()
        return perf_counter() - start

    return seconds


def ratio(above: Timer, below: Timer, repeats: int = 7) -> float:
    return median(above() / below() for _ in range(repeats))


def node_steps(scenario: natalis.Scenario) -> int:
    space = StateSpace(scenario)
    return space.steps * sum(int(np.prod(shape)) for shape in space.shapes)


def yardstick(scenario: natalis.Scenario) -> Timer:
    """In place, on arrays already in memory, which is the shortest and so the strictest reading."""

    def seconds() -> float:
        size = node_steps(scenario)
        system = [np.full(size - cut, x) for cut, x in ((1, -1.0), (0, 4.0), (1, -1.0), (0, 1.0))]
        return timer(lambda: dgtsv(*system, True, True, True, True))()

    return seconds


def one_pass(scenario: natalis.Scenario, backend: str = "fast") -> Timer:
    """HJB, jumps, KFE and aggregates, with house drift on."""
    system = System(scenario.replace({"growth.population_growth": -0.002}), "isoelastic", {}, make_backend(backend))
    x = system.encode(cold_guess(system.model))
    if backend == "fast":
        system(x)
    return timer(lambda: system(x))


def on_threads(threads: int, inner: Timer) -> Timer:
    def seconds() -> float:
        numba.set_num_threads(threads)
        try:
            return inner()
        finally:
            numba.set_num_threads(numba.config.NUMBA_NUM_THREADS)

    return seconds


def peak_megabytes(program: str, *arguments: str) -> float:
    """Of a fresh process. Unlike ru_maxrss, VmHWM does not inherit the parent's peak."""
    report = "; print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    command = [sys.executable, "-W", "ignore", "-c", program + report, *arguments]
    return int(subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()[-1]) * 1024 / 1e6


def core() -> Rows:
    base, y, usual = natalis.solve(US), yardstick(US), one_pass(US)
    yield "One pass, `us`", f"{ratio(usual, y, 15):.2f} Y"
    yield "Cold-start equilibrium, grid error included", f"{ratio(timer(lambda: natalis.solve(US)), y):.1f} Y"
    keys = ("housing.max_ltv", "preferences.housing_weight", "income.interest_rate", "locations.centre.productivity")
    moved = [US.replace({key: 1.01 * US[key]}) for key in keys]
    warm = [ratio(timer(lambda each=each: natalis.solve(each, start=base)), y, 3) for each in moved]
    yield "Equilibrium from a neighbour, four parameters in turn", f"{median(warm):.1f} Y (worst {max(warm):.1f})"
    curved = one_pass(US.replace({"preferences.risk_aversion": 1.5}))
    yield "One pass at σ = 1.5, against σ = 2", f"{ratio(curved, usual):.1f}×"
    families = natalis.load("us_families")
    dearer = ratio(one_pass(families), usual, 15) * node_steps(US) / node_steps(families)
    yield "One pass of `us_families` against `us`, per node-step", f"{dearer:.2f}×"
    cold = ratio(timer(lambda: natalis.solve(families)), yardstick(families), 3)
    yield "Cold-start equilibrium, `us_families`", f"{cold:.1f} Y"
    yield "Two threads against one", f"{ratio(on_threads(1, usual), on_threads(2, usual), 15):.2f}× faster"


def in_a_fresh_process(program: str, **environment: str) -> str:
    start = f"import sys; sys.path.append({str(Path(__file__).parent)!r}); from speed import *"
    command = [sys.executable, "-W", "ignore", "-c", f"{start}; {program}"]
    return subprocess.run(command, capture_output=True, text=True, check=True, env=os.environ | environment).stdout


def avx2() -> Rows:
    program = "natalis.solve(US); print(ratio(timer(lambda: natalis.solve(US)), yardstick(US)))"
    cold = in_a_fresh_process(program, NUMBA_CPU_NAME="haswell", NUMBA_CPU_FEATURES="+avx,+avx2,+fma")
    yield "Cold-start equilibrium, `us`, with AVX2 only", f"{float(cold):.1f} Y"


def districts() -> Rows:
    setup = "own = as_scenario(korean_districts(), {'wealth_points': 30, 'steps_per_year': 1})"
    peak = "open('/proc/self/status').read().split('VmHWM:')[1].split()[0]"
    program = f"{setup}; print(timer(lambda: natalis.solve(own))(), {peak})"
    seconds, kilobytes = map(float, in_a_fresh_process(program).split())
    y = yardstick(as_scenario(korean_districts(), {"wealth_points": 30, "steps_per_year": 1}))()
    yield (
        "Cold-start equilibrium, 229 locations, 30 points and 1 step",
        f"{seconds / y:.0f} Y, in {kilobytes * 1.024e-6:.1f} GB",
    )


def mechanisms() -> Rows:
    """`together` has everything on but capital, and `small` is the same economy with everything off."""
    cases = Path(__file__).parents[1] / "tests/cases/extensions"
    together, small = (as_scenario(cases / f"{name}.toml", "default") for name in ("together", "small"))
    on = one_pass(together)
    dearer = [ratio(on, one_pass(off), 21) * node_steps(off) / node_steps(together) for off in (small, US)]
    yield "One pass of `together` against `small` and `us`, per node-step", "{:.2f}×, {:.2f}×".format(*dearer)
    history = natalis.solve(together)._equilibrium.history
    own = sum(done[:2] == (together.grid.wealth_points, together.grid.steps_per_year) for done in history)
    cold = ratio(timer(lambda: natalis.solve(together)), yardstick(together), 3)
    yield "Cold-start equilibrium, `together`", f"{cold:.1f} Y, with {own} passes on its own grid"


def scale() -> Rows:
    def megabytes(scenario: natalis.Scenario) -> float:
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "s.toml").write_text(scenario.to_toml(), encoding="utf-8")
            program = f"import sys; sys.path.append({str(Path(__file__).parent)!r}); import speed, natalis"
            return peak_megabytes(f"{program}; speed.one_pass(natalis.load(sys.argv[1]))", f"{folder}/s.toml")

    idle = megabytes(US.replace({"grid": {"wealth_points": 3, "steps_per_year": 1}}))
    usual, memory = one_pass(US), megabytes(US) - idle
    larger = {"10× the wealth points": US.replace({"grid.wealth_points": 1200})}
    for name, scenario in (larger | {"17 locations": korean_provinces(), "50 locations": us_metros()}).items():
        size = node_steps(scenario) / node_steps(US)
        time, space = ratio(one_pass(scenario), usual, 5) / size, (megabytes(scenario) - idle) / memory / size
        yield f"Time and memory per node-step against `us`, {name}", f"{time:.2f}×, {space:.2f}×"
    for name, scenario, grid in (("17", korean_provinces(), "default"), ("50", us_metros(), "coarse")):
        y = yardstick(as_scenario(scenario, grid))
        cold = ratio(timer(lambda scenario=scenario, grid=grid: natalis.solve(scenario, grid=grid)), y, 1)
        yield f"Cold-start equilibrium, {name} locations, {grid} grid", f"{cold:.1f} Y"


def process() -> Rows:
    with tempfile.TemporaryDirectory() as folder:
        arguments = ["solve", "us", "--no-report", "--quiet", "--out", folder]
        command = [sys.executable, "-c", "from natalis.cli import app; app()", *arguments]
        whole = timer(lambda: subprocess.run(command, check=True))
        yield "`natalis solve us --no-report`, whole process", f"{ratio(whole, yardstick(US), 5):.1f} Y"
        reported = timer(lambda: subprocess.run([part for part in command if part != "--no-report"], check=True))
        yield "The same with the report", f"{ratio(reported, yardstick(US), 3):.0f} Y"
        solving = peak_megabytes("import natalis; natalis.solve('us')")
        saving = peak_megabytes("from natalis.cli import app; app(standalone_mode=False)", *arguments)
        yield "Peak memory, `us`: `natalis.solve`, and that command", f"{solving:.0f} MB, {saving:.0f} MB"
        fresh = os.environ | {"NUMBA_CACHE_DIR": f"{folder}/cache"}
        first = timer(lambda: subprocess.run(command, check=True, env=fresh, capture_output=True))
        yield "Compiling, on the first run", f"{(first() - whole()) / yardstick(US)():.0f} Y"


def estimation() -> Rows:
    """The 12 values of `us` that were solved for, from 20% off, on moments that the model made."""
    keys = ["preferences.housing_weight", "housing.owner_premium", "mobility.moving_wedge", "locations.centre.amenity"]
    keys += [f"fertility.parity_value.{n}" for n in range(3)] + [
        f"fertility.age_value.{a}" for a in (18, 22, 32, 37, 44)
    ]
    specs = [{"mean": "parity_share", "parity": n} for n in range(3)]
    specs += [
        {"mean": "first_birth_share", "ages": [a, b]} for a, b in ((18, 19), (20, 24), (25, 29), (35, 39), (40, 44))
    ]
    specs += [{"mean": "ownership_rate", "ages": [30, 55]}, {"mean": "migration_rate", "ages": [22, 45]}]
    specs += [{"figure": "mean_house_size"}, {"figure": "population_share[centre]"}]
    truth = natalis.solve(US)
    values = [Statistic("", spec, US)(truth) for spec in specs]
    moments = {
        str(n): spec | {"value": x, "error": 0.02 * x} for n, (spec, x) in enumerate(zip(specs, values, strict=True))
    }
    targets = {"parameters": {key: sorted([0.5 * US[key], 1.5 * US[key]]) for key in keys}, "moments": moments}
    start, found = US.replace({key: US[key] * (1.2, 0.8)[n % 2] for n, key in enumerate(keys)}), []
    work = timer(lambda: found.append(natalis.calibrate(start, targets).scenario))()
    solves = work / median(timer(lambda: natalis.solve(US))() for _ in range(5))
    miss = max(abs(found[0][key] / US[key] - 1) for key in keys)
    yield "Re-estimating 12 values of `us` from 20% off", f"{solves:.0f} cold solves, to a relative {miss:.0e}"


def path() -> Rows:
    """A baby bust in `us`, over 200 years on the coarse grid."""
    for supply in ("isoelastic", "construction"):
        base = US.replace({"housing.supply": supply})
        other = base.replace({"fertility.parity_value": [-6.8, 5.5, 14.6]})
        times = [
            timer(partial(natalis.transition, base, other, 200, grid="coarse", grid_error=wanted))()
            / median(yardstick(US)() for _ in range(5))
            for wanted in (False, True)
        ]
        yield (
            f"A 200-year path of `us`, coarse grid, {supply}; with its grid error",
            "{:.0f} Y; {:.0f} Y".format(*times),
        )


def provinces() -> Rows:
    """Ten years of lower norms in `korea_families`, followed for 100 years. The time includes the balanced path."""
    korea = natalis.load("korea_families").replace({"grid": {"wealth_points": 30, "steps_per_year": 1}})
    other = korea.replace({"fertility.parity_norm": [norm - 0.3 for norm in korea["fertility.parity_norm"]]})
    run = one_pass(korea)
    passes = median(run() for _ in range(5))
    with tempfile.TemporaryDirectory() as folder:
        ends = [Path(folder, f"{name}.toml") for name in ("base", "other")]
        for file, scenario in zip(ends, (korea, other), strict=True):
            file.write_text(scenario.to_toml(), encoding="utf-8")
        program = "import sys, natalis; natalis.transition(*sys.argv[1:], 100, duration=10, grid_error=False)"
        start = perf_counter()
        peak, seconds = peak_megabytes(program, *map(str, ends)), perf_counter() - start
    cohorts = 100 + korea.life.max_age - korea.life.entry_age - 1
    result = f"{seconds / passes / cohorts:.1f} passes a cohort, in {peak / 1000:.1f} GB"
    yield "A 100-year path of `korea_families`, 30 points and 1 step", result


def large() -> Rows:
    yield "One pass, `sparse` against `fast`", f"{ratio(one_pass(US, 'sparse'), one_pass(US), 1):.0f}×"
    with tempfile.TemporaryDirectory() as folder:
        grid = ["--set", "grid.wealth_points=960", "--set", "grid.steps_per_year=32", "--no-report", "--out", folder]
        peak = peak_megabytes("from natalis.cli import app; app(standalone_mode=False)", "solve", "us", *grid)
        yield "Peak memory, solving and saving `us` on (960, 32)", f"{peak / 1000:.1f} GB"


def main(*names: str) -> None:
    warnings.simplefilter("ignore", natalis.NatalisWarning)
    print(f"Y for `us` is {yardstick(US)():.3f} s.\n\n| Measure | Result |\n|---|---|")
    for part in (core, avx2, mechanisms, scale, districts, process, estimation, path, provinces, large):
        for measure, result in part() if not names or part.__name__ in names else ():
            print(f"| {measure} | {result} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
