"""What a solved path says of itself: whether it converged, how far it got, and what to be wary of."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from natalis.experiments.welfare import caveats, scaling_note
from natalis.household.space import Array
from natalis.markets.capital import inherited_capital
from natalis.markets.population import GENERATION
from natalis.scenario.optional import Capital, Schooling, Sector
from natalis.scenario.schema import Scenario
from natalis.solution.mechanism_figures import by_location_and_skill
from natalis.solution.responses import cash_note
from natalis.solution.solution import Solution
from natalis.tables.cells import listed
from natalis.transitions.cohorts import Cohorts
from natalis.transitions.figures import by_year
from natalis.transitions.mechanism_figures import of_mechanisms
from natalis.transitions.request import Request
from natalis.transitions.result import Transition
from natalis.transitions.sweeps import Iterate
from natalis.transitions.welfare import welfare

_NEAR_THE_END, _FAR_FROM_THE_END = 0.01, 0.05
_MATERIAL = 1e-4  # as a share of a year's earnings, or of households


def all_figures(cohorts: Cohorts, last: Iterate) -> dict[str, Array]:
    surprise = {f"surprise/{key}": np.array(x) for key, x in _surprise(cohorts, last).items()}
    return of_mechanisms(cohorts, last) | by_year(cohorts, last) | welfare(cohorts, last) | surprise


def tabulate(
    cohorts: Cohorts, last: Iterate, residuals: list[float], request: Request, warnings: list[str], before: Solution
) -> Transition:
    other, settings = request.other, request.settings
    base, after = cohorts.origin.base, cohorts.ending.after(cohorts.markets.at(last.x))
    arrays = all_figures(cohorts, last) | {"residuals": np.array(residuals)}
    surprise = {name.split("/")[1]: float(arrays.pop(name)) for name in list(arrays) if name.startswith("surprise/")}
    problem = (
        "" if last.residual <= settings["tolerance"] else _problem(cohorts, last, settings["tolerance"], len(residuals))
    )
    gap = _final_gap(arrays, after) if after else {}
    warnings = [*warnings, *(f"Base: {message}" for message in before.warnings), *cohorts.ending.warnings]
    warnings += [*_warnings(cohorts, gap, surprise, arrays.pop("at_top").max()), *_empty_at_the_end(other, arrays)]
    years = sorted({year for knots in request.timetable.knots.values() for year in knots})
    passed = [request.timetable.applied(other, year) for year in years] + [other]
    extra_growth = arrays["economy/trend_growth"] - base.totals.prices.trend_growth
    notes = list(dict.fromkeys(note for each in passed for note in caveats(base.scenario, each, extra_growth)))
    notes += scaling_note(base) + cash_note(base)
    if surprise["sold"] > _MATERIAL:
        notes.append(
            "How many owners a small fall in prices forces to sell, and so what they lose, rises as the wealth grid "
            "gets finer. Check it on a finer one."
        )
    if any(base.scenario.housing.max_ltv != each.housing.max_ltv for each in passed):
        notes.append(
            "A change in housing.max_ltv moves owners along the wealth grid, whose error differs from node to node. "
            "On a coarse grid that can decide the sign of a small change in welfare: check it on a finer one."
        )
    summary = {"converged": not problem, "residual": last.residual, "problem": problem, "sweeps": len(residuals)}
    summary |= settings | {"final_gap": gap, "surprise": surprise, "warnings": warnings, "notes": notes}
    return Transition(base.scenario, other, arrays, summary | {"base": _starting_point(before)})


def _starting_point(before: Solution) -> dict[str, Any]:
    """The base's figures that mean the same on a path. Year 0 is no stand-in, as it follows the surprise."""
    national = ("tfr", "ownership_rate", "policy_deficit")
    local = ("price", "rent", "wage", "population_share", "tfr", "ownership_rate", "mean_house_size", "entry_wealth")
    return {
        "economy": {key: before._figures.economy[key] for key in national},
        "grid_error": {key: before._grid_error.economy[key] for key in national},
        "locations": {name: {key: own[key] for key in local} for name, own in before._figures.locations.items()},
    }


def _problem(cohorts: Cohorts, last: Iterate, tolerance: float, sweeps: int) -> str:
    markets = cohorts.markets
    year, worst = np.unravel_index(np.nan_to_num(np.abs(last.gaps), nan=np.inf).argmax(), last.gaps.shape)
    hints = [hint for market in markets.markets for hint in market.path_hints(markets.at(last.x))]
    hints = [*cohorts.ending.warnings, *hints]
    in_a_jump = "The gaps of the scheme have small jumps: accept a wider tolerance, or change the grid."
    hints.append(in_a_jump if last.residual < 1e-3 else "Phase the change in, or make it smaller.")
    if (final := cohorts.ending.solution) and final._totals.model.ties:
        hints.append(
            "The final balanced path splits some households at a tie, which a path cannot do. Add a node or two to "
            "grid.wealth_points."
        )
    elif markets.model.education and 1e-3 <= last.residual < 0.03:
        hints.append("With [education], a coarse grid makes the gaps jump by this much: raise grid.wealth_points.")
    elif markets.scenario.grid.wealth_points < 30 and last.residual >= 1e-3:
        hints.append("So few grid.wealth_points can also be the cause: raise them.")
    return (
        f"No path found to a tolerance of {tolerance:g} in {sweeps} sweeps: "
        f"{markets.labels[worst]} is off by {last.gaps[year, worst]:+.2e} in year {year}. {' '.join(hints)}"
    )


