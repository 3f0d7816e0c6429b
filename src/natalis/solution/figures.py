"""The reported figures, as plain numbers. docs/results.md defines each one."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from natalis.errors import InputError
from natalis.household.ledger import MASS, OWNED, OWNERS, SAFETY_NET, WEALTH
from natalis.household.space import Array
from natalis.markets.aggregates import Aggregates
from natalis.markets.base import Market
from natalis.markets.bequests import transfer
from natalis.markets.closure import IDLE, declared
from natalis.markets.construction import building_rate
from natalis.markets.government import PolicyBudget

OF_FAMILIES = ("one_child_share", "years_at_home", "mean_hours")


class Figures(NamedTuple):
    """Also the shape of anything that comes per figure, such as its grid error."""

    economy: dict[str, Any]
    locations: dict[str, dict[str, Any]]

    def vector(self) -> Array:
        return np.array([*self.economy.values(), *(x for place in self.locations.values() for x in place.values())])

    def flat(self) -> dict[str, Any]:
        """Under names such as "tfr" and "price[centre]"."""
        return self.economy | {f"{key}[{name}]": x for name, own in self.locations.items() for key, x in own.items()}

    def like(self, vector: Array | list[Any]) -> Figures:
        """The inverse of `vector`."""
        values = iter(vector if isinstance(vector, list) else vector.tolist())
        economy = {key: next(values) for key in self.economy}
        return Figures(economy, {name: {key: next(values) for key in own} for name, own in self.locations.items()})


def ratio(above: Array | float, below: Array | float) -> Array:
    """NaN where there is nobody to average over."""
    above, below = np.broadcast_arrays(above, below)
    return np.divide(above, below, out=np.full(above.shape, np.nan), where=below > 0)


def figures(totals: Aggregates, entry_value: Array, regime: str) -> Figures:
    economy, local = _economy(totals, entry_value), _by_location(totals, regime)
    families = _of_families(totals)
    for name, figure in added_figures(totals).items():
        if name in economy | local | families and name not in declared():
            raise InputError(f"A registered mechanism has a figure {name!r}, and so has natalis. Rename yours.")
        (local if np.ndim(figure.value) else economy)[name] = figure.value
    economy |= families
    names = totals.model.scenario.locations
    return Figures(
        {key: float(value) for key, value in economy.items()},
        {name: {key: float(values[i]) for key, values in local.items()} for i, name in enumerate(names)},
    )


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
        "entry_value": unknowns.entry_share @ entry_value @ model.entry_types,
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
        ratio(totals.at_work[working].sum(), totals.cells[working, MASS].sum()),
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
        "labour": totals["labour"],
        "output": totals.earnings,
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
