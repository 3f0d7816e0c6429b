"""A panel of simulated lives. Wealth and house size move continuously, and the KFE is not used."""

from __future__ import annotations

from math import ceil
from typing import Any

import numpy as np
import pandas as pd

from natalis.errors import InputError
from natalis.household.memory import GB, available
from natalis.household.space import GROWN, Array
from natalis.household.stages import (
    BirthBonus,
    ChildrenAge,
    FertilityChoice,
    Gifts,
    HouseMarket,
    KeepOrSell,
    LocationChoice,
    TypeDraw,
    shock_stages,
)
from natalis.household.stages.base import choose
from natalis.household.year import Year
from natalis.scenario.fields import Number, argument
from natalis.solution.solution import Solution, require_solution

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
    cohort = _Cohort(solution, households, seed)
    panel = pd.concat([cohort.live(index) for index in range(len(ages))])
    panel["location"] = pd.Categorical.from_codes(panel["location"], list(solution.scenario.locations))
    return panel.sort_values(["household", "age"], ignore_index=True)


class _Cohort:
    """Everyone is followed to max_age, and the rows of the dead are dropped."""

    def __init__(self, solution: Solution, households: int, seed: int) -> None:
        self.replay, self.unknowns = solution._replay, solution._totals.unknowns
        self.model, self.conditions = solution._totals.model, self.replay.conditions
        self.space, self.housing = self.model.space, solution.scenario.housing
        self.random, self.count = np.random.default_rng(seed), households
        self.place = self._draw(self.unknowns.entry_share[:, None])
        self.column = self._draw(self.model.entry_types[:, None])
        self.x = np.minimum(self.unknowns.entry_wealth[self.place], self.space.wealth[-1])
        self.house, self.alive = np.zeros(households), np.ones(households, dtype=bool)

    def live(self, index: int) -> pd.DataFrame:
        year = self.replay.year(index)
        self.events = {name: np.zeros(self.count, dtype=bool) for name in ("moved", "sold", "bought")}
        self.births = np.zeros(self.count)
        rules = {
            TypeDraw: self._redraw_type,
            Gifts: self._give,
            ChildrenAge: self._age_children,
            FertilityChoice: self._choose_parity,
            BirthBonus: self._pay_bonus,
            LocationChoice: self._choose_location,
            KeepOrSell: self._keep_or_sell,
            HouseMarket: self._rent_or_buy,
        }
        values = [self.replay.states.value[index]]  # just after each stage
        for stage in reversed(shock_stages(year)[1:]):
            values.insert(0, stage(year).backward(values[0]))
        for stage, value in zip(shock_stages(year), values, strict=False):
            if stage not in rules:
                raise NotImplementedError(f"Add a rule for the stage {stage.__name__} to analysis/simulation.py.")
            rules[stage](year, value)

        last = index + 1 == len(self.space.ages)
        died = last | (self.random.random(self.count) < -np.expm1(-self.model.hazard[index]))
        rows = self._rows(year, died)[self.alive]
        self.alive &= ~died
        for drift in self.replay.steps(index)[1]:
            self._drift(drift)
        return rows

    def _draw(self, chances: Array) -> Array:
        """One option for each household, from chances with the axes (option, household)."""
        passed = chances.cumsum(axis=0)
        return (self.random.random(self.count) * passed[-1] >= passed).sum(axis=0)

    def _pick(self, options: list[Array], sensitivity: float) -> Array:
        return self._draw(choose(np.array(options), sensitivity)[1])

    def _at(self, array: Array, **other: Any) -> Array:
        """An array over states, interpolated at each household's state, or at that state with parts changed."""
        place, column, house, x = (other.get(name, getattr(self, name)) for name in ("place", "column", "house", "x"))
        lower, upper = self.space.lottery(np.asarray(x))
        position = np.interp(house, self.space.houses, np.arange(len(self.space.houses)))
        small = position.astype(int)

        def along_wealth(node: Array) -> Array:
            return (1 - upper) * array[place, column, node, lower] + upper * array[place, column, node, lower + 1]

        low = along_wealth(small)
        return low + (position - small) * (along_wealth(np.minimum(small + 1, len(self.space.houses) - 1)) - low)

    def _after_sale(self) -> Array:
        kept = 1 - self.housing.transaction_cost - self.housing.max_ltv
        return np.clip(self.x + kept * self.unknowns.price[self.place] * self.house, 0, self.space.wealth[-1])

    def _sell(self, sellers: Array) -> None:
        self.events["sold"] |= sellers & (self.house > 0)
        self.x, self.house = np.where(sellers, self._after_sale(), self.x), np.where(sellers, 0.0, self.house)

    def _fits(self, year: Year, house: Array | float) -> Array:
        spare = self.housing.owner_premium * house - year.traits.housing_need[self.column]
        return spare >= year.scenario.preferences.housing_floor - 1e-12

    def _redraw_type(self, year: Year, value: Array) -> None:
        kind = self.column % self.space.types
        self.column += self._draw(self.model.type_transition[kind].T) - kind

    def _give(self, year: Year, value: Array) -> None:
        columns, scenario = self.space.columns[year.index - 1], year.scenario
        children = np.r_[0, self.model.children][columns.parity] * (
            columns.child_age == scenario.life.child_maturity - 1
        )
        self.x = np.maximum(self.x - children[self.column] * scenario.bequests.transfer_per_child, 0)

    def _age_children(self, year: Year, value: Array) -> None:
        self.column = self.space.columns[year.index - 1].next_column[self.column]

    def _choose_parity(self, year: Year, value: Array) -> None:
        types = self.space.types
        bonus = np.pad(self.model.birth_value[year.index], [(0, 0), (1, 0)])[self.place].T
        options = [self._at(value, column=n * types + self.column % types) + own for n, own in enumerate(bonus)]
        parity = self._pick(options, year.scenario.fertility.sensitivity) * (self.column < types)
        self.column, self.births = self.column + parity * types, np.r_[0, self.model.children][parity]

    def _pay_bonus(self, year: Year, value: Array) -> None:
        self.x = np.minimum(self.x + self.births * self.conditions.rates.birth_bonus[self.place], self.space.wealth[-1])

    def _choose_location(self, year: Year, value: Array) -> None:
        sensitivity, sold = year.scenario.mobility.sensitivity, self._after_sale()
        stay = self._at(value) + self.model.stay_bonus[self.place]
        with np.errstate(divide="ignore"):
            pull = np.log(self.model.move_odds) / sensitivity
        options = [
            np.where(self.place == d, stay, self._at(value, place=d, house=0.0, x=sold) + pull[self.place, d])
            for d in range(self.space.locations)
        ]
        destination = self._pick(options, sensitivity)
        self.events["moved"] = destination != self.place
        self._sell(self.events["moved"])
        self.place = destination

    def _keep_or_sell(self, year: Year, value: Array) -> None:
        keep = np.where(self._fits(year, self.house), self._at(value), -np.inf)
        sell = self._at(value, house=0.0, x=self._after_sale())
        self._sell(self._pick([keep, sell], self.housing.tenure_sensitivity) == 1)

    def _rent_or_buy(self, year: Year, value: Array) -> None:
        sizes, down = np.r_[0, self.housing.owner_sizes], (1 - self.housing.max_ltv) * self.unknowns.price[self.place]
        options = [self._at(value, house=0.0)]
        grant = self.conditions.rates.purchase_grant[self.place] * year.gets_grant()[self.column]
        for size in sizes[1:]:
            left = self.x + grant - down * size
            options.append(np.where((left >= 0) & self._fits(year, size), self._at(value, house=size, x=left), -np.inf))
        bought = sizes[self._pick(options, self.housing.tenure_sensitivity)] * (self.house == 0)
        self.events["bought"], self.house = bought > 0, self.house + bought
        self.x = np.minimum(self.x + grant * (bought > 0) - down * bought, self.space.wealth[-1])

    def _drift(self, drift: Array) -> None:
        """One step of the policy, by the midpoint rule."""
        substeps = ceil(_SUBSTEPS_A_YEAR / self.space.steps)
        time, houses = self.model.step / substeps, self.space.houses
        for _ in range(substeps):
            midway = self.x + time / 2 * self._at(drift)
            self.x = np.clip(self.x + time * self._at(drift, x=midway), 0, self.space.wealth[-1])
            if len(houses) > 1:
                shrunk = np.clip(self.house * np.exp(-self.conditions.size_growth * time), houses[1], houses[-1])
                self.house = np.where(self.house > 0, shrunk, 0.0)

    def _rows(self, year: Year, died: Array) -> pd.DataFrame:
        columns, states, index = year.columns, self.replay.states, year.index
        worth, kind = self.unknowns.price[self.place] * self.house, columns.kind[self.column]
        liquid, rented = self.x - self.housing.max_ltv * worth, self._at(states.rented[index])
        return pd.DataFrame(
            {
                "household": np.arange(self.count),
                "age": self.space.ages[index],
                "weight": np.exp(-self.unknowns.population_growth * index),
                "location": self.place,
                "type": kind,
                "parity": columns.parity[self.column],
                "child_age": np.where(columns.child_age == GROWN, np.nan, columns.child_age)[self.column],
                "owner": self.house > 0,
                "house_size": self.house + rented,
                "liquid_wealth": liquid,
                "net_worth": liquid + worth,
                "earnings": self.unknowns.wage[self.place]
                * self.model.efficiency[index]
                * self.model.type_earnings[kind],
                "consumption": self._at(states.consumption[index]),
                "births": self.births,
                **self.events,
                "died": died,
            }
        )
