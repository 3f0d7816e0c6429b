"""The reported figures, as plain numbers. docs/results.md defines each one."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from natalis.errors import InputError
from natalis.household.entry import entry_groups
from natalis.household.ledger import MASS, OWNED, OWNERS, SAFETY_NET, WEALTH
from natalis.household.space import Array
from natalis.markets.aggregates import Aggregates
from natalis.markets.base import Market
from natalis.markets.bequests import transfer
from natalis.markets.closure import IDLE, declared
from natalis.markets.construction import building_rate
from natalis.markets.economy import ratio
from natalis.markets.government import PolicyBudget
from natalis.scenario.optional import Sector
from natalis.solution import mechanism_figures as optional

OF_FAMILIES = ("one_child_share", "years_at_home", "mean_hours")


Rows = dict[str, dict[str, Any]]


class Figures(NamedTuple):
    """Also the shape of anything that comes per figure, such as its grid error."""

    economy: dict[str, Any]
    locations: Rows
    skills: Rows
    sectors: Rows

    def vector(self) -> Array:
        return np.array(
            [*self.economy.values(), *(x for rows in self[1:] for own in rows.values() for x in own.values())]
        )

    def flat(self) -> dict[str, Any]:
        """Under names such as "tfr", "price[centre]", "skill_tfr[college]" and "sector_output[goods]"."""
        return self.economy | {
            f"{prefix}{key}[{name}]": x
            for prefix, rows in zip(("", "skill_", "sector_"), self[1:], strict=True)
            for name, own in rows.items()
            for key, x in own.items()
        }

    def like(self, vector: Array | list[Any]) -> Figures:
        """The inverse of `vector`."""
        values = iter(vector if isinstance(vector, list) else vector.tolist())
        economy = {key: next(values) for key in self.economy}
        tables = [{name: {key: next(values) for key in own} for name, own in rows.items()} for rows in self[1:]]
        return Figures(economy, *tables)

    def overlaid(self, other: Figures) -> Figures:
        """With the other's values and its further figures."""
        tables = [
            {name: own.get(name, {}) | new.get(name, {}) for name in own | new}
            for own, new in zip(self[1:], other[1:], strict=True)
        ]
        return Figures(self.economy | other.economy, *tables)

    def tables(self) -> dict[str, Any]:
        """By name, without those of mechanisms that are off."""
        return {name: table for name, table in self._asdict().items() if table}


def figures(totals: Aggregates, entry_value: Array, regime: str) -> Figures:
    economy, local = _economy(totals, entry_value), _by_location(totals, regime) | optional.local(totals)
    later, scenario = _of_families(totals) | optional.national(totals), totals.model.scenario
    for name, figure in added_figures(totals).items():
        if name in economy | local | later and name not in declared(scenario, registered=False):
            raise InputError(f"A registered mechanism has a figure {name!r}, and so has natalis. Rename yours.")
        (local if np.ndim(figure.value) else economy)[name] = figure.value
    skills, sectors = totals.model.skills.names, list(Sector.of(scenario))
    return Figures(
        {key: float(value) for key, value in (economy | later).items()},
        _rows(list(scenario.locations), local),
        _rows(skills, optional.by_skill(totals, entry_value)) if skills else {},
        _rows(sectors, optional.by_sector(totals)) if sectors else {},
    )


def _rows(names: list[str], columns: dict[str, Array]) -> Rows:
    return {name: {key: float(values[i]) for key, values in columns.items()} for i, name in enumerate(names)}


class Added(NamedTuple):
    value: Any
    units: str
    is_total: bool


def added_figures(totals: Aggregates) -> dict[str, Added]:
    """The unknowns and the ledger's sums of registered mechanisms, where they are national or by location."""
    found = {}
    for kind in totals.model.added:
        if issubclass(kind, Market) and kind.axes in ((), ("location",)):
            found[kind.unknown] = Added(getattr(totals.prices, kind.unknown), kind.units, False)
        for name, entry in kind.entries().items():
            if entry.axes in (("location",), ("step", "location")):
                found[name] = Added(totals[name], entry.units, True)
    return found


