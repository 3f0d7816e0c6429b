"""Where the difference between two equilibria comes from."""

from __future__ import annotations

from itertools import combinations
from math import comb
from typing import Any

import numpy as np

from natalis.equilibrium.outcome import Equilibrium
from natalis.equilibrium.system import System
from natalis.experiments.fixed_fertility import same_states
from natalis.household.backends import Backend
from natalis.household.ledger import MASS
from natalis.household.space import Array
from natalis.markets.aggregates import Aggregates
from natalis.markets.closure import declared
from natalis.solution.figures import Figures, figures


def tfr_decomposition(base: Aggregates, other: Aggregates, before: Figures, after: Figures) -> dict[str, float]:
    def shares(totals: Aggregates) -> Array:
        fertile = totals.cells[totals.model.fertile, MASS].sum(axis=(0, 2, 3))
        return fertile / max(fertile.sum(), 1e-300)

    old, new = (np.array([place["tfr"] for place in each.locations.values()]) for each in (before, after))
    share, shift = shares(base), shares(other) - shares(base)
    parts = {"within": share @ (new - old), "composition": old @ shift, "covariance": (new - old) @ shift}
    parts["remainder"] = after.economy["tfr"] - before.economy["tfr"] - sum(parts.values())
    return {name: float(part) for name, part in parts.items()}


def _counterparts(base: Equilibrium, other: Equilibrium) -> dict[str, Any]:
    kinds = declared(other.scenario).items()
    return {name: kind.counterpart(base.totals.prices, base.scenario, other.scenario) for name, kind in kinds}


def channel_notes(base: Equilibrium, other: Equilibrium, effects: dict[str, dict[str, float]]) -> list[str]:
    old, notes = _counterparts(base, other), []
    if alone := [name for name in declared(base.scenario) | old if old.get(name) is None]:
        notes.append(
            f"The two economies do not share the unknowns {', '.join(alone)}. What those do is part of the direct "
            "effect, and of no channel."
        )
    if np.isnan(list(effects["tfr"].values())).any():
        notes.append("Some channels are missing, as households' problem has no meaning at a mix of the two economies.")
    return notes


def channels(
    base: Equilibrium, other: Equilibrium, before: dict[str, float], backend: Backend
) -> dict[str, dict[str, float]]:
    """The direct effect on each figure in `before`, and each channel's effect averaged over every order of adding them.

    The direct effect is the other scenario at the base's unknowns. The parts sum to the change.
    """
    new, kinds = vars(other.unknowns), declared(other.scenario)
    old = _counterparts(base, other)
    groups = list(dict.fromkeys(kind.channel for kind in kinds.values() if kind.channel))
    system = System(other.scenario, other.regime, new, backend)

    def outcome(moved: tuple[str, ...]) -> Array:
        # Each end keeps its own ties, so that their jumps pass for no effect.
        same = base.totals.model.ties * (not moved and same_states(base.scenario, other.scenario))
        system.split(other.totals.model.ties if len(moved) == len(groups) else same)
        kept = [name for name, kind in kinds.items() if kind.channel and kind.channel not in moved]
        system.settled |= new | {name: old[name] for name in kept if old[name] is not None}
        point = system(np.zeros(0))
        if point.totals is None or point.entry_value is None:
            return np.full(len(before), np.nan)
        economy = figures(point.totals, point.entry_value, other.regime).economy
        return np.array([economy[key] for key in before])

    sets = {moved: outcome(moved) for size in range(len(groups) + 1) for moved in combinations(groups, size)}
    effects = {"direct": sets[()] - list(before.values())}
    for group in groups:
        gains = [
            (sets[moved] - sets[tuple(each for each in moved if each != group)]) / comb(len(groups) - 1, len(moved) - 1)
            for moved in sets
            if group in moved
        ]
        effects[group] = np.sum(gains, axis=0) / len(groups)
    return {key: {group: float(effect[place]) for group, effect in effects.items()} for place, key in enumerate(before)}
