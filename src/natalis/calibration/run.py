"""`natalis.calibrate`: the stages of an estimation, its checkpoint, and the check of the result."""

from __future__ import annotations

import os
import re
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from natalis.calibration.estimation import Fit, Size, from_start, left_to_gain, minimise, stages
from natalis.calibration.evaluation import Solved, evaluate
from natalis.calibration.inversion import prepared
from natalis.calibration.moments import BrokenMomentError, Statistic, UndefinedMomentError
from natalis.calibration.result import Calibration
from natalis.calibration.targets import Targets, read_targets
from natalis.equilibrium.identity import identity
from natalis.equilibrium.ladder import regrid
from natalis.errors import InputError, NatalisWarning, NoEquilibriumError
from natalis.experiments.workers import LostWorkError, Pool, pool
from natalis.household.memory import require_memory
from natalis.scenario.fields import Number, argument
from natalis.scenario.files import GridSource, Source, as_scenario
from natalis.scenario.schema import Scenario
from natalis.solution.solution import Solution
from natalis.solving.solve import announced, attempt
from natalis.storage import files
from natalis.storage.checkpoint import Checkpoint

_SAME = 1e-5
_SAME_GAP = 2e-3  # in standard errors
_FIRST_DATA = ("population", "wage", "price", "tfr", "flows", "net_flows")
_TELLING = ("price", "wage", "entry_share", "interest_rate", "consumer_price", "relative_wage", "entry_mix")


def calibrate(
    scenario: Scenario | Source,
    targets: Source | Mapping[str, Any],
    *,
    grid: GridSource | None = None,
    out: str | os.PathLike[str] | None = None,
    starts: int = 1,
    seed: int = 0,
    workers: int | None = None,
    client: Any = None,
) -> Calibration:
    """Fit a scenario to a targets file, or to a dict of the same shape. With `out`, the same call resumes."""

    def warn(message: str) -> None:
        warnings.warn(message, NatalisWarning, stacklevel=4)

    result = run(as_scenario(scenario, grid), targets, out, starts, seed, workers, client, lambda _: None, warn)
    announced(result.solution)
    if out is not None:
        result.save(out)
    return result


def run(
    scenario: Scenario,
    source: Source | Mapping[str, Any],
    out: str | os.PathLike[str] | None,
    starts: int,
    seed: int,
    workers: int | None,
    client: Any,
    say: Callable[[str], None],
    warn: Callable[[str], None] | None = None,
) -> Calibration:
    targets = read_targets(source, scenario)
    notes = [caution for moment in targets.moments for caution in moment.cautions]
    for note in notes:  # now, and not only after a long estimation
        (warn or say)(note)
    starts, seed = (
        argument("starts", starts, Number(least=1, whole=True)),
        argument("seed", seed, Number(least=0, whole=True)),
    )
    require_memory(scenario)
    if targets.extrapolate and scenario.grid.steps_per_year % 2:
        raise InputError(
            f"extrapolate needs a grid that halves, and grid.steps_per_year = {scenario.grid.steps_per_year}. "
            "Make it even."
        )
    scenario = prepared(scenario, targets.observed)
    checkpoint = Checkpoint(
        None if out is None else files.make_folder(out), (_problem(scenario, targets), starts, seed)
    )
    theta, near = np.array([scenario[key] for key in targets.keys]), None
    found: dict[str, Any] = {}
    if targets.keys:
        with pool(workers, client) as runner:
            if not _still_holds(checkpoint.done, scenario, targets, runner):
                say("The checkpoint does not match these moments: starting afresh")
                checkpoint.done.clear()
            if starts > 1:
                theta, lost = _best_start(
                    scenario, targets, theta, starts, np.random.default_rng(seed), runner, checkpoint, say
                )
                notes += lost
            found, near = _estimate(scenario, targets, theta, runner, checkpoint, say)
        theta = np.array(found["theta"])

    say("Solving the calibrated economy")
    fit = Fit(scenario, targets, targets.extrapolate, near)
    moments, solved = fit.moments(theta), next(iter(fit.solved(theta).values()))
    solution, elsewhere = _confirm(
        evaluate(solved.start.scenario, targets, solved, 1e-9) if targets.inverts else solved, targets
    )
    notes += elsewhere
    if found and not found["settled"]:
        notes.append("The optimiser reached its limit of solves. Run it again from calibrated.toml.")
    if found.get("failures"):
        notes.append(
            f"{found['failures']} trial values on the last grid had no equilibrium, and were stepped back from."
        )
    if found.get("undefined"):
        notes.append(f"The optimiser stepped back from trial values at which a moment had none. {found['undefined']}")
    rows = {m.name: (m.value, m.error, model) for m, model in zip(targets.moments, moments.tolist(), strict=True)}
    jacobian = np.reshape(found.get("jacobian", []), (len(rows), len(theta)))
    return Calibration(
        solution, rows, dict(zip(targets.keys, targets.bounds.T, strict=True)), jacobian, targets.observed, notes
    )


