"""The pictures of `solution.plot` that show how families are built."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from natalis.display.style import AGE, LABELS, axes, draw_bars, draw_lines
from natalis.household.ledger import MASS
from natalis.solution.views import Views


class FamilyPlots:
    def __init__(self, solution: Views) -> None:
        self._solution = solution

    def birth_orders(self, ax: Axes | None = None) -> Axes:
        """Births by age, with a line for each order."""
        births = self._solution.births
        ax = axes(ax, AGE, LABELS["fertility"])
        draw_lines(ax, {self._named(order): (births.index, births[order]) for order in births})
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
        return ax

    def progression(self, ax: Axes | None = None) -> Axes:
        """The share of those at each parity who go on to the next."""
        shares = {f"{order - 1} to {order}": x for order, x in self._solution.birth_orders.progression.items()}
        ax = axes(ax, "Share who go on to another birth", "Parity")
        ax.set_xlim(0, 1)
        return draw_bars(ax, shares) if shares else ax

    def spacing(self, ax: Axes | None = None) -> Axes:
        """The years since the birth before, with a line for each order."""
        table = self._solution.spacing
        ax = axes(ax, "Years since the birth before", "Share of births")
        draw_lines(ax, {self._named(order): (table.index, table[order]) for order in table}, marker="o", markersize=3)
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
        return ax

    def at_home(self, ax: Axes | None = None) -> Axes:
        """Children at home by the parents' age, beside those who are under age. The first's area is the larger in
        sequence, where all stay until the youngest leaves.
        """
        totals, maturity = self._solution._totals, self._solution.scenario.life.child_maturity
        ages, years = totals.model.space.ages, self._solution._figures.economy["years_at_home"]
        at_home = totals.ledger.stocks[:, 0, MASS].sum(axis=(1, 3)) @ totals.model.children_at_home
        under_age = np.convolve(totals.cohort_births.sum(axis=1), np.ones(maturity))[: len(ages)]
        ax = axes(ax, AGE, "Children (per household)", f"{years:.1f} years at home per child")
        draw_lines(ax, {"at home": (ages, at_home), f"under {maturity}": (ages, under_age)})
        return ax

    def _named(self, order: int) -> str:
        model = self._solution._totals.model
        return f"birth {order}" + " and later" * bool(order == model.space.parities and model.children[-1] > order)
