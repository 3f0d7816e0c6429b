"""The arrays over all states, and the operators of any age rebuilt from them.

The solver keeps sums only. These come from one more pass, when they are first asked for.
"""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from natalis.errors import NatalisWarning
from natalis.household.backends import Backend, Flow
from natalis.household.lifecycle import Life
from natalis.household.model import Model
from natalis.household.space import Array
from natalis.household.stages import blank_ledger, shock_stages
from natalis.household.stages.base import Stage
from natalis.household.ties import SplitFlow, flow_of
from natalis.household.year import Conditions, Year
from natalis.markets.aggregates import Aggregates

_SAME = 1e-7


@dataclass(frozen=True)
class States:
    """For each age, an array with the axes (location, column, house, wealth)."""

    value: list[Array]  # just after the age's choices
    consumption: list[Array]  # in the year's first step
    rented: list[Array]  # likewise
    density: list[Array]  # the share of all households, summed over the year's steps


def group_axes(model: Model) -> dict[str, int]:
    """The axes, with their sizes, that users see in place of a group."""
    return ({"skill": model.space.skills} if model.skills.names else {}) | {"type": model.space.types}


def record_states(totals: Aggregates, backend: Backend) -> States:
    backend.release()
    recorder = _Recorder(totals, backend)
    stocks = Life.at(totals.model, totals.prices, backend, observer=recorder).from_entry().stocks
    if (miss := np.abs(stocks - totals.ledger.stocks).max()) > _SAME * np.abs(stocks).max():
        message = (
            f"The arrays over states were rebuilt, and their sums are up to {miss:.1e} from this solution's. It may "
            "have been saved by another version of natalis, or with other mechanisms. Solve its scenario again."
        )
        warnings.warn(message, NatalisWarning, stacklevel=2)
    return recorder.states


class _Recorder:
    def __init__(self, totals: Aggregates, backend: Backend) -> None:
        self.backend, self.weights = backend, totals.weights.step / totals.weights.total
        self.states = States(*([np.zeros(0)] * len(self.weights) for _ in range(4)))
        self._sum = np.zeros(0)

    def after_choices(self, year: Year, value: Array, flow: Flow) -> None:
        columns, states = len(year.columns.parity), self.states
        states.value[year.index] = self.backend.unpack(value, columns)
        policy = year.policy(self.backend.unpack(flow.drifts[0], columns))
        states.consumption[year.index], states.rented[year.index] = policy.consumption, policy.rented

    def after_step(self, year: Year, step: int, mass: Array) -> None:
        weighted = self.weights[year.index, step] * mass
        self._sum = weighted if step == 0 else self._sum + weighted
        if step == year.space.steps - 1:
            self.states.density[year.index] = self.backend.unpack(self._sum, len(year.columns.parity))


class Replay:
    """One year at a time, from the stored values."""

    def __init__(self, totals: Aggregates, states: States, backend: Backend) -> None:
        self.conditions = Conditions(totals.model, totals.prices)
        self.states, self.backend = states, backend

    def year(self, index: int) -> Year:
        return Year(self.conditions, index)

    def shocks(self, index: int) -> tuple[list[Stage], Array]:
        """The plain stages of an age with their choices settled, and the value before the first of them."""
        year, value = self.year(index), self.states.value[index]
        stages = [stage(year) for stage in shock_stages(year)]
        for stage in reversed(stages):
            value = stage.backward(value)
        return stages, value

    def steps(self, index: int) -> tuple[list[Array], list[Array]]:
        """The value at the start of each step and at the year's end, and the drift of each step."""
        year, backend = self.year(index), self.backend
        columns = len(year.columns.parity)
        end = year.warm_glow() if index + 1 == len(self.states.value) else self.shocks(index + 1)[1]
        backend.rewind(0)
        self._flow = flow = flow_of(year, backend)
        values = [backend.unpack(value, columns) for value in flow.backward_steps(backend.pack_value(end))]
        return [*values[::-1], end], [backend.unpack(drift, columns) for drift in flow.drifts]

    def plans(self, mass: Array) -> Iterator[tuple[Array, list[Array], list[Array]]]:
        """For the year that `steps` was last called for: each plan's part of the mass, its drifts, and its mass at the
        end of each step. There is one plan, or two where households split at a tie.
        """
        backend, columns, flow = self.backend, mass.shape[1], self._flow
        shares, whole = (flow.plans(), flow.whole) if isinstance(flow, SplitFlow) else ([np.ones(1)], flow)
        for share in shares:
            steps = whole.forward_steps(backend.pack_mass(share * mass), blank_ledger(self.conditions.model))
            drifts = [backend.unpack(drift, columns) for drift in whole.drifts]
            yield share * mass, drifts, [backend.unpack(after, columns) for after in steps]
