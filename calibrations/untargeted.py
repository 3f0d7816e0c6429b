"""Prints the figures of docs/calibrations.md that no calibration aimed at. Usage: untargeted.py NAME..."""

from __future__ import annotations

import sys
from pathlib import Path

import numpy as np
import pandas as pd

import natalis
from natalis.calibration.moments import Statistic

DATA = Path(__file__).parents[1] / "data"
TABLES = {"us_states": "us_states.csv", "korea_families": "korea_provinces.csv"}


def without_norms(solution: natalis.Solution, table: pd.DataFrame) -> None:
    """How much of the pattern of fertility the model explains by itself, in a new equilibrium."""
    places, actual = solution.scenario.locations, table.tfr_2023_births_per_woman
    plain = solution.scenario.replace({"locations": {name: {"birth_norm": 0.0} for name in places}})
    held = solution.locations[["price", "wage", "entry_share", "entry_wealth"]].to_dict()
    held |= solution.economy[["pension", "population_growth"]].to_dict()
    economies = {
        "inverted": solution,
        "no birth_norm": natalis.solve(plain, start=solution),
        "nor moves, at the data's prices": natalis.solve_partial(plain.replace({"mobility.moving_wedge": 0.0}), **held),
    }
    for label, own in economies.items():
        local = own.locations
        slope = np.polyfit(np.log(local.price), np.log(local.tfr), 1)[0]
        print(
            f"{label}: slope of log TFR on log price {slope:.3f}, correlation with actual TFR "
            f"{local.tfr.corr(actual):.2f}, TFR {local.tfr.min():.2f} to {local.tfr.max():.2f}"
        )
    recovered = pd.DataFrame({name: dict(own) for name, own in places.items()}).T[["birth_norm", "owner_cost"]]
    print(recovered.astype(float).agg(["min", "idxmin", "mean", "max", "idxmax"]))


def around_a_first_birth(solution: natalis.Solution) -> None:
    panel = natalis.simulate(solution, 40_000)
    years = panel.age - panel.household.map(panel[panel.births > 0].groupby("household").age.min())
    before = panel.household.map(panel[years == -1].set_index("household").house_size)
    print("Rooms gained since the year before:", (panel.house_size - before).groupby(years).mean().loc[0:3].to_dict())
    prime = panel[panel.age.between(30, 55)]
    gap = prime.owner[years.between(0, 3)].mean() - prime.owner[prime.parity == 0].mean()
    print(f"Ownership at 30-55, within three years of a first birth less childless: {gap:.3f}")


def by_type(solution: natalis.Solution) -> None:
    table = solution.profiles("type").loc[30:55]
    owners = (table.ownership_rate * table.population_share).groupby("type").sum()
    print("Ownership at 30-55 by type:", (owners / table.population_share.groupby("type").sum()).round(3).tolist())
    print(solution.locations.mean_house_size)


def by_floor(solution: natalis.Solution) -> None:
    """Each floor gets its own sensitivity and parity values, so that the cash response stays the same."""
    cash = {"cash": {"response": "cash", "value": 0.023, "error": 0.001}}
    targets = {"normalise_parity_value": True, "parameters": {"fertility.sensitivity": [0.001, 0.03]}, "moments": cash}
    for floor in (0.02, 0.05):
        own = solution.scenario.replace({"preferences.consumption_floor": floor})
        base = natalis.calibrate(own, targets, grid={"wealth_points": 30, "steps_per_year": 1}).solution
        funded = {"policy": {"child_benefit": 0.02, "balanced_by": "earnings_tax"}}
        result = natalis.compare(base, base.scenario.replace(funded))
        print(
            f"Floor {floor}: {natalis.responses(base).value.round(4).to_dict()}. A funded benefit of 0.02 gives TFR "
            f"{result.economy.change.tfr:+.3f} and welfare {result.welfare.loc['(all)', 'all']:+.1%}."
        )


def young_owners(solution: natalis.Solution, actual: pd.Series) -> None:
    table = solution.profiles("location").loc[:39]
    owners = (table.ownership_rate * table.population_share).groupby("location", observed=True).sum()
    model = owners / table.population_share.groupby("location", observed=True).sum()
    print(f"Ownership under 40: {model.min():.2f} to {model.max():.2f}, against {actual.min()}% to {actual.max()}%")


def main(*names: str) -> None:
    for name in names:
        solution = natalis.solve(name)
        print(
            name,
            solution.economy,
            solution.birth_orders,
            solution.spacing[:4],
            natalis.responses(solution).iloc[:, :2],
            sep="\n",
        )
        elasticity = {"mean": "migration_elasticity", "ages": [18, 64]}
        print(f"Migration elasticity: {Statistic('', elasticity, solution.scenario)(solution):.2f}")
        if name in TABLES:
            without_norms(solution, table := pd.read_csv(DATA / TABLES[name], index_col=0))
            if (column := "under40_households_owning_2023_pct") in table:
                young_owners(solution, table[column])
        else:
            for part in (around_a_first_birth, by_type, by_floor):
                part(solution)


if __name__ == "__main__":
    main(*sys.argv[1:])
