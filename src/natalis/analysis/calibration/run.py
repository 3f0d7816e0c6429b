"""`natalis.calibrate`: the stages of an estimation, its checkpoint, and the check of the result."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from natalis.analysis.calibration.estimation import Fit, from_start, minimise, stages
from natalis.analysis.calibration.evaluation import Solved, evaluate, first_wedges
from natalis.analysis.calibration.targets import Targets, read_targets
from natalis.analysis.checkpoint import Checkpoint
from natalis.analysis.solving import announced, attempt
from natalis.analysis.workers import Pool, pool
from natalis.equilibrium.ladder import regrid
from natalis.errors import InputError, NoEquilibriumError
from natalis.household.memory import require_memory
from natalis.results import files
from natalis.results.calibration import Calibration
from natalis.results.solution import Solution
from natalis.scenario.fields import Number, argument
from natalis.scenario.files import GridSource, Source, as_scenario
from natalis.scenario.schema import Scenario

_SAME = 1e-5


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
    result = run(as_scenario(scenario, grid), targets, out, starts, seed, workers, client, lambda _: None)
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
) -> Calibration:
    targets = read_targets(source, scenario)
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
    scenario = first_wedges(scenario, targets)
    checkpoint = Checkpoint(
        None if out is None else files.make_folder(out), (_problem(scenario, targets), starts, seed)
    )
    theta, near = np.array([scenario[key] for key in targets.keys]), None
    found: dict[str, Any] = {}
    if targets.keys:
        with pool(workers, client) as runner:
            if starts > 1:
                theta = _best_start(
                    scenario, targets, theta, starts, np.random.default_rng(seed), runner, checkpoint, say
                )
            found, near = _estimate(scenario, targets, theta, runner, checkpoint, say)
        theta = np.array(found["theta"])

    say("Solving the calibrated economy")
    fit = Fit(scenario, targets, targets.extrapolate, near)
    moments, solved = fit.moments(theta), next(iter(fit.solved(theta).values()))
    solution, notes = _confirm(
        evaluate(solved.start.scenario, targets, solved, 1e-9) if targets.observed else solved, targets
    )
    if found and not found["settled"]:
        notes.append("The optimiser reached its limit of solves. Run it again from calibrated.toml.")
    if found.get("failures"):
        notes.append(
            f"{found['failures']} trial values on the last grid had no equilibrium, and were stepped back from."
        )
    rows = {m.name: (m.value, m.error, model) for m, model in zip(targets.moments, moments.tolist(), strict=True)}
    jacobian = np.reshape(found.get("jacobian", []), (len(rows), len(theta)))
    return Calibration(
        solution, rows, dict(zip(targets.keys, targets.bounds.T, strict=True)), jacobian, targets.observed, notes
    )


def _problem(scenario: Scenario, targets: Targets) -> Any:
    def identity(function: Any) -> Any:
        code = getattr(function, "__code__", None)
        return repr(function) if code is None else (code.co_code, repr(code.co_consts), code.co_names)

    moments = [(m.name, m.value, m.error, identity(m.function)) for m in targets.moments]
    observed = [np.asarray(each).tolist() for each in vars(targets.observed).values()] if targets.observed else []
    return scenario.to_toml(), targets.keys, targets.bounds.tolist(), targets.extrapolate, moments, observed


def _best_start(
    scenario: Scenario,
    targets: Targets,
    theta: Any,
    starts: int,
    random: Any,
    runner: Pool,
    checkpoint: Checkpoint,
    say: Callable[[str], None],
) -> Any:
    """The scenario's own values and random ones within the bounds, each fitted on the coarsest grid."""
    rough, names = regrid(scenario, *stages(scenario)[0]), [f"start {number}" for number in range(starts)]
    for name, first in zip(names, [theta, *random.uniform(*targets.bounds, (starts - 1, len(theta)))], strict=True):
        if name not in checkpoint.done:
            runner.submit(name, from_start, rough, targets, first)
    for name, result in runner.results():
        checkpoint.keep(name, result if isinstance(result, dict) else str(result))
        say(f"{name.capitalize()}: " + (f"loss {result['loss']:.4g}" if isinstance(result, dict) else "no equilibrium"))
    fitted = [checkpoint.done[name] for name in names if isinstance(checkpoint.done[name], dict)]
    if not fitted:
        raise NoEquilibriumError(f"None of {starts} starts has an equilibrium. The first: {checkpoint.done[names[0]]}")
    return np.array(min(fitted, key=lambda result: result["loss"])["theta"])


def _estimate(
    scenario: Scenario, targets: Targets, theta: Any, runner: Pool, checkpoint: Checkpoint, say: Callable[[str], None]
) -> tuple[dict[str, Any], Solved | None]:
    near, grids = None, stages(scenario)
    for grid in grids:
        name = f"{grid[0]} x {grid[1]}"
        record = checkpoint.done.get(name, {"theta": theta})
        if "loss" not in record:

            def accepted(x: Any, loss: float, name: str = name) -> None:
                checkpoint.keep(name, {"theta": x.tolist()})
                say(f"Fitting on the {name} grid: loss {loss:.5g}")

            fit = Fit(regrid(scenario, *grid), targets, targets.extrapolate and grid == grids[-1], near)
            try:
                record = minimise(fit, np.array(record["theta"]), runner, accepted)
            except NoEquilibriumError as error:
                if grid == grids[-1]:
                    raise NoEquilibriumError(f"The estimation cannot start on the {name} grid. {error}") from None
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
        cold = solution._totals.unknowns
        apart = max(
            np.abs(getattr(cold, key) - getattr(unknowns, key)).max() for key in ("price", "wage", "entry_share")
        )
        if apart <= max(_SAME, 100 * solved.start.residual):
            return solution, []
        note = f"From cold this economy reaches another equilibrium, with prices or shares up to {apart:.2g} away."
    except NoEquilibriumError:
        note = "From a cold start the solver finds no equilibrium of this economy."
    start = {key: getattr(unknowns, key) for key in scenario.to_dict()["start"]}
    tolerance = max(1e-8, 2 * solved.start.residual * (solved.start.residual > 1e-7))
    solution = attempt(scenario.replace({"start": start}), tolerance=tolerance)
    return solution, [f"{note} The intended one is kept in the scenario's [start], from which every solve begins."]
