"""The arguments and options that commands share, and how they are read."""

from __future__ import annotations

import tomllib
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from natalis.errors import InputError

if TYPE_CHECKING:
    from natalis.scenario.schema import Scenario

ScenarioArgument = Annotated[str, typer.Argument(metavar="SCENARIO", help="A bundled name or a TOML file.")]
GridOption = Annotated[str | None, typer.Option("--grid", metavar="NAME|FILE", help="Replace the scenario's grid.")]
SetOption = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Change a key, such as housing.max_ltv=0.9.")
]
OutOption = Annotated[Path | None, typer.Option("--out", metavar="DIR", help="Where to write; by default in outputs/.")]
WorkersOption = Annotated[int | None, typer.Option("--workers", metavar="N", help="Use N local Dask processes.")]
SchedulerOption = Annotated[str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Use a Dask cluster.")]
QuietOption = Annotated[bool, typer.Option("--quiet", help="Print only warnings and errors.")]
BaseArgument = Annotated[str, typer.Argument(help="A scenario, or a folder that solve wrote.")]
SetOtherOption = Annotated[list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Change a key of OTHER.")]


def scenario_from(source: str, grid: str | None, changes: list[str] | None) -> Scenario:
    """The file, then --grid, then each --set. Only the result has to be valid."""
    from natalis.scenario.files import grid_keys, load_changed

    edits: list[tuple[str, Any]] = [] if grid is None else [("grid", grid_keys(grid))]
    for change in changes or []:
        key, equals, value = change.partition("=")
        if not equals or not key.strip():
            raise InputError(f"--set {change} is not KEY=VALUE. Write it like --set housing.max_ltv=0.9.")
        scaled = key.endswith("*")
        edits.append((key.removesuffix("*").strip(), {"scale": toml_value(value)} if scaled else toml_value(value)))
    return load_changed(source, edits)


def economy_from(source: str, changes: list[str] | None) -> Any:
    """The name of a scenario or a saved solution as it is, or with changes its scenario."""
    from natalis.solution.solution import is_saved

    if not changes:
        return source
    if is_saved(source):
        source = str((Path(source) if Path(source).is_dir() else Path(source).parent) / "scenario.toml")
    return scenario_from(source, None, changes)


def bounds_from(option: str) -> tuple[str, tuple[float, float]]:
    key, _, ends = option.rpartition("=")
    with suppress(ValueError):
        low, high = map(float, ends.split(":"))
        if key.strip():
            return key.strip(), (low, high)
    raise InputError(f"--vary {option} is not KEY=LOW:HIGH. Write it like policy.child_benefit=0:0.05.")


def toml_value(text: str) -> Any:
    text = text.strip()
    with suppress(tomllib.TOMLDecodeError):
        return tomllib.loads(f"value = {text}")["value"]
    with suppress(ValueError):
        return float(text)
    return text
