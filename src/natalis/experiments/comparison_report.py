"""comparison.html."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from math import isnan
from typing import Any

from natalis.display.blocks import Blocks, number
from natalis.display.labels import label
from natalis.display.opening import Opening, first_warnings, give_or_take, in_words, span
from natalis.display.page import Drawing, page
from natalis.display.style import FEW
from natalis.experiments.plots import ComparisonPlots
from natalis.experiments.welfare import voids_welfare
from natalis.scenario.described import coordinates, difference, grid_size, origin, pair_title
from natalis.solution.opening import on_checks, on_funding
from natalis.solution.solution import Solution

_NOISE = 1e-7  # a smaller change is within the solver's tolerance


def comparison_report(base: Solution, other: Solution, data: dict[str, Any], figures: Blocks) -> str:
    plot, count = ComparisonPlots(base, other, data), len(base.scenario.locations)
    captions = {key: f"Change in {label(key).name.lower()}" for key in ("tfr", "price")}
    places: dict[str, Drawing] = {}
    if coordinates(base.scenario, other.scenario):
        places |= {f"{caption}: map": partial(plot.map, key) for key, caption in captions.items()}
    if count > 1:
        places |= {caption: partial(plot.locations, key) for key, caption in captions.items()}
    places["Welfare of entrants"] = plot.welfare
    if count > FEW:
        places["Change in fertility against change in the house price"] = plot.scatter
    pictures: dict[str, Drawing] = {
        "Change in TFR": plot.tfr_decomposition,
        "Channels of the change in TFR": plot.channels,
        "Births by age": partial(plot.profiles, "fertility"),
        "Ownership by age": plot.profiles,
        **({"Change in TFR by skill": plot.skills} if "skills" in data else {}),
        **({"Change in output by sector": plot.sectors} if "sectors" in data else {}),
    }
    title, opening = pair_title(base.scenario, other.scenario), _opening(base, other, data)
    return page(title, {"Figures": figures}, pictures, opening=opening, places=places)


def _opening(base: Solution, other: Solution, data: dict[str, Any]) -> Opening:
    changes = difference(base.scenario, other.scenario)
    changes = f"The other economy differs in {changes}." if changes else "The other economy has the same keys."
    subject, found = f"{origin(base.scenario, 'The base')} {changes}", list(_findings(data))
    assurances = [
        f"In both economies every market clears (largest gap {max(base.residual, other.residual):.1e}).",
        f"Each ± is the estimated grid error of the change, on {grid_size(base.scenario)}.",
    ]
    cautions: list[str] = []
    for sound, sentence in (*_against_the_grid(data), on_checks(base, other)):
        (assurances if sound else cautions).append(sentence)
    assurances.append("These are two balanced paths, so the years between them are left out.")
    if not other.scenario.policy.balanced_by:
        cautions += on_funding(data["economy"]["policy_deficit"]["change"])
    warnings = [note for note in data["notes"] if note.startswith("Warning")]
    cautions += [note for note in data["notes"] if note not in warnings] + first_warnings(warnings)
    return Opening("Comparison of two economies", subject, found, assurances, cautions)


def _findings(data: dict[str, Any]) -> Iterator[str]:
    for subject, key, unit in (("Total fertility", "tfr", " children"), ("Ownership", "ownership_rate", " points")):
        row = data["economy"][key]
        old, new = (number(row[end]) if key == "tfr" else f"{row[end]:.2%}" for end in ("base", "other"))
        if abs(row["change"]) < _NOISE:
            yield f"{subject} stays at {old}."
        elif abs(row["change"]) <= row["grid_error"]:
            size = give_or_take(row["change"], row["grid_error"], unit, "+")
            yield f"{subject} shows no clear change from {old}: {size}."
        else:
            size = give_or_take(abs(row["change"]), row["grid_error"], unit)
            yield f"{subject} {'rises' if row['change'] > 0 else 'falls'} by {size}, from {old} to {new}."
    local = {name: own["tfr"]["change"] for name, own in data["locations"].items()}
    if any(abs(x) >= _NOISE for x in local.values()) and (ends := span(local, "+")):
        yield f"Across locations, the change in fertility runs {ends}."
    gain, error = data["welfare"]["overall"], data["welfare"]["grid_error"]
    if any(map(voids_welfare, data["notes"])):
        yield "Welfare cannot be compared, for a reason given below."
    elif isnan(gain):
        yield "The change in entrants' welfare has no consumption equivalent."
    elif abs(gain) < _NOISE:
        yield "Entrants' welfare is unchanged."
    elif abs(gain) <= error:
        yield f"Entrants' welfare shows no clear change: {give_or_take(gain, error, '%', '+')} in consumption."
    else:
        size = give_or_take(abs(gain), error, "%")
        verb = "gain" if gain > 0 else "lose"
        yield f"Entrants {verb} the equivalent of {size} of consumption and housing above needs."


def _against_the_grid(data: dict[str, Any]) -> Iterator[tuple[bool, str]]:
    rows = {"fertility": data["economy"]["tfr"], "ownership": data["economy"]["ownership_rate"]}
    effects = {what: (row["change"], row["grid_error"]) for what, row in rows.items()}
    if not any(map(voids_welfare, data["notes"])):
        effects["welfare"] = data["welfare"]["overall"], data["welfare"]["grid_error"]
    moved = {what: (abs(change), error) for what, (change, error) in effects.items() if abs(change) >= _NOISE}
    if clear := [what for what, (size, error) in moved.items() if size > error]:
        yield True, f"The change exceeds that error for {in_words(clear)}."
    if unsure := [what for what, (size, error) in moved.items() if size <= error]:
        yield (
            False,
            f"The change is within its grid error for {in_words(unsure)}, so even its sign is unsure.",
        )
    if unknown := [what for what, (_, error) in moved.items() if isnan(error)]:
        yield False, f"The grid error could not be estimated for {in_words(unknown)}. Compare again on a finer grid."
