"""report.html."""

from __future__ import annotations

from functools import partial

from natalis.display.page import Drawing, page
from natalis.solution.checks import printed_checks
from natalis.solution.plots import SolutionPlots
from natalis.solution.views import Views


def solution_report(solution: Views) -> str:
    plot = SolutionPlots(solution)
    pictures: dict[str, Drawing] = {
        "Ownership by location": plot.profiles,
        "Net worth by location": partial(plot.profiles, "net_worth"),
        "Home size by family": partial(plot.profiles, "house_size", "family"),
        "Consumption by family": partial(plot.profiles, "consumption", "family"),
        "Births by age": plot.births,
        "Age distribution": plot.ages,
        "Tenure": plot.tenure,
        "Net worth": plot.wealth,
        "Consumption policy": plot.policies,
        "Fertility choice": plot.choices,
        "Tenure choice": partial(plot.choices, "tenure"),
        **({"Migration": plot.flows} if len(solution.scenario.locations) > 1 else {}),
        "Solver convergence": plot.solver,
        "Grid convergence": plot.grid_convergence,
    }
    checks = [printed_checks(solution._checks), "natalis check also runs the checks that go through every state."]
    sections = {"Figures": solution._blocks(), "Diagnostics": checks}
    return page("natalis solution", sections, pictures, solution.scenario.to_toml())
