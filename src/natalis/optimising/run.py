"""`natalis.maximise`: from the user's request to an optimum."""

from __future__ import annotations

import os
import sys
import warnings
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from natalis.errors import InputError, NatalisWarning
from natalis.experiments.targeting import checked_range
from natalis.experiments.workers import ClusterError, pool
from natalis.household.memory import require_memory
from natalis.optimising import cautions
from natalis.optimising.objectives import make_objective
from natalis.optimising.result import Optimum
from natalis.optimising.search import Top, find_top
from natalis.optimising.sharpness import sharpness
from natalis.optimising.trials import Bounds, Trials
from natalis.scenario.fields import Number, argument
from natalis.scenario.files import GridSource, Source, as_scenario
from natalis.scenario.schema import Scenario
from natalis.solving.solve import attempt
from natalis.storage import files

_SHOWN = ("tfr", "population_growth", "ownership_rate", "entry_value", "policy_deficit", "safety_net")


def maximise(
    scenario: Scenario | Source,
    key: str | Mapping[str, tuple[float, float]],
    bounds: tuple[float, float] | None = None,
    *,
    figure: str = "entry_value",
    grid: GridSource | None = None,
    transition: Mapping[str, Any] | None = None,
    precision: float | None = None,
    out: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    client: Any = None,
    progress: bool | Callable[[str], None] = False,
) -> Optimum:
    """The values within the bounds that maximise a figure: by default, entrants' welfare.

    Give a dict of keys and their bounds, as in {"policy.child_benefit": (0, 0.05)}, or one key and then its bounds.
    The figure "living_welfare" is that of those alive when the change is made, and needs `transition`, a dict of the
    options of `natalis.transition` such as {"years": 150}. `precision` is the share of each range at which the search
    stops: 0.001, or 0.01 with a transition. `out`, `workers` and `client` are as for a sweep.
    """
    base = as_scenario(scenario, grid)
    ranges, objective = _ranges(base, key, bounds), make_objective(base, figure, transition)
    if isinstance(key, Mapping):  # with one key and its bounds this has always run, and gets a warning
        cautions.require_funding(objective, ranges)
    if precision is None:
        precision = 1e-3 if transition is None else 1e-2
    precision = argument("precision", precision, Number(least=1e-6, most=0.05))
    require_memory(base)
    folder = None if out is None else files.make_folder(out)
    say = progress if callable(progress) else partial(print, file=sys.stderr) if progress else lambda _: None

    try:
        with pool(workers, client) as runner:
            trials = Trials(objective, ranges, runner, folder, say)
            result = _describe(trials, find_top(trials, precision), precision)
    except ClusterError as error:
        if folder is None:
            raise
        raise ClusterError(f"{error} Finished trials are kept in {folder}, and the same call resumes.") from None
    if folder:
        result.save(folder)
    for message in result.warnings:
        warnings.warn(message, NatalisWarning, stacklevel=2)
    return result


def _ranges(scenario: Scenario, key: Any, bounds: Any) -> Bounds:
    if isinstance(key, str) and bounds is not None:
        return {key: checked_range(scenario, key, bounds)}
    if not isinstance(key, Mapping) or not key or bounds is not None:
        raise InputError(
            'Give keys with their bounds, as in {"policy.child_benefit": (0, 0.05)}, or one key and then its bounds.'
        )
    ranges = {name: checked_range(scenario, name, ends) for name, ends in key.items()}
    for name, ends in ranges.items():
        low, high = (scenario.replace({name: end}) for end in ends)
        if twins := [other for other in ranges if other != name and low[other] != high[other]]:
            raise InputError(f"{name} and {twins[0]} are the same key. Give it once.")
    return ranges


def _describe(trials: Trials, top: Top, precision: float) -> Optimum:
    objective, point = trials.objective, top.point
    solution, path = objective.in_full(trials.records[point])
    typical = solution or attempt(objective.base, grid_error=False)
    at_bound = np.minimum(point, np.subtract(1, point)) <= precision / 2
    sharp = sharpness(trials, point, at_bound, typical._figures.economy["trend_growth"])

    # One call turns every difference in the objective into a gain: the trials', and then those below the top's.
    values, base = np.array([trials.value(each) for each in trials.records]), trials.records[trials.origin]
    changes = np.r_[values, trials.value(point) - np.r_[0.0, sharp.error, sharp.fall]] - trials.value(trials.origin)
    gains = objective.gains(changes, base) if base["converged"] else changes
    gain, (gain_error, *losses) = gains[len(values)], gains[len(values)] - gains[len(values) + 1 :]

    keys = {
        key: {"value": trials.levels(point)[key], "grid_error": float(shift * (high - low)), "loss": float(loss)}
        | {"at_bound": bool(held), "base": objective.base[key], "low": low, "high": high}
        for (key, (low, high)), shift, loss, held in zip(
            trials.bounds.items(), sharp.shift, losses, at_bound, strict=True
        )
    }
    shown = [name for name in (objective.base.policy.balanced_by, *_SHOWN) if name]
    rows = [
        record["levels"]
        | {"stage": trials.stages[at], "converged": record["converged"], "objective": value, "gain": own}
        | {name: record["figures"][name] for name in shown if name in record.get("figures", ())}
        | {text: record.get(text, "") for text in ("warnings", "reason")}
        for (at, record), value, own in zip(trials.records.items(), values, gains, strict=False)
    ]
    found = [
        *cautions.about_money(trials, point, float(typical._totals.earnings.sum())),
        *cautions.about_tastes(objective, trials.bounds),
        *cautions.about_trials(trials, top),
        *cautions.about_sharpness(trials, point, sharp),
        *(path or typical).warnings,
    ]
    notes = objective.notes(base, trials.records[point]) + (path.summary()["notes"] if path else [])
    summary = {"figure": objective.figure, "objective": trials.value(point), "gain": float(gain)}
    summary |= {"gain_grid_error": float(gain_error), "keys": keys, "precision": precision, "settled": top.settled}
    summary |= {"warnings": found, "notes": notes}
    return Optimum(objective, summary, rows, solution, path)
