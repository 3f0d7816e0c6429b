"""The command line. Each command imports what it needs when it runs, so that --help is quick."""

from __future__ import annotations

import warnings
from pathlib import Path
from typing import Annotated

import typer

from natalis._version import __version__
from natalis.cli.terminal import (
    Progress,
    ages_from,
    deliver,
    economy_from,
    range_from,
    reporting_errors,
    reporting_tables,
    say,
    scenario_from,
    table_account,
)
from natalis.errors import InputError, NatalisWarning, NoEquilibriumError

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)

ScenarioArgument = Annotated[str, typer.Argument(metavar="SCENARIO", help="A bundled name or a TOML file.")]
GridOption = Annotated[str | None, typer.Option("--grid", metavar="NAME|FILE", help="Replace the scenario's grid.")]
SetOption = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Change a key, such as housing.max_ltv=0.9.")
]
OutOption = Annotated[Path | None, typer.Option("--out", metavar="DIR", help="Where to write; by default in outputs/.")]
WorkersOption = Annotated[int | None, typer.Option("--workers", metavar="N", help="Use N local Dask processes.")]
SchedulerOption = Annotated[str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Use a Dask cluster.")]
QuietOption = Annotated[bool, typer.Option("--quiet", help="Print only warnings and errors.")]


def _show_version(asked: bool) -> None:
    if asked:
        say(f"natalis {__version__}")
        raise typer.Exit


@app.callback()
def main(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Print the version.")] = False,
) -> None:
    """Solve life-cycle models of fertility, housing and location.

    Exit status: 0 solved, 1 a check failed, 2 bad input, 3 no equilibrium found.
    """


@app.command()
def solve(
    scenario: ScenarioArgument,
    grid: GridOption = None,
    changes: SetOption = None,
    backend: Annotated[str, typer.Option(metavar="fast|sparse", help="sparse is the slow textbook method.")] = "fast",
    tolerance: Annotated[float, typer.Option(help="The largest relative gap allowed in any market.")] = 1e-8,
    out: OutOption = None,
    report: Annotated[bool, typer.Option(help="Write report.html.")] = True,
    quiet: QuietOption = False,
) -> None:
    """Find the balanced growth path, print it and save it."""
    with reporting_errors(), reporting_tables(quiet):
        resolved = scenario_from(scenario, grid, changes)

        from natalis.display.blocks import as_text
        from natalis.solving.solve import attempt
        from natalis.storage.files import folder_for_failure, prepare_folder

        folder = prepare_folder(out or Path("outputs", Path(scenario).stem))
        try:
            with Progress(quiet) as progress:
                solution = attempt(resolved, None, backend, tolerance, None, progress.on_pass)
        except NoEquilibriumError as error:
            if error.solution is None:
                raise
            kept = error.solution.save(folder_for_failure(folder))
            raise NoEquilibriumError(f"{error}\nThe last iterate is in {kept}.") from None
        if not quiet:
            say(as_text(solution._blocks(warnings=False)))
        for message in solution.warnings:
            say(f"Warning: {message}", aside=True)
        solution.save(folder, report=report)
        if not quiet:
            say(f"\nSaved in {folder}")


@app.command()
def check(folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder that solve wrote.")]) -> None:
    """Run every diagnostic on a saved solution, and write diagnostics.json beside it."""
    with reporting_errors():
        from natalis.diagnostics.checking import all_checks
        from natalis.solution.checks import printed_checks
        from natalis.solution.solution import open_solution
        from natalis.storage.files import to_json, write_together

        checks = all_checks(open_solution(folder))
        say(printed_checks(checks).text())
        failed = [check for check in checks if not check.passed]
        for each in failed:
            say(f"Failed: {each}", aside=True)
        written = to_json({check.name: check.entry() for check in checks})
        write_together(folder if folder.is_dir() else folder.parent, {"diagnostics.json": written})
    raise typer.Exit(1 if failed else 0)


@app.command()
def converge(
    scenario: ScenarioArgument,
    grid: GridOption = None,
    changes: SetOption = None,
    out: OutOption = None,
    quiet: QuietOption = False,
) -> None:
    """Solve on a ladder of grids, and give each figure's limit and error."""
    with reporting_errors(), reporting_tables(quiet):
        resolved = scenario_from(scenario, grid, changes)

        from natalis.solving.convergence import study
        from natalis.storage.files import make_folder

        folder = make_folder(out or Path("outputs", f"{Path(scenario).stem}-convergence"))
        with Progress(quiet) as progress:
            result = study(resolved, progress.on_pass)
        deliver(result, folder, quiet)


@app.command()
def equilibria(
    scenario: ScenarioArgument,
    starts: Annotated[int, typer.Option(help="How many starting points to try.")] = 12,
    seed: int = 0,
    grid: GridOption = None,
    changes: SetOption = None,
    out: OutOption = None,
    quiet: QuietOption = False,
) -> None:
    """Search from several starts, and save each distinct equilibrium in a numbered folder."""
    with reporting_errors(), reporting_tables(quiet):
        resolved = scenario_from(scenario, grid, changes)

        from natalis.solving.search import search
        from natalis.storage.files import make_folder

        folder = make_folder(out or Path("outputs", f"{Path(scenario).stem}-equilibria"))
        with Progress(quiet) as progress:
            found = search(resolved, starts, seed, progress.on_pass)
        deliver(found, folder, quiet)


@app.command()
def compare(
    base: Annotated[str, typer.Argument(help="A scenario, or a folder that solve wrote.")],
    other: Annotated[str, typer.Argument(help="Likewise.")],
    grid: GridOption = None,
    changes: Annotated[
        list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Change a key of OTHER.")
    ] = None,
    out: OutOption = None,
    quiet: QuietOption = False,
) -> None:
    """Show what changes from one economy to another, and why."""
    with reporting_errors(), reporting_tables(quiet):
        from natalis.experiments.comparing import make_comparison
        from natalis.storage.files import make_folder

        second = economy_from(other, changes)
        folder = make_folder(out or Path("outputs", f"{Path(base).stem}-vs-{Path(other).stem}"))
        with Progress(quiet) as progress:
            comparison = make_comparison(base, second, grid, progress.on_pass)
        deliver(comparison, folder, quiet)


@app.command()
def sweep(
    scenario: ScenarioArgument,
    vary: Annotated[list[str], typer.Option(metavar="KEY=START:STOP:COUNT", help="Give it once for each parameter.")],
    grid: GridOption = None,
    changes: SetOption = None,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    out: OutOption = None,
    quiet: QuietOption = False,
) -> None:
    """Solve over a grid of parameter values. Run it again to resume."""
    with reporting_errors(), reporting_tables(quiet):
        resolved, ranges = scenario_from(scenario, grid, changes), dict(map(range_from, vary))
        if len(ranges) < len(vary):
            raise InputError("--vary names one key twice. Give each once.")

        from natalis.experiments import sweeping

        folder = out or Path("outputs", f"{Path(scenario).stem}-sweep")
        result = sweeping.sweep(resolved, ranges, out=folder, workers=workers, client=scheduler, progress=not quiet)
        if not quiet:
            say(f"{result!r}\n\nSaved in {folder}")
        if not result.table.converged.any():
            raise NoEquilibriumError(f"No point converged. The first: {result.table.reason.iloc[0]}")


@app.command()
def calibrate(
    scenario: ScenarioArgument,
    targets: Annotated[Path, typer.Argument(help="A TOML file of free parameters, moments and data to invert.")],
    grid: GridOption = None,
    changes: SetOption = None,
    starts: Annotated[int, typer.Option(help="Starting points: the scenario's, and random ones.")] = 1,
    seed: int = 0,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    out: OutOption = None,
    quiet: QuietOption = False,
) -> None:
    """Fit a scenario to data, and write calibrated.toml. Run it again to resume."""
    with reporting_errors(), reporting_tables(quiet):
        resolved = scenario_from(scenario, grid, changes)

        from natalis.calibration.run import run

        folder = out or Path("outputs", f"{Path(scenario).stem}-calibration")
        with Progress(quiet) as progress:
            result = run(
                resolved, targets, folder, starts, seed, workers, scheduler, lambda text: progress.show(text, text)
            )
        deliver(result, folder, quiet)


@app.command()
def transition(
    base: Annotated[str, typer.Argument(help="A scenario, or a folder that solve wrote.")],
    other: Annotated[str, typer.Argument(help="What it turns into.")],
    years: Annotated[int, typer.Option(metavar="T", help="The length of the path.")],
    delay: Annotated[int, typer.Option(help="Years from the announcement to the start of the change.")] = 0,
    phase_in: Annotated[int, typer.Option(help="Years that the change takes to complete.")] = 1,
    duration: Annotated[int | None, typer.Option(help="Years until it is reversed; by default never.")] = None,
    initial_ages: Annotated[Path | None, typer.Option(help="A table with the columns age and households.")] = None,
    supply_keeps_pace: Annotated[
        bool, typer.Option(help="Whether isoelastic supply grows with the population.")
    ] = True,
    tolerance: Annotated[float, typer.Option(help="The largest gap allowed in any market and year.")] = 1e-6,
    grid: GridOption = None,
    changes: Annotated[
        list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Change a key of OTHER.")
    ] = None,
    out: OutOption = None,
    quiet: QuietOption = False,
) -> None:
    """Find the path in calendar time after an unexpected change. Run it again to resume."""
    with reporting_errors(), reporting_tables(quiet), warnings.catch_warnings(action="ignore", category=NatalisWarning):
        from natalis.transitions import run as transitions

        folder = out or Path("outputs", f"{Path(base).stem}-to-{Path(other).stem}")
        with Progress(quiet) as progress:
            result = transitions.transition(
                base,
                economy_from(other, changes),
                years,
                delay=delay,
                phase_in=phase_in,
                duration=duration,
                initial_ages=ages_from(initial_ages),
                supply_keeps_pace=supply_keeps_pace,
                grid=grid,
                tolerance=tolerance,
                out=folder,
                progress=lambda text: progress.show(text, text if "lives" not in text else None),
            )
        deliver(result, folder, quiet, saved=True)


@app.command()
def init(
    name: Annotated[str, typer.Argument(help="The file to write; .toml is added if it is missing.")],
    source: Annotated[
        str | None, typer.Option("--from", metavar="SCENARIO", help="What to copy: by default NAME if bundled, or us.")
    ] = None,
) -> None:
    """Write a scenario to edit, with a comment on every key."""
    with reporting_errors(), reporting_tables():
        from natalis.scenario.files import bundled, load
        from natalis.scenario.template import commented
        from natalis.storage.files import write_together

        path = Path(name if name.lower().endswith(".toml") else f"{name}.toml")
        if path.exists():
            raise InputError(f"{path} already exists. Choose another name, or move it away.")
        text = commented(load(source or (name if name in bundled("scenario") else "us")))
        write_together(path.parent, {path.name: text})
        say(f"Wrote {path}. Solve it with: natalis solve {path}")


@app.command()
def table(
    file: Annotated[Path, typer.Argument(help="A CSV, TSV, text or xlsx file.")],
    column: Annotated[str | None, typer.Option(metavar="HEADING", help="The column of numbers to read.")] = None,
    sheet: Annotated[str | None, typer.Option(metavar="NAME", help="By default the first with numbers.")] = None,
    encoding: Annotated[str | None, typer.Option(metavar="NAME", help="Such as cp949 or gbk.")] = None,
    decimal: Annotated[str | None, typer.Option(metavar=".|,", help="The decimal mark.")] = None,
    brackets: Annotated[str | None, typer.Option(metavar="negative|caution", help="What (1,234) means.")] = None,
) -> None:
    """Show how a table is understood, and print a description to paste into a scenario."""
    given = {"file": file.as_posix(), "sheet": sheet, "encoding": encoding, "decimal": decimal, "brackets": brackets}
    with reporting_errors():
        say(table_account({part: value for part, value in given.items() if value is not None}, column))


@app.command("list")
def list_bundled() -> None:
    """Name the bundled scenarios and grids."""
    from natalis.scenario.files import bundled, read_toml

    for kind in ("scenario", "grid"):
        say(f"{kind.capitalize()}s:")
        for name, path in bundled(kind).items():
            about = path.read_text(encoding="utf-8").splitlines()[0].lstrip("# ")
            if kind == "grid":
                about += " {wealth_points} wealth points, {steps_per_year} steps a year.".format(
                    **read_toml(path)["grid"]
                )
            say(f"  {name:<14}{about}")
