"""The balanced path that a transition leads to."""

from __future__ import annotations

from natalis.errors import NoEquilibriumError
from natalis.household.prices import Prices
from natalis.household.space import Array
from natalis.scenario.optional import Capital, Education
from natalis.scenario.schema import Scenario
from natalis.solution.solution import Solution
from natalis.solving.solve import attempt


class Ending:
    """With capital it depends on the path, as outside wealth keeps the landlords' gain. If there is none, `solution`
    is None and `warnings` says why. `finer` is the same on a finer grid.
    """

    def __init__(
        self, scenario: Scenario, before: Solution, supply_keeps_pace: bool, finer: Ending | None = None
    ) -> None:
        self._scenario, self._before, self._gain = _with_stocks(scenario, before), before, 0.0
        self._start = finer.solution if finer and finer.solution else before
        self._is_approached = supply_keeps_pace or scenario.housing.supply != "isoelastic"
        self.solution: Solution | None = None
        self.warnings: list[str] = []
        if finer is None or finer.solution:
            self._solve(self._scenario)

    def after(self, prices: Prices) -> Solution | None:
        """Of the path with these prices."""
        if (keys := Capital.of(self._scenario)) and (gain := float(prices.landlords_gain[-1])) != self._gain:
            self._gain = gain
            self._solve(self._scenario.replace({"capital.outside_wealth": keys.outside_wealth + gain}))
        return self.solution

    def entry_values(self, prices: Prices) -> Array | None:
        """The V⁰ that parents use after the last year. With None it stays put, as prices do."""
        solution = self.after(prices) if Education.of(self._scenario) and self._is_approached else None
        return solution._equilibrium.unknowns.entry_values if solution else None

    def _solve(self, scenario: Scenario) -> None:
        self.solution, self.warnings = None, []
        try:
            tolerance = self._before._equilibrium.tolerance
            self.solution = self._start = attempt(scenario, self._start, tolerance=tolerance, grid_error=False)
        except NoEquilibriumError as error:
            self.warnings = [
                f"The final economy has no balanced path to compare with. {error} The last years of this path then "
                "depend on where it is cut off. For a change that ends, give a duration (--duration) or a schedule."
            ]


def _with_stocks(scenario: Scenario, before: Solution) -> Scenario:
    """If building stops for good, the stocks that remain are the base's, unless the scenario names others."""
    if scenario.housing.supply != "construction" or all(own.inherited_stock for own in scenario.locations.values()):
        return scenario
    stocks = zip(scenario.locations, before._totals["housing"].clip(1e-12), strict=True)
    return scenario.replace({f'locations."{name}".inherited_stock': own for name, own in stocks})
