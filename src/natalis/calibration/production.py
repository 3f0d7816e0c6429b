"""Productivity by location, skill and sector, from wages and output. None of it takes a household pass."""

from __future__ import annotations

from typing import Any

import numpy as np

from natalis.calibration.observed import Observed, shares
from natalis.household.space import Array
from natalis.markets.aggregates import Aggregates
from natalis.markets.capital import log_capital_factor
from natalis.markets.economy import Economy, log
from natalis.markets.goods import Goods, GoodsMarkets, Supplies, Technology
from natalis.markets.labour import agglomeration, log_productivity
from natalis.markets.parameters import Parameters
from natalis.markets.skills import scarcity
from natalis.markets.trade import ConsumerPrices, by_location
from natalis.scenario.optional import Capital, Sector


def _composite(economy: Economy) -> Array:
    """H_k, as the wage bill over w_k. That holds whatever the a_ke are, since H_k has constant returns."""
    return (economy.employed_units * economy.work.skill_wage).sum(axis=1) / economy.prices.wage


def skill_productivity(totals: Aggregates) -> Array:
    """a_ke = (w_ke/w_k)·(N_ke/H_k)^(1/ρ_S)."""
    return totals.prices.relative_wage * (totals.employed_units / _composite(totals)[:, None]) ** scarcity(totals.model)


def productivity(totals: Aggregates, level: Array) -> Array:
    """A_k, from A_k·L_k^α_k times capital's factor. L_k are those who work in k."""
    with_capital = Capital.of(totals.model.scenario)
    factor = np.exp(log_capital_factor(totals.parameters, totals.prices.interest_rate)) if with_capital else 1.0
    return level / totals.employed ** agglomeration(totals.model) / factor


def _by_sector(by_location_and_sector: Array) -> Array:
    return by_location_and_sector.T[None, :, :, None]


class _AtGivenWages(GoodsMarkets):
    """The goods markets with w_i given and A_i·L_i^α_i unknown. The coordinates of the wages stand for v_ij over that.

    The supplies hold log w_i in place of productivity, and P_i·C_i in place of C_i: households' spending moves far less
    with the price level than their consumption does.
    """

    def at(self, supplies: Supplies, x: Array) -> Goods:
        own, (first, log_price) = self.technology, np.split(x, 2, axis=1)
        consumption = supplies.consumption / np.exp((own.consumption_share * log_price).sum(axis=1, keepdims=True))
        return self._goods(supplies._replace(consumption=consumption), first - supplies.log_productivity, log_price)

    def _goods(self, supplies: Supplies, x: Array, log_price: Array) -> Goods:
        own = self.technology
        index = np.log((own.labour_weight * np.exp(own.mobility * x)).sum(axis=1, keepdims=True)) / own.mobility
        level = supplies.log_productivity - index
        return Goods(own, supplies._replace(log_productivity=level), x + level, log_price)


class _AtGivenOutput(_AtGivenWages):
    """Now the v_ij and E_ij are given too, and those coordinates stand for the A_ij of a place with A_i·L_i^α_i = w_i.

    Output identifies only A_ij·E_ij^(γ_j/θ_S). Without the sectors' wages, v_ij = w_i divides it between the two.
    """

    def __init__(self, technology: Technology, data: Observed) -> None:
        assert data.sector_output is not None
        wage = data.wage[:, None] + 0 * data.sector_output if data.sector_wage is None else data.sector_wage
        employment = shares(data.sector_output * technology.labour_share[0, :, :, 0].T)
        weight = employment * (data.wage[:, None] / wage) ** technology.mobility.item()
        super().__init__(technology._replace(labour_weight=_by_sector(weight)))
        self._log_wage = _by_sector(np.log(wage))

    def _goods(self, supplies: Supplies, x: Array, log_price: Array) -> Goods:
        return Goods(self.technology._replace(productivity=np.exp(x)), supplies, self._log_wage + 0 * x, log_price)


class PricesAtGivenWages(ConsumerPrices):
    """P_i, at the productivities with which the data's wages, and its output if it has any, clear the goods markets."""

    def __init__(self, parameters: Parameters, data: Observed) -> None:
        super().__init__(parameters)
        own, self._by_sector = Technology.of([self.scenario]), data.sector_output is not None
        self._markets = _AtGivenOutput(own, data) if self._by_sector else _AtGivenWages(own)
        self.problem = ""  # of the latest gap

    def _cleared(self, economy: Economy) -> Goods:
        prices = economy.prices
        given = np.log(prices.wage), _composite(economy), prices.consumer_price * np.maximum(economy["consumption"], 0)
        return self._markets.clear(Supplies(*(_by_sector(own[:, None]) for own in given)))

    def gap(self, economy: Economy) -> Array:
        due = by_location(self.parameters, self._cleared(economy).consumer_price)
        self.problem = "" if np.isfinite(due).all() else self._unsold()
        return log(economy.prices.consumer_price) - np.log(due)

    def _unsold(self) -> str:
        return (
            "The data could not be inverted: at no productivities do the goods markets take the output that the "
            f"wages{' and sector_output' * self._by_sector} imply. What a location makes beyond its own spending on a "
            "good must be sold elsewhere, and what it lacks must be bought there. Give each sectors.NAME a "
            "foreign_demand above 0 and a finite border_cost, or check the data."
        )

    def recovered(self, totals: Aggregates) -> tuple[dict[str, Array], dict[str, Any]]:
        """Keys of the locations, and changes to the sectors. With output by sector, A_i stays the scenario's."""
        goods = self._cleared(totals)
        own, level = goods.technology, by_location(self.parameters, goods.supplies.log_productivity)
        if not self._by_sector:
            return {"productivity": productivity(totals, np.exp(level))}, {}
        found = own.productivity[0, :, :, 0] * np.exp(own.labour_share[0, :, :, 0] * (level - log_productivity(totals)))
        sectors = {
            name: {"productivity": found[j], "labour_weight": own.labour_weight[0, j, :, 0]}
            for j, name in enumerate(Sector.of(self.scenario))
        }
        return {}, {"sectors": sectors}