def _economy(totals: Aggregates, entry_value: Array) -> dict[str, Array | float]:
    model, unknowns, stocks = totals.model, totals.prices, totals.stocks
    scenario, parents = model.scenario, (totals.ledger.parents @ model.orders[:, :1]).sum(axis=(1, 2))
    net_worth = stocks[WEALTH] + (1 - scenario.housing.max_ltv) * unknowns.price * stocks[OWNED]
    economy = {
        "population_growth": unknowns.population_growth,
        "trend_growth": unknowns.trend_growth,
        "tfr": totals.cohort_births.sum(),
        "childless_share": totals.ledger.stocks[-1, -1, MASS, :, 0].sum(),
        "mean_age_at_birth": ratio(parents @ model.space.ages, parents.sum()),
        "ownership_rate": stocks[OWNERS].sum(),
        "mean_house_size": totals["housing"].sum(),
        "wealth_to_earnings": ratio(net_worth.sum(), totals.earnings.sum()),
        "migration_rate": totals.yearly(totals.ledger.moves).sum(),
        "pension": unknowns.pension,
        "safety_net": stocks[SAFETY_NET].sum(),
        "entry_value": unknowns.entry_share @ (entry_value * entry_groups(model, unknowns)).sum(axis=1),
    }
    economy["policy_deficit"] = PolicyBudget(totals).deficit
    if scenario.policy.balanced_by:
        economy[scenario.policy.balanced_by] = unknowns.instrument
    if scenario.housing.supply == "fixed_land":
        economy["population"] = unknowns.population
    if scenario.growth.population_growth is not None:
        economy["outside_migration"] = (1 - totals.successors.sum()) / totals.weights.total
    return economy


def _of_families(totals: Aggregates) -> dict[str, Array | float]:
    model, working = totals.model, totals.model.working
    by_status = totals.ledger.stocks[:, :, MASS].sum(axis=(2, 4)).mean(axis=1)  # (age, status)
    amounts = (
        by_status[-1, 1 :: max(model.space.parities, 1)].sum(),
        ratio(by_status.sum(axis=0) @ model.children_at_home, totals.cohort_births.sum()),
        ratio((totals.at_work[working] * totals.by_cell(totals.work.hours)).sum(), totals.cells[working, MASS].sum()),
    )
    return dict(zip(OF_FAMILIES, amounts, strict=True))


def _by_location(totals: Aggregates, regime: str) -> dict[str, Array]:
    model, unknowns, stocks = totals.model, totals.prices, totals.stocks
    rate = 0.0 if regime == IDLE else building_rate(totals.parameters, unknowns.population_growth)
    moves, budget = totals.yearly(totals.ledger.moves), PolicyBudget(totals)
    return {
        "price": unknowns.price,
        "rent": unknowns.rent,
        "wage": unknowns.wage,
        "population_share": stocks[MASS],
        "tfr": totals.local_tfr,
        "ownership_rate": ratio(stocks[OWNERS], stocks[MASS]),
        "mean_house_size": ratio(totals["housing"], stocks[MASS]),
        "entry_share": unknowns.entry_share,
        "entry_wealth": unknowns.entry_wealth,
        "housing_demand": totals["housing"],
        "housing_stock": totals["housing"],
        "construction": rate * totals["housing"],
        "construction_spending": rate * totals["housing"] * model.local("construction_cost"),
        "labour": totals.employed,
        "output": optional.output(totals),
        "births": totals["births"],
        "entrants": unknowns.entry_share / totals.weights.total,
        "deaths": totals["deaths"],
        "net_migration": moves.sum(axis=0) - moves.sum(axis=1),
        "estates": totals.estates,
        "gifts": totals["gifts"],
        "transfer": transfer(totals),
        "policy_spending": budget.spending,
        "policy_revenue": budget.revenue,
    }
