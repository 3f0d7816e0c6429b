"""An economy whose households keep another's chances of each parity, state by state."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from natalis.equilibrium.ladder import regrid, sizes
from natalis.equilibrium.outcome import Equilibrium
from natalis.household.engines import make_backend
from natalis.household.lifecycle import Life
from natalis.household.model import FixedFertility, Model
from natalis.household.prices import Prices
from natalis.household.space import Array, StateSpace
from natalis.household.stages import birth_stage
from natalis.scenario.optional import Skill
from natalis.scenario.schema import Scenario


def same_states(base: Scenario, other: Scenario) -> bool:
    a, b = StateSpace(base), StateSpace(other)
    alike = a.layout == b.layout and a.ages[0] == b.ages[0] and base.fertility.births == other.fertility.births
    alike &= list(Skill.of(base)) == list(Skill.of(other))
    return alike and a.shapes == b.shapes and np.allclose(a.wealth, b.wealth)


def with_fertility_of(base: Equilibrium) -> Callable[[Scenario], Model]:
    """A maker of models. On each grid that the solver visits, the chances are the base's on that grid.

    They are taken at that grid's own equilibrium, wherever the base was solved there too.
    """
    known: dict[tuple[int, int, int], dict[int, Array]] = {}
    visited = [point.totals for point in (*base.coarser, *(base.probes or ())) if point.totals is not None]
    prices = {sizes(totals.model.scenario): totals.prices for totals in (*visited, base.totals)}

    def make(scenario: Scenario) -> Model:
        if sizes(scenario) not in known:
            own = prices.get(sizes(scenario), base.totals.prices)
            known[sizes(scenario)] = _chances(regrid(base.scenario, *sizes(scenario)), own, base.backend)
        return Model(scenario, FixedFertility(known[sizes(scenario)], base.totals.model.trying))

    return make


def _chances(scenario: Scenario, prices: Prices, backend_name: str) -> dict[int, Array]:
    model, chances = Model(scenario), {}
    with make_backend(backend_name) as backend:
        life = Life.at(model, prices, backend)
        for year in life.years:
            if model.fertile[year.index]:
                stage: Any = life.solved(year)[0][birth_stage(year)]
                chances[year.index] = stage.chances.copy()
    return chances
