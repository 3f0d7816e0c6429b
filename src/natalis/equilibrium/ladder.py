"""The coarser grids that lead up to a scenario's own."""

from __future__ import annotations

from math import ceil, log1p

import numpy as np

from natalis.household.space import Array, house_knots
from natalis.scenario.schema import Scenario

SMOOTH_TENURE = 20.0  # above this ν_H the gaps are too rough for a Jacobian
_PILOT_SPACING = 0.25  # the widest, in log(x + x_s)


def regrid(scenario: Scenario, points: int, steps: int, refinement: int) -> Scenario:
    keys = {"wealth_points": points, "steps_per_year": steps, "house_refinement": refinement}
    return scenario.model_copy(update={"grid": scenario.grid.model_copy(update=keys)})


def sizes(scenario: Scenario) -> tuple[int, int, int]:
    return scenario.grid.wealth_points, scenario.grid.steps_per_year, scenario.grid.house_refinement


def drift_matters(scenario: Scenario, trend_growth: float) -> bool:
    """Whether houses drift by over 1% in a lifetime, and there are nodes between which to do so."""
    years = scenario.life.max_age - scenario.life.entry_age
    return abs(scenario.growth.size_growth(trend_growth)) * years > 0.01 and len(house_knots(scenario)) > 1


def probes(scenario: Scenario, trend_growth: float) -> list[Scenario]:
    """The half grid with one axis doubled, for each axis that is too short to halve."""
    points, steps, refinement = sizes(halved(scenario))
    grids = [(points, 2, refinement)] * (scenario.grid.steps_per_year == 1)
    grids += [(points, steps, 2)] * (scenario.grid.house_refinement == 1 and drift_matters(scenario, trend_growth))
    return [regrid(scenario, *grid) for grid in grids]


def halved(scenario: Scenario) -> Scenario:
    grid = scenario.grid
    points = max(ceil(grid.wealth_points / 2), 3)
    return regrid(scenario, points, ceil(grid.steps_per_year / 2), ceil(grid.house_refinement / 2))


def halving(scenario: Scenario) -> Array:
    """How many times finer than on the half grid each of the `sizes` is."""
    return np.divide(sizes(scenario), sizes(halved(scenario)))


def pilot(scenario: Scenario) -> Scenario:
    """A cheap, smooth stand-in, on which to search and to take Jacobians."""
    grid = scenario.grid
    fewest = max(ceil(log1p(grid.wealth_max / grid.wealth_scale) / _PILOT_SPACING), 12)
    points = min(max(fewest, min(grid.wealth_points // 4, 2 * fewest)), grid.wealth_points)
    return smoothed(regrid(scenario, points, 1, 1))


def smoothed(scenario: Scenario) -> Scenario:
    sensitivity = min(scenario.housing.tenure_sensitivity, SMOOTH_TENURE)
    return scenario.model_copy(
        update={"housing": scenario.housing.model_copy(update={"tenure_sensitivity": sensitivity})}
    )


def rungs(scenario: Scenario) -> list[Scenario]:
    """Coarsest first, up to the half grid and the scenario itself. The pilot is not among them."""
    ladder = [halved(scenario), scenario]
    while halved(ladder[0]).grid.wealth_points >= 1.5 * pilot(scenario).grid.wealth_points:
        ladder.insert(0, halved(ladder[0]))
    return ladder