def _problem(scenario: Scenario, targets: Targets) -> Any:
    def source(function: Any) -> Any:
        code = getattr(function, "__code__", None)
        if isinstance(function, Statistic):
            return repr(function)
        # Only a first sieve, without the addresses that differ between runs. `_still_holds` is the test.
        return code and (code.co_code, re.sub(r" at 0x\w+", "", repr(code.co_consts)), code.co_names)

    moments = [(m.name, m.value, m.error, source(m.function)) for m in targets.moments]
    data = vars(targets.observed) if targets.observed else {}
    # Stored checkpoints have no place for the later options, unless they are used.
    lists = {key: np.asarray(x).tolist() for key, x in data.items()}
    observed = [lists.pop(key) for key in _FIRST_DATA if key in lists]
    observed += [x if key == "ownership" else (key, x) for key, x in lists.items() if x is not None]
    observed += ["normalise"] * targets.normalise
    return identity(scenario), targets.keys, targets.bounds.tolist(), targets.extrapolate, moments, observed


def _stage_name(grid: Size) -> str:
    return f"{grid[0]} x {grid[1]}"


def _still_holds(done: dict[str, Any], scenario: Scenario, targets: Targets, runner: Pool) -> bool:
    """Whether a checkpoint's records are of these moments. Those that are to be done again are removed or reopened.

    Nothing short of calling a function tells whether it has changed, so it is called again at each stored point.
    Early checkpoints have no "gaps", keep lost starts as failed, and may have stopped short of the minimum.
    """
    grids = stages(scenario)
    by_name = {_stage_name(grid): grid for grid in grids}
    try:
        for name, record in list(done.items()):
            if isinstance(record, str):
                if "workers kept dying" in record or (targets.has_functions and "moment" in record):
                    del done[name]
                continue
            last = name == _stage_name(grids[-1])
            if not (targets.has_functions or (last and "loss" in record and "gaps" not in record)):
                continue
            if "gaps" not in record and "loss" not in record:
                del done[name]
                continue
            fit = Fit(regrid(scenario, *by_name.get(name, grids[0])), targets, targets.extrapolate and last)
            gaps = fit.gaps(theta := np.array(record["theta"], dtype=float))
            miss = gaps - record["gaps"] if "gaps" in record else np.linalg.norm(gaps) - np.sqrt(record["loss"])
            if not np.abs(miss).max() < _SAME_GAP:
                return False
            if last and "loss" in record:  # the standard errors rest on its slopes
                jacobian, widths = fit.jacobian(theta, runner), targets.bounds[1] - targets.bounds[0]
                moved, size = (np.linalg.norm(x * widths, axis=1) for x in (jacobian - record["jacobian"], jacobian))
                if not (moved <= 0.02 * size + _SAME_GAP).all():
                    return False
                if "gaps" not in record and left_to_gain(jacobian, gaps, theta, targets.bounds) > 1e-4:
                    done[name] = {"theta": record["theta"], "gaps": gaps.tolist()}
    except BrokenMomentError:
        raise
    except (NoEquilibriumError, KeyError, TypeError, ValueError):
        return False
    return True


