"""How near a calibrated economy comes to the data that were inverted, and what its reader should know of them."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from natalis.calibration.commuting import cost_of_distance
from natalis.calibration.fundamentals import skill_population
from natalis.calibration.observed import Observed, shares
from natalis.scenario.optional import Commuting
from natalis.solution.mechanism_figures import by_location_and_sector, commuters
from natalis.solution.solution import Solution

_SAME_SHARE = 1e-3


def largest(solution: Solution, data: Observed) -> dict[str, float]:
    """The largest relative distance between the data and the solution, for each kind of data."""
    totals, local = solution._totals, solution._figures.locations.values()
    wanted = {"population_share": data.population, "wage": data.wage, "price": data.price}
    by_location = wanted | {"tfr": data.tfr, "ownership_rate": data.ownership}
    pairs: dict[str, Any] = {key: (np.array([own[key] for own in local]), x) for key, x in by_location.items()}
    if (flows := data.flows) is not None:
        moves = totals.yearly(totals.ledger.moves)
        pairs["two_way_flows"] = np.sqrt(moves * moves.T), np.sqrt(flows * flows.T)
        pairs["one_way_flows"] = moves, flows
    pairs["skill_population"] = skill_population(totals), data.skill_population
    pairs["skill_wage"] = totals.work.skill_wage, data.skill_wage
    pairs["commuting"] = shares(commuters(totals)), data.commuting
    if data.commuter_share is not None:
        pairs["commuter_share"] = np.array([[solution._figures.economy["commuter_share"]], [data.commuter_share]])
    if data.sector_output is not None:
        sectors = by_location_and_sector(totals)
        pairs["sector_output"] = shares(sectors["output"]), data.sector_output
        pairs["sector_wage"] = sectors["wage"], data.sector_wage
    return {
        key: float(np.abs(model[x > 0] / x[x > 0] - 1).max(initial=0))
        for key, (model, x) in pairs.items()
        if x is not None
    }


def remarks(solution: Solution, data: Observed, missed: dict[str, float]) -> Iterator[str]:
    efficiency = solution._totals.model.skills.efficiency
    if missed.get("one_way_flows", 0) > 1e-4:
        yield "Net migration follows from the balanced path, not from the data: see inversion.net_flows."
    if data.skill_wage is not None and (efficiency != efficiency[:, :1]).any():
        yield "skill_wage is taken as per efficiency unit: each skill's earnings and age_profile multiply it."
    if data.distance is not None:
        yield f"Commuting costs {cost_of_distance(solution.scenario, data.distance):.6g} per unit of distance."
    if data.sector_output is not None and data.sector_wage is None:
        yield "Without sector_wage, a location's sectors are taken to pay one wage. That moves no other figure."


def cautions(solution: Solution, data: Observed) -> Iterator[str]:
    totals, scenario = solution._totals, solution.scenario
    if data.skill_population is not None and totals.model.education:
        model, wanted = skill_population(totals).sum(axis=0), data.skill_population.sum(axis=0)
        if (apart := np.abs(model - wanted)).max() > _SAME_SHARE:
            name = totals.model.skills.names[worst := 1 + apart[1:].argmax()]
            yield (
                f"With [education] parents choose the skills, and {name} has {model[worst]:.4g} of households against "
                f"{wanted[worst]:.4g} in skill_population. To match that, free skills.{name}.effort, or an entry of "
                f'it, and add the moment figure = "skill_entry_share[{name}]".'
            )
    if data.commuting is not None:
        cost, names = np.array(Commuting.within(scenario).cost), list(scenario.locations)
        for origin, end in np.argwhere(cost < cost.diagonal()[:, None])[:1]:
            yield (
                f"More commute from {names[origin]} to {names[end]} than wages explain, so commuting.cost is lower "
                "there than at home, and the trip adds to earnings. Check that the rows of inversion.commuting are "
                "residences, and that its diagonal has those who stay."
            )
