"""What a report says in words of one solved economy."""

from __future__ import annotations

from collections.abc import Iterator
from math import isnan

from natalis.display.opening import Opening, counted, first_warnings, give_or_take, in_words, span
from natalis.scenario.described import grid_size, origin
from natalis.solution.responses import PUBLISHED, measure, published_span
from natalis.solution.views import Views

_COARSE = 0.05  # a grid error above this share of TFR, or this many points of a share, gets a caution
_UNFUNDED = 1e-6


def solution_opening(solution: Views, cash: float | None = None) -> Opening:
    """`cash` is the response of births to a bonus, if it has been measured."""
    subject, found = origin(solution.scenario), list(_findings(solution))
    if not solution.converged:
        failure = "NOT CONVERGED. These figures are the solver's last iterate, not an equilibrium. Do not use them."
        cautions = [solution._equilibrium.problem, *first_warnings(solution.warnings)]
        return Opening("Failed solve", subject, found, [], cautions, failure)
    held = solution._equilibrium.held
    markets = "The markets that were left free clear" if held else "Every market clears"
    assurances = [f"{markets} (largest gap {solution.residual:.1e})."]
    cautions = [f"This is no full equilibrium, as it holds {in_words(held, 12)} fixed."] if held else []
    if cash is None:
        (cash,) = measure(solution._totals, ["cash"], "fast")
    for sound, sentence in (*_on_the_grid(solution), on_checks(solution), *on_cash(cash)):
        (assurances if sound else cautions).append(sentence)
    kind = "Partial equilibrium" if held else "Balanced growth path"
    return Opening(kind, subject, found, assurances, [*cautions, *first_warnings(solution.warnings)])


def _findings(solution: Views) -> Iterator[str]:
    economy, errors, local = solution._figures.economy, solution._grid_error.economy, solution._figures.locations

    def figure(key: str, unit: str = "%", sign: str = "") -> str:
        return give_or_take(economy[key], errors[key], unit, sign)

    yield (
        f"{'A' if solution.converged else 'In the last iterate, a'} household has {figure('tfr', '')} children over "
        f"its life, and {figure('childless_share')} have none. Owners are {figure('ownership_rate')} of households, "
        f"and the population changes by {figure('population_growth', sign='+')} a year."
    )
    spans = {
        what: span({name: own[key] for name, own in local.items()})
        for what, key in (("fertility runs", "tfr"), ("the house price runs", "price"))
    }
    if parts := [f"{what} {ends}" for what, ends in spans.items() if ends]:
        yield f"Across locations, {', and '.join(parts)}."


def _on_the_grid(solution: Views) -> Iterator[tuple[bool, str]]:
    economy, errors, grid = solution._figures.economy, solution._grid_error.economy, grid_size(solution.scenario)
    if isnan(errors["tfr"]):
        yield False, f"The error of this grid, with {grid}, could not be estimated. Run natalis converge."
        return
    yield True, f"Each ± is the estimated error of the grid, which has {grid}. It is no confidence interval."
    scales = {"fertility": ("tfr", economy["tfr"]), "childlessness": ("childless_share", 1)}
    scales["ownership"] = ("ownership_rate", 1)
    if large := [what for what, (key, scale) in scales.items() if errors[key] > _COARSE * scale]:
        yield False, f"The grid error is large for {in_words(large)}. Solve on a finer grid."


def on_checks(*solutions: Views) -> tuple[bool, str]:
    """Whether the diagnostics are sound, and a sentence that says so."""
    checks = [check for solution in solutions for check in solution._checks]
    if failed := [check.name for check in checks if not check.passed]:
        return False, f"{len(failed)} of {counted(len(checks), 'check')} failed: {in_words(sorted(set(failed)))}."
    return True, f"All {len(checks)} checks passed."


def on_funding(deficit: float, when: str = "") -> list[str]:
    """A caution if a change adds this much to the policies' deficit, a year and per household."""
    said = f"The policies' deficit changes by {deficit:+.2g} a year per household{when}"
    who = (
        "Nobody pays for that, so welfare counts a gift"
        if deficit > 0
        else "Nobody gets that, so welfare counts a loss"
    )
    return [f"{said}. {who}. Set policy.balanced_by to close the budget."] * bool(abs(deficit) > _UNFUNDED)


def on_cash(cash: float, where: str = "") -> Iterator[tuple[bool, str]]:
    """Likewise for the response of births to cash. There is none to judge in an economy without births."""
    published = PUBLISHED["cash"]
    bonus = f"At {where}, a" if where else "A"
    said = f"{bonus} birth bonus of 10% of a year's earnings would change births by {cash:+.1%}"
    studies = f"the range that studies find ({published_span(published)})"
    if published.low <= cash <= published.high:
        yield True, f"{said}, within {studies}."
    elif not isnan(cash):
        size = "large" if cash > published.high else "small"
        yield False, f"{said}, outside {studies}. So effects on fertility in this economy are likely too {size}."
