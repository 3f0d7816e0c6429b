"""The states of a household. An array over one age's states has the axes (location, column, house, wealth).

A column is a family state with a group, and a group is a skill with an earnings type. The type runs fastest.
"""

from __future__ import annotations

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from natalis.scenario.optional import Education, Skill
from natalis.scenario.schema import Scenario

Array = NDArray[Any]

GROWN = -1
# The state space cannot wait for n, so house_range = "auto" allows for any n in this interval.
AUTO_POPULATION_GROWTH = (-0.05, 0.04)


class Family(NamedTuple):
    parity: int
    child_age: int  # the youngest's; GROWN once the children have left, and for the childless

    def __str__(self) -> str:
        if self.parity == 0:
            return "childless"
        return f"parity {self.parity}, " + ("grown" if self.child_age == GROWN else f"child age {self.child_age}")


CHILDLESS = Family(0, GROWN)


class Lottery(NamedTuple):
    """Linear interpolation on the wealth grid: weight `upper` on node `lower + 1`, and the rest on `lower`."""

    lower: Array
    upper: Array


class Columns(NamedTuple):
    """One age's family states, and what each of its columns stands for."""

    families: tuple[Family, ...]
    parity: Array
    child_age: Array
    kind: Array  # the earnings type
    skill: Array
    group: Array
    status: Array  # 0 childless; n for parity n at home; top parity + n for parity n grown
    next_column: Array  # the column a year on, before any new choice


class StateSpace:
    def __init__(self, scenario: Scenario) -> None:
        grid, life, fertility = scenario.grid, scenario.life, scenario.fertility
        self.locations = len(scenario.locations)
        self.layout = _layout(scenario)
        self.skills, self.types = self.layout[-2:]
        self.groups = self.skills * self.types
        self.parities = fertility.top_parity
        self.steps = grid.steps_per_year
        self.ages = np.arange(life.entry_age, life.max_age)
        spacing = np.linspace(0, np.log1p(grid.wealth_max / grid.wealth_scale), grid.wealth_points)
        self.wealth = grid.wealth_scale * np.expm1(spacing)
        self.houses = _house_nodes(house_knots(scenario), grid.house_refinement)
        self.on_sale = np.searchsorted(self.houses, scenario.housing.owner_sizes)
        self.columns = columns_by_age(scenario)
        self.shapes = [(self.locations, len(own.kind), len(self.houses), len(self.wealth)) for own in self.columns]
        self.sizes = {"age": len(self.ages), "step": self.steps, "type": self.types, "parity": self.parities}
        self.sizes |= {"location": self.locations, "destination": self.locations, "status": 2 * self.parities + 1}
        self.sizes |= {"child_age": life.child_maturity, "group": self.groups, "skill": self.skills}
        education = Education.of(scenario)
        self.sizes |= {"parents_skill": self.skills, "transfer": len(education.transfers) if education else 1}

    def shape(self, year: int) -> tuple[int, int, int, int]:
        return self.shapes[year]

    def lottery(self, wealth: Array) -> Lottery:
        grid = self.wealth
        wealth = np.clip(wealth, 0, grid[-1])
        lower = np.minimum(np.searchsorted(grid, wealth, side="right") - 1, len(grid) - 2)
        return Lottery(lower, (wealth - grid[lower]) / (grid[lower + 1] - grid[lower]))


def house_knots(scenario: Scenario) -> list[float]:
    """The owner nodes before refinement."""
    sizes, further = scenario.housing.owner_sizes, scenario.grid.house_range
    if not sizes:
        return []
    return sorted({*sizes, *(_reach_of_drift(scenario) if isinstance(further, str) else further)})


def _reach_of_drift(scenario: Scenario) -> list[float]:
    growth, tastes, sizes = scenario.growth, scenario.preferences, scenario.housing.owner_sizes
    known = 0.0 if scenario.housing.supply == "fixed_land" else growth.population_growth
    rates = [growth.size_growth(growth.trend_growth(n)) for n in (AUTO_POPULATION_GROWTH if known is None else [known])]
    years = scenario.life.max_age - scenario.life.entry_age
    least_that_fits = (tastes.least_housing(0) + tastes.housing_floor) / scenario.housing.owner_premium
    smallest = max(sizes[0] * float(np.exp(-max(rates) * years)), least_that_fits)
    largest = sizes[-1] * float(np.exp(-min(rates) * years))
    return [smallest] * (smallest < sizes[0] * (1 - 1e-9)) + [largest] * (largest > sizes[-1] * (1 + 1e-9))


def _house_nodes(knots: list[float], refinement: int) -> Array:
    nodes = [0.0, *knots[:1]]
    for large in knots[1:]:
        nodes += [*np.geomspace(nodes[-1], large, refinement + 1)[1:-1], large]
    return np.array(nodes)


def columns_by_age(scenario: Scenario) -> tuple[Columns, ...]:
    return _columns_by_age(*_layout(scenario))


def _layout(scenario: Scenario) -> tuple[int, range, int, int, int, int]:
    """All that the columns depend on."""
    life, fertility = scenario.life, scenario.fertility
    return (
        life.max_age - life.entry_age,
        range(fertility.first_age - life.entry_age, fertility.last_age - life.entry_age + 1),
        life.child_maturity,
        fertility.top_parity,
        len(Skill.of(scenario)) or 1,
        len(scenario.income.types),
    )


@lru_cache(maxsize=16)
def _columns_by_age(
    years: int, fertile: range, maturity: int, top: int, skills: int, types: int
) -> tuple[Columns, ...]:
    def reachable(year: int) -> tuple[Family, ...]:
        # Newborns follow the childless directly: the fertility stage relies on it.
        child_ages = [age for age in range(maturity) if year - age in fertile]
        child_ages += [GROWN] * (year - maturity >= fertile.start)
        return (CHILDLESS, *(Family(parity, age) for age in child_ages for parity in range(1, top + 1)))

    def older(family: Family) -> Family:
        grown = family.child_age in (GROWN, maturity - 1)
        return Family(family.parity, GROWN if grown else family.child_age + 1)

    result, groups = [], skills * types
    for year in range(years):
        families = reachable(year)
        later = {family: place for place, family in enumerate(reachable(year + 1))}
        parity, child_age = (np.repeat(part, groups) for part in zip(*families, strict=True))
        group = np.tile(np.arange(groups), len(families))
        status = np.where((parity > 0) & (child_age == GROWN), parity + top, parity)
        next_column = np.repeat([later[older(family)] for family in families], groups) * groups + group
        result.append(Columns(families, parity, child_age, group % types, group // types, group, status, next_column))
    return tuple(result)
