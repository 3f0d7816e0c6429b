"""A user's program, written against the release at commit 4763b79 and using its public names only.

Run under that commit, it wrote expected.json and stored/ beside it. Neither is ever written again.
"""

import inspect
import json
import shutil
import tempfile
import warnings
from pathlib import Path

import numpy as np
import typer

import natalis
from natalis.cli import app

HERE = Path(__file__).parent
SMALL = natalis.load("us").replace(
    {
        "life": {"entry_age": 5, "retirement_age": 20, "max_age": 25, "child_maturity": 5},
        "life.mortality": {5: 0.002, 15: 0.02},
        "fertility": {"first_age": 6, "last_age": 11, "age_value": {6: 1.0, 11: -2.0}},
        "fertility.parity_value": [-8.0, -2.0, 1.0],
        "preferences.bequest_weight": 60.0,
        "income.age_profile": {5: 0.8, 15: 1.1},
        "housing.owner_sizes": [3.5, 5.5, 8.0],
        "grid": {"wealth_points": 20, "wealth_max": 25.0, "steps_per_year": 2},
    }
)
POLICY = {"child_benefit": 0.02, "birth_bonus": 0.05, "purchase_grant": 0.08, "purchase_grant_for": "parents"}
POLICY |= {"childless_tax": 0.01, "property_tax_rebate": 0.5, "balanced_by": "earnings_tax"}
ECONOMIES = {
    "small": SMALL,
    "policies": SMALL.replace(
        {
            "policy": POLICY,
            "preferences": {"risk_aversion": 1.7, "housing_weight": 2.5},
            "income": {"types": [0.7, 1.3], "transition": [[0.9, 0.1], [0.2, 0.8]], "entry_types": [0.6, 0.4]},
            "growth": {"productivity_growth": 0.008, "trend": "quantity"},
        }
    ),
    "fixed land": SMALL.replace({"housing.supply": "fixed_land", "bequests.pool": "national"}),
    "building": SMALL.replace({"housing.supply": "construction", "growth.population_growth": 0.05}),
}
VARY = {"housing.max_ltv": [0.7, 0.8, 0.9]}
TARGETS = {
    "parameters": {"fertility.parity_value.1": [-4.0, 0.0]},
    "moments": {"tfr": {"figure": "tfr", "value": 2.0, "error": 0.02}},
}


def sweep(out):
    return natalis.sweep(SMALL, VARY, out=out)


def calibrate(out):
    return natalis.calibrate(SMALL, TARGETS, out=out)


def transition(out):
    """Builders hold prices at cost, so nothing in this path has been corrected since."""
    base = ECONOMIES["building"]
    other = base.replace({"policy": {"child_benefit": 0.02, "balanced_by": "earnings_tax"}})
    return natalis.transition(base, other, 12, delay=2, phase_in=2, tolerance=1e-10, out=out)


def plain(table):
    """Every number of a table, by its labels."""
    series = table.select_dtypes(["number", "bool"]).stack() if table.ndim == 2 else table
    return {str(label): float(x) for label, x in series.items() if np.isfinite(x)}


def observe(folder):
    """The results, and all their numbers."""
    solved = {name: natalis.solve(scenario) for name, scenario in ECONOMIES.items()}
    rich, tables = solved["policies"], {}
    for name, solution in solved.items():
        for part in ("economy", "locations", "grid_error", "gaps", "flows", "trends"):
            tables[f"{name}: {part}"] = getattr(solution, part)
    benefit = ECONOMIES["policies"].replace({"policy.property_tax_rebate": 0.0})
    results = {
        "solution": rich,
        "comparison": natalis.compare(benefit, benefit.replace({"policy.child_benefit": 0.04})),
        "sweep": sweep(folder / "sweep"),
        "calibration": calibrate(folder / "calibration"),
        "transition": transition(folder / "transition"),
        "convergence": natalis.converge(SMALL, grid={"wealth_points": 12}),
        "equilibria": natalis.find_equilibria(SMALL, starts=3),
        "setting": natalis.hit_target(SMALL, "policy.child_benefit", (0, 0.1), figure="tfr", value=2.2),
    }
    panel = natalis.simulate(rich, 200, seed=1)
    tables |= {
        "profiles": rich.profiles("family").loc[[7, 12, 22]],
        "levels": rich.levels(10),
        "partial": natalis.solve_partial(SMALL, price={"centre": 0.7, "periphery": 0.6}, pension=0.5).economy,
        "panel": panel.select_dtypes(["number", "bool"]).mean(),
        "choices": rich.choices("fertility", 8).mean(["house", "x"]).to_series(),
        "policies": rich.policies(9, 1).mean(["family", "x"]).reset_coords(drop=True).to_dataframe(),
        "checks": natalis.check(rich).passed,
        "elasticities": natalis.elasticities(solved["small"], ["housing.max_ltv"])["elasticity"] / 1e3,
        "sweep": results["sweep"].table.drop(columns="residual"),
        "limits": results["convergence"].economy[["value", "limit"]],
        "equilibrium": results["equilibria"][0].economy,
        **{part: getattr(results["comparison"], part) for part in ("economy", "channels", "welfare")},
        **{f"path {part}": getattr(results["transition"], part) for part in ("path", "economy", "cohorts")},
    }
    return results, {name: plain(table) for name, table in tables.items()}


def interface(results):
    """Every public name with its arguments, every flag, and every scenario key."""

    def arguments(thing):
        parameters = inspect.signature(thing).parameters.values() if inspect.isroutine(thing) else ()
        return [f"{p.name}, {p.kind.name}" + f" = {p.default!r}" * (p.default is not p.empty) for p in parameters]

    found = {name: arguments(getattr(natalis, name)) for name in natalis.__all__}
    holders = results | {f"{name}.plot": results[name].plot for name in ("solution", "comparison", "transition")}
    for name, result in holders.items():
        found |= {f"{name}.{key}": arguments(getattr(result, key)) for key in dir(result) if not key.startswith("_")}
    for name, command in typer.main.get_command(app).commands.items():
        found[f"natalis {name}"] = [
            flag for option in command.params for flag in (*option.opts, *option.secondary_opts)
        ]
    keys = SMALL.to_dict()
    return found | {f"[{name}]": list(own.get("centre", own)) for name, own in keys.items()}


if __name__ == "__main__":
    warnings.simplefilter("ignore", natalis.NatalisWarning)
    with tempfile.TemporaryDirectory() as temporary:
        results, figures = observe(Path(temporary))
        expected = {"interface": interface(results), "figures": figures}
        (HERE / "expected.json").write_text(json.dumps(expected, indent=0) + "\n")
        for pattern in ("sweep/points/*", "*/checkpoint.json"):
            for path in Path(temporary).glob(pattern):
                (kept := HERE / "stored" / path.relative_to(temporary)).parent.mkdir(parents=True, exist_ok=True)
                shutil.copy(path, kept)
