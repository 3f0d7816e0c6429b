"""natalis elasticities"""

from __future__ import annotations

import warnings
from pathlib import Path
from typing import Annotated

import typer

from natalis.cli.options import BaseArgument, GridOption, OutOption, QuietOption, SetOption, economy_from
from natalis.cli.terminal import Progress, deliver, reporting
from natalis.errors import InputError, NatalisWarning


def command(
    scenario: BaseArgument,
    vary: Annotated[list[str], typer.Option(metavar="KEY", help="Give it once for each parameter.")],
    grid: GridOption = None,
    changes: SetOption = None,
    out: OutOption = None,
    quiet: QuietOption = False,
) -> None:
    """Show how every figure responds to some parameters, in equilibrium."""
    with reporting(quiet):
        if len(set(vary)) < len(vary):
            raise InputError("--vary names one key twice. Give each once.")

        from natalis.experiments.comparing import given_economy
        from natalis.experiments.derivative_report import DerivativeReport
        from natalis.experiments.derivatives import elasticities, real_value
        from natalis.experiments.targeting import notes_on
        from natalis.solving.solve import attempt, tolerance_of
        from natalis.storage.files import make_folder

        resolved, start = given_economy(economy_from(scenario, changes), grid)
        for key in vary:
            real_value(resolved, key)
        folder = make_folder(out or Path("outputs", f"{Path(scenario).stem}-elasticities"))
        with Progress(quiet) as progress:
            solution = attempt(resolved, start, tolerance=tolerance_of(start), progress=progress.on_pass)
            progress.show("Taking derivatives", "derivatives")
            with warnings.catch_warnings(record=True, action="always", category=NatalisWarning) as caught:
                table = elasticities(solution, vary)
        remarks = [*(str(each.message) for each in caught or ()), *notes_on(solution)]
        deliver(DerivativeReport(solution, table, remarks), folder, quiet)
