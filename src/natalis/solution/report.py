"""report.html."""

from __future__ import annotations

from functools import partial

from natalis.display.blocks import Blocks, Table, keyed, number
from natalis.display.labels import label
from natalis.display.page import Drawing, page
from natalis.display.style import FEW, MANY
from natalis.scenario.described import coordinates
from natalis.scenario.optional import Commuting
from natalis.solution.births import by_order
from natalis.solution.checks import printed_checks
from natalis.solution.headline import by_location
from natalis.solution.mechanism_views import MechanismViews
from natalis.solution.opening import solution_opening
from natalis.solution.plots import SolutionPlots
from natalis.solution.responses import printed_responses, response_rows


def solution_report(solution: MechanismViews) -> str:
    plot, count = SolutionPlots(solution), len(solution.scenario.locations)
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
        **({"Migration": plot.flows} if 1 < count <= MANY else {}),
        **({"Commuting": plot.commuting} if Commuting.of(solution.scenario) and count <= MANY else {}),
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
    by_order_table = Table(["order", *(keyed(key, "order") for key in orders)], rows)
    sections: dict[str, Blocks] = {"Figures": solution._blocks(), "Births by order": [by_order_table]}
    if not (limit := solution._extrapolation).doubts:
        sections["Locations, extrapolated"] = [by_location(limit.values, limit.errors)]
    cash = None
    if solution.converged:
        responses = response_rows(solution._equilibrium)
        sections["Responses"], cash = printed_responses(responses), float(responses["cash"]["value"])
    for title, table in {"Children's skills": solution.skill_transitions, "Schooling": solution.schooling}.items():
        if len(table):
            rows = [[str(name), *map(number, own)] for name, own in table.iterrows()]
            columns = map(keyed, table.columns) if title == "Schooling" else table.columns
            sections[title] = [Table([str(table.index.name), *columns], rows)]
    sections["Resources"] = [solution._resources.printed()]
    sections["Diagnostics"] = checks
    scenario, opening = solution.scenario, solution_opening(solution, cash)
    return page(scenario.name, sections, pictures, scenario.to_toml(), opening=opening, places=places_of(solution))


def places_of(solution: MechanismViews) -> dict[str, Drawing]:
    """Maps if there are coordinates, and rankings and scatter plots if there are too many locations for lines."""
    plot, scenario = SolutionPlots(solution), solution.scenario
    shown = ["tfr", "price"]
    maps = {f"{label(key).name}: map": partial(plot.map, key) for key in shown if coordinates(scenario)}
    if len(scenario.locations) <= FEW:
        return dict(maps)
    if len(scenario.locations) > MANY:  # in place of the matrices
        shown += ["net_migration", "commuter_share" if Commuting.of(scenario) else "ownership_rate"]
    return {
        **maps,
        **{f"{label(key).name}: ranking": partial(plot.locations, key) for key in shown},
        "Fertility against the house price": plot.scatter,
        "Ownership against the house price": partial(plot.scatter, "price", "ownership_rate"),
    }
