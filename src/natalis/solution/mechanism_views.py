"""The tables of the optional mechanisms. That of a mechanism which is off is empty."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from natalis.display.blocks import by_row
from natalis.errors import InputError
from natalis.household.engines import make_backend
from natalis.household.ledger import MASS
from natalis.household.space import Array
from natalis.markets.capital import beyond_housing
from natalis.markets.economy import ratio
from natalis.scenario.optional import Capital, Schooling, Sector
from natalis.scenario.schema import Scenario
from natalis.solution import mechanism_figures as optional
from natalis.solution.resources import Resources, resources
from natalis.solution.views import Views, lazy_pandas

if TYPE_CHECKING:
    import pandas as pd


class MechanismViews(Views):
    @property
    def skills(self) -> pd.DataFrame:
        """The figures of each skill. `premium` is its mean earnings over the first skill's, less 1."""
        return by_row(self._figures.skills, "skill")

    @property
    def skill_grid_error(self) -> pd.DataFrame:
        """As `grid_error`, for `skills`."""
        return by_row(self._grid_error.skills, "skill")

    @property
    def skills_by_location(self) -> pd.DataFrame:
        """Each skill's share of all households and entrants, its wage at the workplace, and residents' earnings."""
        names = self._totals.model.skills.names
        return self._by_location(optional.by_location_and_skill(self._totals) if names else {}, names, "skill")

    @property
    def skill_transitions(self) -> pd.DataFrame:
        """The share of the children of each skill (row) who get each skill, where parents choose it."""
        totals, names = self._totals, self._totals.model.skills.names
        if not (names and totals.model.education):
            return lazy_pandas().DataFrame().rename_axis(index="parents", columns="children")
        chosen = np.einsum("a,aipet->pe", totals.weights.entry, totals.ledger.chosen_skills)
        shares = ratio(chosen, chosen.sum(axis=1, keepdims=True))
        return lazy_pandas().DataFrame(shares, names, names).rename_axis(index="parents", columns="children")

    @property
    def commuting(self) -> pd.DataFrame:
        """Working-age households by residence (row) and workplace, per household of the whole economy."""
        names, flows = list(self.scenario.locations), optional.commuters(self._totals)
        return lazy_pandas().DataFrame(flows, names, names).rename_axis(index="residence", columns="workplace")

    @property
    def sectors(self) -> pd.DataFrame:
        """The figures of each sector."""
        return by_row(self._figures.sectors, "sector")

    @property
    def sector_grid_error(self) -> pd.DataFrame:
        """As `grid_error`, for `sectors`."""
        return by_row(self._grid_error.sectors, "sector")

    @property
    def sectors_by_location(self) -> pd.DataFrame:
        """Each sector's wage, price index, output, employment, spending, and trade with abroad."""
        names = list(Sector.of(self.scenario))
        return self._by_location(optional.by_location_and_sector(self._totals) if names else {}, names, "sector")

    @property
    def trade_shares(self) -> pd.DataFrame:
        """Each seller's share (column) of what a buyer spends on a sector. The last seller is abroad."""
        sectors, places = list(Sector.of(self.scenario)), list(self.scenario.locations)
        abroad = "abroad"
        while abroad in places:
            abroad += "*"
        index = lazy_pandas().MultiIndex.from_product([sectors, places], names=["sector", "buyer"])
        shares = optional.trade_shares(self._totals).reshape(len(index), -1) if sectors else None
        return lazy_pandas().DataFrame(shares, index, [*places, abroad], float).rename_axis(columns="seller")

    @property
    def schooling(self) -> pd.DataFrame:
        """Spending before tax by earnings type, among parents with children at home. Income is earnings or pension."""
        totals, model = self._totals, self._totals.model
        if not Schooling.of(self.scenario):
            return by_row({}, "type")

        def by_type(cells: Array) -> Array:
            return cells[:, :, model.children_at_home > 0].reshape(-1, model.space.types).sum(axis=0)

        mass = totals.cells[:, MASS]
        pensions = totals.prices.pension * ~model.working[:, None, None, None] * mass
        parents, children = by_type(mass), by_type(mass * model.children_at_home[:, None])
        spent, income = by_type(totals.over_steps(totals.ledger.schooling)), by_type(totals.cell_earnings + pensions)
        columns = {"children_at_home": ratio(children, parents), "income": ratio(income, parents)}
        columns |= {"per_child": ratio(spent, children), "over_income": ratio(spent, income)}
        columns["per_child_over_income"] = ratio(columns["per_child"], columns["income"])
        return lazy_pandas().DataFrame(columns).rename_axis("type")

    @property
    def resources(self) -> pd.DataFrame:
        """The terms of the resource constraint, a year and per household. Sources and uses have the same sum."""
        table = lazy_pandas().DataFrame(self._resources.rows(), columns=["side", "term", "amount", "over_output"])
        return table.set_index("term")

    def as_closed(self, share: float, depreciation: float) -> Scenario:
        """The scenario with a [capital] table, whose `outside_wealth` keeps this solution at its interest rate."""
        self._require_equilibrium("closed")
        if Capital.of(self.scenario):
            raise InputError("This economy has a [capital] table already. Close one that was solved without it.")
        closed = self.scenario.replace({"capital": {"share": share, "depreciation": depreciation}})
        keys, totals = Capital.within(closed), self._totals
        if (cost := totals.prices.interest_rate + keys.depreciation) <= 0:
            raise InputError(f"income.interest_rate + depreciation = {cost:.3g} is not positive. Raise either.")
        wanted = keys.share / (1 - keys.share) * totals.earnings.sum() / cost
        return closed.replace({"capital.outside_wealth": float(wanted - beyond_housing(totals))})

    @cached_property
    def _resources(self) -> Resources:
        with make_backend(self._equilibrium.backend) as backend:
            return resources(self._totals, backend)

    def _by_location(self, arrays: dict[str, Array], names: Sequence[str], axis: str) -> pd.DataFrame:
        index = lazy_pandas().MultiIndex.from_product([list(self.scenario.locations), names], names=["location", axis])
        return lazy_pandas().DataFrame({name: array.ravel() for name, array in arrays.items()}, index)
