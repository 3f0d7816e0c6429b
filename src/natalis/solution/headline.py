"""What a solution prints."""

from __future__ import annotations

from natalis.display.blocks import Table, keyed, number, with_error
from natalis.display.opening import counted
from natalis.equilibrium.outcome import Equilibrium
from natalis.solution.extrapolation import Extrapolation
from natalis.solution.figures import Figures

LOCAL_HEADLINE = {
    "population_share": "share",
    "price": "price",
    "rent": "rent",
    "wage": "wage",
    "tfr": "tfr",
    "ownership_rate": "ownership",
}
SKILL_HEADLINE = ("entry_share", "tfr", "earnings", "premium")
SECTOR_HEADLINE = ("output", "employment_share", "exports", "imports")


def status(equilibrium: Equilibrium) -> str:
    grid = equilibrium.scenario.grid
    if not equilibrium.converged:
        what = "NOT CONVERGED. These figures are the last iterate, not an equilibrium"
    elif equilibrium.held:
        what = f"Partial equilibrium, holding {', '.join(equilibrium.held)}"
    else:
        what = "Balanced growth path"
    return (
        f"{what} (housing: {equilibrium.regime}; residual {equilibrium.residual:.1e})\n"
        f"Grid: {grid.wealth_points} wealth points, {counted(grid.steps_per_year, 'step')} a year"
    )


def by_location(figures: Figures, errors: Figures) -> Table:
    rows = [
        [name, *(with_error(own[key], errors.locations[name][key]) for key in LOCAL_HEADLINE)]
        for name, own in figures.locations.items()
    ]
    return Table(["location", *(keyed(key, printed=short) for key, short in LOCAL_HEADLINE.items())], rows)


def headline(equilibrium: Equilibrium, figures: Figures, errors: Figures, limit: Extrapolation) -> list[str | Table]:
    economy = [
        [
            keyed(key),
            number(value),
            number(errors.economy[key], 2),
            with_error(*(own.economy[key] for own in (limit.values, limit.errors))),
        ]
        for key, value in figures.economy.items()
    ]
    tables = [
        Table(
            [name, *(keyed(key, name) for key in keys)],
            [[row, *(with_error(own[key], bounds[row][key]) for key in keys)] for row, own in rows.items()],
        )
        for name, keys, rows, bounds in (
            ("skill", SKILL_HEADLINE, figures.skills, errors.skills),
            ("sector", SECTOR_HEADLINE, figures.sectors, errors.sectors),
        )
        if rows
    ]
    return [
        status(equilibrium),
        Table(["economy", "value", "grid error", "extrapolated"], economy),
        *limit.doubts,
        by_location(figures, errors),
        *tables,
    ]
