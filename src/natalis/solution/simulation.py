"""A panel of simulated lives. Wealth and house size move continuously, and the KFE is not used."""

from __future__ import annotations

from math import ceil

import numpy as np
import pandas as pd

from natalis.errors import InputError
from natalis.household.budget import Households
from natalis.household.ledger import CONSUMPTION, MASS
from natalis.household.memory import GB, available
from natalis.household.people import People
from natalis.household.space import GROWN, Array
from natalis.household.stages import shock_stages
from natalis.scenario.fields import Number, argument
from natalis.scenario.optional import Schooling
from natalis.solution.solution import Solution, require_solution
from natalis.solution.states import Replay

_SUBSTEPS_A_YEAR = 8
_BYTES_A_ROW = 400


def simulate(solution: Solution, households: int = 10_000, seed: int = 0) -> pd.DataFrame:
    """Draw the lives of one cohort. There is a row for each household and each birthday that it lives to see.

    A row holds the state just after that age's choices. Weigh rows by `weight` for the cross-section.
    """
    households = argument("households", households, Number(least=1, whole=True))
    seed = argument("seed", seed, Number(least=0, whole=True))
    ages = require_solution("solution", solution)._totals.model.space.ages
    if (needed := _BYTES_A_ROW * households * len(ages)) > available():
        raise InputError(f"households = {households} needs about {needed / GB:,.0f} GB of memory. Simulate fewer.")
    replay = solution._replay
    people, alive, rows = People(replay.conditions, households, seed), np.ones(households, dtype=bool), []
    # Everyone is followed to max_age, and the rows of the dead are dropped.
    for index, hazard in enumerate(replay.conditions.model.hazard):
        _birthday(people, replay, index)
        died = (index + 1 == len(ages)) | (people.random.random(households) < -np.expm1(-hazard))
        rows.append(_rows(people, replay, index).assign(died=died)[alive])
        alive &= ~died
        for drift in replay.steps(index)[1]:
            _drift(people, drift)
    panel = pd.concat(rows)
    panel["location"] = pd.Categorical.from_codes(panel["location"], list(solution.scenario.locations))
    if names := replay.conditions.model.skills.names:
        panel["skill"] = pd.Categorical.from_codes(panel["skill"], names)
    return panel.sort_values(["household", "age"], ignore_index=True)


def _birthday(people: People, replay: Replay, index: int) -> None:
    year, values = replay.year(index), [replay.states.value[index]]  # just after each stage
    stages = [stage(year) for stage in shock_stages(year)]
    for stage in reversed(stages[1:]):
        values.insert(0, stage.backward(values[0]))
    people.events = {"births": np.zeros(people.count)}
    people.events |= {name: np.zeros(people.count, dtype=bool) for name in ("moved", "sold", "bought")}
    for stage, value in zip(stages, values, strict=False):
        stage.simulate(people, value)


def _drift(people: People, drift: Array) -> None:
    """One step of the policy, by the midpoint rule."""
    steps, houses = people.space.steps, people.space.houses
    substeps = ceil(_SUBSTEPS_A_YEAR / steps)
    time = 1 / steps / substeps
    for _ in range(substeps):
        midway = people.x + time / 2 * people.at(drift)
        people.x = people.on_grid(people.x + time * people.at(drift, x=midway))
        if len(houses) > 1:
            shrunk = np.clip(people.house * np.exp(-people.conditions.size_growth * time), houses[1], houses[-1])
            people.house = np.where(people.house > 0, shrunk, 0.0)


def _rows(people: People, replay: Replay, index: int) -> pd.DataFrame:
    year, states, prices = replay.year(index), replay.states, replay.conditions.prices
    row, consumption = year.rows.start + people.column, people.at(states.consumption[index])
    own, schooling = Households(*(part[row] for part in year.model.households)), {}
    if Schooling.of(year.scenario):
        fixed, slope = (year.conditions.counts["schooling", stock][people.place, row] for stock in (MASS, CONSUMPTION))
        schooling["schooling"] = fixed + slope * consumption
    worth = prices.price[people.place] * people.house
    liquid = people.x - year.scenario.housing.max_ltv * worth
    return pd.DataFrame(
        {
            "household": np.arange(people.count),
            "age": own.age,
            "weight": np.exp(-prices.population_growth * index),
            "location": people.place,
            **({"skill": own.skill} if year.model.skills.names else {}),
            "type": own.kind,
            "parity": own.parity,
            "child_age": np.where(own.child_age == GROWN, np.nan, own.child_age),
            "owner": people.house > 0,
            "house_size": people.house + people.at(states.rented[index]),
            "liquid_wealth": liquid,
            "net_worth": liquid + worth,
            "earnings": year.model.households.scaled(year.conditions.work.pay)[people.place, row],
            "consumption": consumption,
            **schooling,
            **people.events,
        }
    )
