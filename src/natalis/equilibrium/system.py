"""What the solvers work on: the gaps of one grid, with their Jacobian."""

from __future__ import annotations

from natalis.equilibrium.differences import Differences
from natalis.equilibrium.jacobians import Jacobian
from natalis.equilibrium.passes import Passes
from natalis.household.space import Array
from natalis.scenario.schema import Scenario

_DIFFERENCE = 1e-3  # wide enough to step over the small kinks of a coarse grid
_MOST_EXACT = 250


class System(Passes):
    def variant(self, scenario: Scenario) -> System:
        return System(scenario, self.regime, self.held, self.backend, self.on_pass, self.make_model)

    def jacobian(self, x: Array, difference: float = _DIFFERENCE, exact: bool = False) -> Jacobian:
        """With many locations their columns are foreseen from a few passes, unless `exact`.

        A finer difference asks for the slopes beside a kink, which cannot be foreseen. It is exact if that is bearable.
        """
        exact |= difference < _DIFFERENCE and self.size <= _MOST_EXACT
        return Differences(self, x, difference, self.is_large and not exact).jacobian()
