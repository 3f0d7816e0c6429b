"""Many solves over a grid of parameter values.

Each point starts from a fixed earlier one, so the order of work cannot affect a result: serial, distributed and resumed
sweeps agree. A finished point is a file named after its scenario, so a changed scenario never finds an old result.
"""

from __future__ import annotations

import os
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from hashlib import sha256
from itertools import product
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from natalis._version import SAME_RESULTS_SINCE
from natalis.equilibrium.identity import identity
from natalis.equilibrium.outcome import Start
from natalis.errors import InputError, NoEquilibriumError
from natalis.experiments.misreadings import warn_of_varying
from natalis.experiments.sweep import Sweep
from natalis.experiments.workers import ClusterError, LostWorkError, pool
from natalis.household.memory import require_memory
from natalis.scenario.fields import is_list
from natalis.scenario.files import GridSource, Source, as_scenario
from natalis.scenario.schema import Scenario
from natalis.solution.responses import measure
from natalis.solving.solve import attempt
from natalis.storage import files

Index = tuple[int, ...]
Record = dict[str, Any]

MOST_POINTS = 100_000
_POINT_FORMAT = 1


def sweep(
    scenario: Scenario | Source,
    vary: Mapping[str, Sequence[Any]],
    *,
    grid: GridSource | None = None,
    out: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    client: Any = None,
    progress: bool = False,
) -> Sweep:
    """Solve at every combination of the values in `vary`, as in {"housing.max_ltv": [0.7, 0.8, 0.9]}.

    With `out`, each point is saved as it finishes and the same call resumes. `workers` starts a local Dask cluster,
    and `client` uses a Dask Client or a scheduler's address. A point that fails is recorded with its reason.
    """
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    run = _Run(as_scenario(scenario, grid), vary, None if out is None else files.make_folder(out))
    warn_of_varying(run.scenario, vary)
    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    with Progress(*columns, console=Console(stderr=True), disable=not progress) as bar:
        task = bar.add_task("Solving", total=len(run.points))
        try:
            result = run.finish(workers, client, lambda: bar.advance(task))
        except ClusterError as error:
            raise run.stopped(error) from None
    if out is not None:
        result.save(out)
    return result


def solve_point(scenario: Scenario, start: Start | None) -> Record:
    try:
        solution = attempt(scenario, start)
    except (NoEquilibriumError, InputError) as error:
        return {"converged": False, "reason": str(error), "final": isinstance(error, NoEquilibriumError)}
    # It costs two passes, so only a point that starts a sweep measures it.
    cash = {} if start else {"cash_response": float(measure(solution._totals, ["cash"], "fast")[0])}
    return {
        "converged": True,
        **cash,
        "residual": solution.residual,
        "regime": solution.regime,
        "warnings": " ".join(solution.warnings),
        "figures": solution._figures.flat(),
        "grid_error": solution._grid_error.economy,
        "start": solution._equilibrium.as_start().to_dict(),
    }


def parent(index: Index) -> Index | None:
    """Clear the lowest set bit of the last non-zero place: half of all points start next door, and the tree is
    shallow.
    """
    for axis in reversed(range(len(index))):
        if index[axis]:
            return (*index[:axis], index[axis] & (index[axis] - 1), *index[axis + 1 :])
    return None


class _Run:
    def __init__(self, scenario: Scenario, vary: Mapping[str, Sequence[Any]], folder: Path | None) -> None:
        if not isinstance(vary, Mapping) or not vary:
            raise InputError('Nothing is varied. Give at least one key, as in {"housing.max_ltv": [0.7, 0.8]}.')
        self.scenario, self.folder = scenario, folder
        self.vary = {key: _values(scenario, key, values) for key, values in vary.items()}
        if (count := prod(map(len, self.vary.values()))) > MOST_POINTS:
            raise InputError(f"The sweep has {count:,} points. Keep it to {MOST_POINTS:,}.")
        require_memory(scenario)
        self.points: list[Index] = list(product(*(range(len(values)) for values in self.vary.values())))
        self.records: dict[Index, Record] = {}

    def finish(self, workers: int | None, client: Any, advance: Callable[[], None]) -> Sweep:
        children = defaultdict(list)
        for index in self.points:
            children[parent(index)].append(index)
        with pool(workers, client) as runner:

            def release(done: Index | None) -> None:
                for index in children[done]:
                    if (record := self._known(index)) is None:
                        runner.submit(index, solve_point, self._scenario(index), self._start(index))
                    else:
                        self.records[index] = record
                        advance()
                        release(index)

            release(None)
            for index, record in runner.results():
                lost = isinstance(record, LostWorkError)
                self._keep(index, {"converged": False, "reason": str(record), "final": False} if lost else record)
                advance()
                release(index)
        return self._result()

    def stopped(self, cause: ClusterError) -> ClusterError:
        """The error, with the points that were finished and where to find them."""
        if not (solved := sum(record["converged"] for record in self.records.values())):
            return cause
        where = f"{self.folder}, and the same call resumes" if self.folder else "this error's `sweep`"
        error = ClusterError(f"{cause} Solved points ({solved} of {len(self.points)}) are kept in {where}.")
        error.sweep = self._result()
        self._save_table()
        return error

    def _changes(self, index: Index) -> dict[str, Any]:
        return {key: values[place] for (key, values), place in zip(self.vary.items(), index, strict=True)}

    def _scenario(self, index: Index) -> Scenario:
        return self.scenario.replace(self._changes(index))

    def _name(self, index: Index) -> str:
        return sha256(f"{SAME_RESULTS_SINCE}\n{identity(self._scenario(index))}".encode()).hexdigest()[:24] + ".json"

    def _known(self, index: Index) -> Record | None:
        try:
            name = self._name(index)
        except InputError as error:
            return {"converged": False, "reason": str(error)}
        with suppress(OSError, ValueError, KeyError, TypeError):
            if self.folder:
                record = files.from_json((self.folder / "points" / name).read_text(encoding="utf-8"))
                return record if record["format_version"] == _POINT_FORMAT else None
        return None

    def _start(self, index: Index) -> Start | None:
        earlier = parent(index)
        while earlier is not None and not self.records[earlier]["converged"]:
            earlier = parent(earlier)
        return None if earlier is None else Start.from_dict(self._scenario(earlier), self.records[earlier]["start"])

    def _keep(self, index: Index, record: Record) -> None:
        self.records[index] = record
        if self.folder:
            if record.get("final", True):
                text = files.to_json({"format_version": _POINT_FORMAT, **record})
                files.write_together(files.make_folder(self.folder / "points"), {self._name(index): text})
            if len(self.records) < 200 or len(self.records) % 50 == 0:
                self._save_table()

    def _save_table(self) -> None:
        """The points are the record, so a sweep goes on while someone has sweep.csv open in Excel."""
        if self.folder:
            with suppress(InputError):
                self._result()._save_table(self.folder)

    def _result(self) -> Sweep:
        finished = [(self._changes(index), self.records[index]) for index in self.points if index in self.records]
        return Sweep(self.scenario, list(self.vary), finished)


def _values(scenario: Scenario, key: str, values: Any) -> list[Any]:
    scenario[key]
    if not (is_list(values) or isinstance(values, range)) or len(values) == 0:
        raise InputError(f"{key} is to vary over {values!r}. Give a list of values.")
    if key == f"policy.{scenario.policy.balanced_by}":
        raise InputError(f"{key} balances the budget, so it is an unknown and not a parameter. Vary another.")
    return [value.item() if isinstance(value, np.generic) else value for value in values]
