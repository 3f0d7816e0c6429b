"""The sentences that open calibration.html."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

from natalis.display.blocks import number
from natalis.display.opening import Opening, counted, in_words
from natalis.scenario.described import origin
from natalis.solution.opening import solution_opening
from natalis.solution.solution import Solution

Rows = Mapping[str, Mapping[str, float]]


def calibration_opening(
    solution: Solution, fit: Rows, parameters: Rows, inversion: Mapping[str, float], warnings: Sequence[str]
) -> Opening:
    own = solution_opening(solution)
    subject, found = origin(solution.scenario, "The calibrated scenario"), list(_fit(fit, parameters, inversion))
    cautions = list(warnings)
    if parameters and len(fit) <= len(parameters):
        cautions.append("There are no more moments than parameters, so a close fit is no test of the model.")
    return Opening(
        "Calibration", subject, [*found, *own.found], own.assurances, [*cautions, *own.cautions], own.failure
    )


def _fit(fit: Rows, parameters: Rows, inversion: Mapping[str, float]) -> Iterator[str]:
    if parameters:
        estimates = [f"{key} = {number(row['estimate'])}" for key, row in parameters.items()]
        yield f"Estimation on {counted(len(fit), 'moment')} gives {in_words(estimates, 3)}."
    if fit:
        near, worst = (
            sum(abs(row["gap"]) <= 2 for row in fit.values()),
            max(fit, key=lambda name: abs(fit[name]["gap"])),
        )
        row = fit[worst]
        yield (
            f"The model is within two standard errors of {near} of {counted(len(fit), 'target')}. The farthest is "
            f"{worst}, at {number(row['model'])} against {number(row['target'])}, or "
            f"{abs(row['gap']):.1f} standard errors."
        )
    if inversion:
        worst = max(inversion, key=inversion.__getitem__)
        yield (
            f"The locations were fitted to data on {in_words(list(inversion), 6)}, with a largest relative miss of "
            f"{inversion[worst]:.1e} ({worst})."
        )
