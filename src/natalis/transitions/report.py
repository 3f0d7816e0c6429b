"""transition.html."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from natalis.display.blocks import Blocks, number
from natalis.display.labels import label
from natalis.display.opening import Opening, counted, first_warnings, in_words
from natalis.display.page import Drawing, page
from natalis.display.style import FEW
from natalis.experiments.welfare import voids_welfare
from natalis.household.space import Array
from natalis.scenario.described import difference, grid_size, origin, pair_title
from natalis.scenario.schema import Scenario
from natalis.solution.opening import on_funding
from natalis.transitions.plots import TransitionPlots

# Those of the mechanisms that are on are drawn.
_OF_MECHANISMS = {
    "Hours": "economy/mean_hours",
    "Interest rate": "economy/interest_rate",
    "Capital": "economy/capital",
    "Schooling": "economy/schooling",
    "Commuters": "path/commuter_share",
    "Price of consumption": "path/consumer_price",
    "Entrants by skill": "skills/entry_share",
    "Earnings by skill": "skills/earnings",
    "Employment by sector": "sectors/employment_share",
}
_WITH_ERRORS = ("economy/tfr", "economy/ownership_rate", "cohorts/welfare")


def transition_report(
    base: Scenario, other: Scenario, summary: dict[str, Any], plot: TransitionPlots, figures: Blocks
) -> str:
    opening = _opening(base, other, summary, plot._arrays, plot._errors)
    places = _places(plot, summary)
    return page(pair_title(base, other), {"Path": figures}, _pictures(plot), opening=opening, places=places)


def _places(plot: TransitionPlots, summary: dict[str, Any]) -> dict[str, Drawing]:
    """In the last year or, if the change is reversed, midway through it."""
    year = summary["delay"] + summary["duration"] // 2 if "duration" in summary else summary["years"] - 1
    change = bool(plot._before)
    captions = {key: f"{label(key).name} in year {year}" + ", less the base's" * change for key in ("tfr", "price")}
    kinds = {": map": plot.map} if plot._coordinates else {}
    kinds |= {"": plot.locations} if len(plot._axes["location"]) > FEW else {}
    return {
        caption + kind: partial(draw, key, year, change=change)
        for kind, draw in kinds.items()
        for key, caption in captions.items()
    }


def _pictures(plot: TransitionPlots) -> dict[str, Drawing]:
    # Among many locations, the differences in level would hide the path.
    changes = plot._before if len(plot._axes["location"]) > FEW else {}
    pictures: dict[str, Drawing] = {}
    for key in ("price", "rent", "construction_rate", "population", "ownership_rate"):
        key = "population_share" if key == "population" and changes else key
        caption = label(key, "path").name + ", less the base's" * (key in changes)
        pictures[caption] = partial(plot.path, key, change=key in changes)
    if np.any(plot._arrays.get("path/vacancy_rate", 0)):
        pictures["Empty homes"] = partial(plot.path, "vacancy_rate")
    pictures |= {"Fertility": plot.fertility, "Welfare by cohort": plot.welfare, "Age distribution": plot.pyramid}
    for title, name in _OF_MECHANISMS.items():
        if name in plot._arrays:
            group, figure = name.split("/")
            pictures[title] = partial(getattr(plot, group), figure)
    return pictures | ({"Welfare by skill": plot.welfare_by_skill} if "skill" in plot._axes else {})


def _opening(
    base: Scenario, other: Scenario, summary: dict[str, Any], arrays: dict[str, Array], errors: dict[str, Array]
) -> Opening:
    subject = f"{origin(base, 'The base')} {_timing(difference(base, other), summary)}"
    found = list(_findings(summary, arrays))
    cautions = [*summary["notes"], *first_warnings([f"Warning: {message}" for message in summary["warnings"]])]
    if not summary["converged"]:
        failure = "NOT CONVERGED. These figures are the solver's last iterate, not a path. Do not use them."
        return Opening("Failed transition", subject, found, [], [summary["problem"], *cautions], failure)
    assurances = [f"Every market clears in every year (largest gap {summary['residual']:.1e})."]
    if gap := summary["final_gap"]:
        worst = max(gap, key=gap.__getitem__)
        assurances.append(
            f"In its last year the path is at most {gap[worst]:.1e} from the final balanced path ({worst})."
        )
    else:
        cautions.insert(0, "How near the path comes to a final balanced path is not known.")
    if "base" in summary and not other.policy.balanced_by:
        added = arrays["economy/policy_deficit"] - summary["base"]["economy"]["policy_deficit"]
        peak = np.abs(added).argmax()
        cautions += on_funding(added[peak], f" in year {peak}")
    if errors:
        tfr, owning, welfare = (np.fmax.reduce(errors[name]) for name in _WITH_ERRORS)
        assurances.append(
            f"With {grid_size(base)}, the grid error in any year is at most {number(tfr, 2)} for fertility, "
            f"{100 * owning:.2g} points for ownership and {100 * welfare:.2g} points for a cohort's welfare. "
            "Bands in the pictures show it."
        )
        return Opening("Transition path", subject, found, assurances, cautions)
    grid = f"This path has no estimate of its grid error. It has {grid_size(base)}"
    if (error := summary.get("base", {}).get("grid_error", {}).get("tfr", np.nan)) > 0:
        moved = np.abs(arrays["economy/tfr"] - summary["base"]["economy"]["tfr"]).max()
        grid += f". On it the base's fertility has an error of {number(error, 2)}, "
        grid += f"and the path moves fertility by up to {number(moved, 2)}"
    return Opening("Transition path", subject, found, assurances, [f"{grid}. Check it on a finer grid.", *cautions])


def _timing(changes: str, summary: dict[str, Any]) -> str:
    spans = [f"{key} ({_span(list(knots))})" for key, knots in summary.get("schedule", {}).items()]
    scheduled = (
        f"In year 0 households learn of a schedule for {in_words(spans[:6] + ['more'] * (len(spans) > 6))}."
        if spans
        else ""
    )
    if scheduled and not changes:
        return scheduled
    if not changes:
        return f"No key changes, and the path runs for {summary['years']} years."
    terms = [f"starts in year {summary['delay']}" if summary["delay"] else "starts at once"]
    terms += [f"takes {summary['phase_in']} years to complete"] * (summary["phase_in"] > 1)
    terms += [f"is reversed after {counted(summary['duration'], 'year')}"] if "duration" in summary else []
    return f"In year 0 households learn of a change in {changes}, which {in_words(terms)}. {scheduled}".strip()


def _span(years: list[str]) -> str:
    return f"years {years[0]} to {years[-1]}" if years[1:] else f"from year {years[0]}"


def _findings(summary: dict[str, Any], arrays: dict[str, Array]) -> Iterator[str]:
    last, before = summary["years"] - 1, summary.get("base", {}).get("economy", {})
    for subject, key, form in (("Period fertility", "tfr", "#.4g"), ("Ownership", "ownership_rate", ".2%")):
        path = arrays[f"economy/{key}"]
        stops = [f"{before[key]:{form}} in the base"] if before else []
        # The year farthest from the start, which is all there is to see of a change that is reversed.
        years = sorted({0, int(np.nan_to_num(np.abs(path - before.get(key, path[0]))).argmax()), last})
        yield f"{subject} is {in_words([*stops, *(f'{path[t]:{form}} in year {t}' for t in years)])}."
    if (empty := arrays.get("path/vacancy_rate", np.zeros(1))).any():
        years = np.flatnonzero(empty.any(axis=1)).tolist()
        yield f"Homes stand empty between years {years[0]} and {years[-1]}, up to {empty.max():.1%} of a location's."
    living, entrants = np.split(arrays["cohorts/welfare"], [-summary["years"]])
    if any(map(voids_welfare, summary["notes"])):
        yield "Welfare cannot be compared with the base's, for a reason given below."
    elif np.isfinite(living).all() and np.isfinite(entrants).all():
        yield (
            f"As a consumption equivalent, welfare changes by {living.min():+.2%} to {living.max():+.2%} for the "
            f"cohorts alive at the surprise, by {entrants[0]:+.2%} for year 0's entrants, "
            f"and by {entrants[-1]:+.2%} for year {last}'s."
        )