def _final_gap(arrays: dict[str, Array], after: Solution) -> dict[str, float]:
    gap, ending = {}, after._figures.economy
    for key in ("price", "wage", "population_share", "tfr", "ownership_rate"):
        final = np.array([own[key] for own in after._figures.locations.values()])
        scale = np.where(final > 0, final, 1) if key in ("price", "wage", "tfr") else 1
        gap[key] = np.abs((arrays[f"path/{key}"][-1] - final) / scale).max()
    # The age structure settles last, and these three show it.
    gap["pension"] = abs(arrays["economy/pension"][-1] - ending["pension"]) / (ending["pension"] or 1.0)
    gap["population_growth"] = abs(arrays["economy/population_growth"][-1] - ending["population_growth"])
    ages, settled = arrays["pyramid"][-1].sum(axis=1), after._totals.weights.event[:-1]
    gap["age_distribution"] = np.abs(ages / ages.sum() - settled / settled.sum()).sum() / 2
    return {key: float(own) for key, own in (gap | _mechanisms_gap(arrays, after)).items()}


def _mechanisms_gap(arrays: dict[str, Array], after: Solution) -> dict[str, Array]:
    scenario, figures, gap = after.scenario, after._figures, {}
    if keys := Capital.of(scenario):
        rate = figures.economy["interest_rate"]
        gap["interest_rate"] = abs(arrays["economy/interest_rate"][-1] - rate) / (rate + keys.depreciation)
    if Schooling.of(scenario):
        gap["schooling"] = abs(arrays["economy/schooling"][-1] / figures.economy["schooling"] - 1)
    if Sector.of(scenario):
        gap["consumer_price"] = np.abs(arrays["path/consumer_price"][-1] / after._totals.work.consumer_price - 1).max()
    if figures.skills:
        final = by_location_and_skill(after._totals)["population_share"]
        gap["skill_shares"] = np.abs(arrays["skills_by_location/population_share"][-1] - final).max()
    return gap


def _warnings(cohorts: Cohorts, gap: dict[str, float], surprise: dict[str, float], at_top: float) -> Iterator[str]:
    weighed = gap | {"population_growth": GENERATION * gap.get("population_growth", 0.0)}
    if weighed[worst := max(weighed, key=weighed.__getitem__)] > _NEAR_THE_END:
        yield (
            f"In its last year the path is still {gap[worst]:.2g} from the final balanced path, in {worst}. "
            "Populations settle slowly: raise years. If supply does not keep pace, or nothing is built, the path may "
            "lead elsewhere."
        )
    if gap.get("price", 0.0) > _FAR_FROM_THE_END:
        yield (
            f"A house price ends {gap['price']:.0%} from the final balanced path's, and is taken to stay there for "
            "good. That moves prices in earlier years too, year 0 included: raise years until they no longer change."
        )
    if at_top > 1e-4:
        yield f"In some year {at_top:.2g} of households are at the top of the wealth grid. Raise grid.wealth_max."
    if surprise["written_off"] > _MATERIAL * float(cohorts.origin.base.totals.earnings.sum()):
        yield (
            f"The surprise leaves some owners insolvent, and {surprise['written_off']:.2g} per household is written "
            "off. Nobody pays for that, so the welfare of those alive at the surprise is too high by it."
        )
    keys = cohorts.markets.parameters
    if Capital.of(keys.scenario) and keys["capital.share"][0] > 0 and inherited_capital(keys) is None:
        yield (
            "The households of year 0 bring no capital with them, so saving sets it in that year too. Give the base "
            "a capital.share above 0, or with initial_ages a higher capital.outside_wealth."
        )
    terms = pairwise(model.scenario.housing for model in cohorts.markets.models)
    if years := [t for t, (old, new) in enumerate(terms, 1) if old.max_ltv + new.transaction_cost > 1 + 1e-9]:
        yield (
            f"In year {years[0]} housing.transaction_cost rises so far that a sale does not cover a loan at the year "
            "before's max_ltv. Owners foresee that the rest is written off, and welfare holds that gift. Lower "
            "max_ltv first, or phase the change in."
        )


def _empty_at_the_end(scenario: Scenario, arrays: dict[str, Array]) -> Iterator[str]:
    empty = arrays["path/vacancy_rate"] > 0
    if names := [name for name, own in zip(scenario.locations, empty[-1], strict=True) if own]:
        since = len(empty) - int(np.cumprod(empty[::-1], axis=0).sum(axis=0).max())
        yield (
            f"Homes still stand empty in the last year, in {listed(names, 4)}. They are taken to stay so, and so are "
            f"worth nothing from the year in which that begins, which is {since} at the earliest. If they would fill "
            "again, prices are too low: raise years."
        )


def _surprise(cohorts: Cohorts, last: Iterate) -> dict[str, float]:
    origin, jump = cohorts.origin, last.sweep.surprise
    mass = np.einsum("a,aikj->ikj", origin.heads[1:-1], [each.sum(axis=1) for each in origin.masses[1:]])
    amounts = (jump.wealth < -1e-7, jump.sell, jump.written_off) if jump else (0, 0, 0)
    found = {
        name: float((mass * x).sum())
        for name, x in zip(("pushed_past_limit", "sold", "written_off"), amounts, strict=True)
    }
    if Capital.of(origin.base.scenario):
        found["landlords_gain"] = last.sweep.totals[0].prices.landlords_gain
    return found
