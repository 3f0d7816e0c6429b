"""report.html."""

from __future__ import annotations

from functools import partial

from natalis.display.blocks import Blocks, Table, number
from natalis.display.page import Drawing, page
from natalis.scenario.optional import Commuting
from natalis.solution.births import by_order
from natalis.solution.checks import printed_checks
from natalis.solution.mechanism_views import MechanismViews
from natalis.solution.plots import SolutionPlots
from natalis.solution.responses import printed_responses, response_rows


def solution_report(solution: MechanismViews) -> str:
    plot = SolutionPlots(solution)
    families: dict[str, Drawing] = {"Parity progression": plot.progression}
    if solution.scenario.fertility.sequential:
        families |= {"Births by order": plot.birth_orders, "Spacing": plot.spacing, "Children at home": plot.at_home}
    by_skill: dict[str, Drawing] = {
        "Earnings by skill": partial(plot.profiles, "earnings", "skill"),
        "Births by skill": partial(plot.births, "skill"),
    }
    pictures: dict[str, Drawing] = {
        "Ownership by location": plot.profiles,
        "Net worth by location": partial(plot.profiles, "net_worth"),
        "Home size by family": partial(plot.profiles, "house_size", "family"),
        "Consumption by family": partial(plot.profiles, "consumption", "family"),
        "Births by age": plot.births,
        **families,
        "Age distribution": plot.ages,
        "Tenure": plot.tenure,
        "Net worth": plot.wealth,
        "Consumption policy": plot.policies,
        "Fertility choice": plot.choices,
        "Tenure choice": partial(plot.choices, "tenure"),
        **({"Migration": plot.flows} if len(solution.scenario.locations) > 1 else {}),
        **({"Commuting": plot.commuting} if Commuting.of(solution.scenario) else {}),
        **(by_skill if solution._figures.skills else {}),
        "Solver convergence": plot.solver,
        "Grid convergence": plot.grid_convergence,
    }
    checks: Blocks = [
        printed_checks(solution._checks),
        "natalis check also runs the checks that go through every state.",
    ]
    orders = by_order(solution._totals)
    rows = [[str(order), *map(number, row)] for order, row in enumerate(zip(*orders.values(), strict=True), 1)]
    sections: dict[str, Blocks] = {"Figures": solution._blocks(), "Births by order": [Table(["order", *orders], rows)]}
    if solution.converged:
        sections["Responses"] = printed_responses(response_rows(solution._equilibrium))
    for title, table in {"Children's skills": solution.skill_transitions, "Schooling": solution.schooling}.items():
        if len(table):
            rows = [[str(name), *map(number, own)] for name, own in table.iterrows()]
            sections[title] = [Table([str(table.index.name), *table.columns], rows)]
    sections["Resources"] = [solution._resources.printed()]
    sections["Diagnostics"] = checks
    return page("natalis solution", sections, pictures, solution.scenario.to_toml())