def _best_start(
    scenario: Scenario,
    targets: Targets,
    theta: Any,
    starts: int,
    random: Any,
    runner: Pool,
    checkpoint: Checkpoint,
    say: Callable[[str], None],
) -> tuple[Any, list[str]]:
    """The scenario's own values and random ones within the bounds, each fitted on the coarsest grid."""
    rough, names = regrid(scenario, *stages(scenario)[0]), [f"start {number}" for number in range(starts)]
    for name, first in zip(names, [theta, *random.uniform(*targets.bounds, (starts - 1, len(theta)))], strict=True):
        if name not in checkpoint.done:
            runner.submit(name, from_start, rough, targets, first)

    def best() -> str | None:
        fitted = [name for name in names if isinstance(checkpoint.done.get(name), dict)]
        return min(fitted, key=lambda name: checkpoint.done[name]["loss"], default=None)

    lost = []
    for name, result in runner.results():
        if isinstance(result, LostWorkError):  # which says nothing of the start, so it is not kept
            lost.append(f"{name.capitalize()} was lost. {result} Run it again with fewer workers, to try that start.")
            say(lost[-1])
            continue
        checkpoint.done[name] = result
        if best() == name:  # whatever was fitted from another start is void
            checkpoint.done = {key: record for key, record in checkpoint.done.items() if key in names}
        checkpoint.keep(name, result)
        say(f"{name.capitalize()}: " + (f"loss {result['loss']:.4g}" if isinstance(result, dict) else result))
    if chosen := best():
        return np.array(checkpoint.done[chosen]["theta"]), lost
    if lost:
        raise InputError(f"None of {starts} starts was fitted. {lost[0]}")
    reasons = [checkpoint.done[name] for name in names]
    if own := [reason for reason in reasons if reason.startswith("The function of")]:
        raise InputError(f"None of {starts} starts could be fitted. {own[0]}")
    raise NoEquilibriumError(f"None of {starts} starts has an equilibrium. The first: {reasons[0]}")


def _estimate(
    scenario: Scenario, targets: Targets, theta: Any, runner: Pool, checkpoint: Checkpoint, say: Callable[[str], None]
) -> tuple[dict[str, Any], Solved | None]:
    near, grids = None, stages(scenario)
    for grid in grids:
        name = _stage_name(grid)
        record = checkpoint.done.get(name, {"theta": theta})
        if "loss" not in record:

            def accepted(x: Any, gaps: Any, name: str = name) -> None:
                checkpoint.keep(name, {"theta": x.tolist(), "gaps": gaps.tolist()})
                say(f"Fitting on the {name} grid: loss {gaps @ gaps:.5g}")

            fit = Fit(regrid(scenario, *grid), targets, targets.extrapolate and grid == grids[-1], near)
            try:
                record = minimise(fit, np.array(record["theta"]), runner, accepted)
            except (NoEquilibriumError, UndefinedMomentError) as error:
                if grid == grids[-1]:
                    raise type(error)(f"The estimation cannot start on the {name} grid. {error}") from error.__cause__
                continue  # a finer grid may have the equilibrium that this one lacks
            checkpoint.keep(name, record)
            near = fit.near[grid]
        theta = np.array(record["theta"])
    return record, near


def _confirm(solved: Solved, targets: Targets) -> tuple[Solution, list[str]]:
    """Solve the calibrated scenario from cold. If that leads elsewhere, write the intended equilibrium into it."""
    scenario, unknowns = (
        solved.start.scenario.replace({"start": dict.fromkeys(solved.start.scenario.to_dict()["start"])}),
        solved.start.unknowns,
    )
    try:
        solution = attempt(scenario)
        cold = solution._totals.prices
        apart = max(np.abs(getattr(cold, key) - own).max() for key, own in vars(unknowns).items() if key in _TELLING)
        if apart <= max(_SAME, 100 * solved.start.residual):
            return solution, []
        note = f"From cold this economy reaches another equilibrium, with prices or shares up to {apart:.2g} away."
    except NoEquilibriumError:
        note = "From a cold start the solver finds no equilibrium of this economy."
    start = {key: getattr(unknowns, key, None) for key in scenario.to_dict()["start"]}
    tolerance = max(1e-8, 2 * solved.start.residual * (solved.start.residual > 1e-7))
    scenario = scenario.replace({"start": start})
    try:
        solution = attempt(scenario, tolerance=tolerance)
    except NoEquilibriumError:
        solution = attempt(scenario, solved.start, tolerance=max(tolerance, 2 * solved.start.residual))
        return solution, [f"{note} The estimate lies at a jump of this grid. Run it again on a finer one."]
    return solution, [f"{note} The intended one is kept in the scenario's [start], from which every solve begins."]
