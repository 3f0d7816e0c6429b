"""What a household faces at one age: prices, and the budget that follows from them. Both back ends read it here."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property
from math import exp
from typing import NamedTuple

import numpy as np

from natalis.errors import InputError
from natalis.household.budget import Budget, Traits, cash
from natalis.household.ledger import MASS, Ledger
from natalis.household.mechanism import Mechanism
from natalis.household.model import Model, utility
from natalis.household.policy import grant_is_for_parents, rates
from natalis.household.prices import Prices
from natalis.household.revaluation import Revaluation
from natalis.household.schooling import SchoolingSpending
from natalis.household.space import Array
from natalis.household.work import Work


class Conditions:
    """A model under one year's prices. On a balanced growth path every age shares one of these."""

    def __init__(self, model: Model, prices: Prices) -> None:
        self.model, self.prices = model, prices
        scenario, space = model.scenario, model.space
        housing, tastes, wealth = scenario.housing, scenario.preferences, space.wealth
        worth = prices.price[:, None] * space.houses  # (location, house), as are the next few

        self.net_interest = prices.interest_rate - prices.trend_growth
        self.half_discount = exp(-(tastes.discount_rate - (1 - model.sigma) * prices.trend_growth) * model.step / 2)
        self.size_growth = scenario.growth.size_growth(prices.trend_growth)
        self.next_house, self.slide_rate = _house_drift(space.houses, self.size_growth)

        self.rates = rates(scenario, prices.instrument)
        self.work = Work(model.terms, prices, self.rates)
        self.cash = self.usual_cash = cash(scenario, model.households, prices, self.rates, self.work)
        self.traits = model.traits
        self.counts: dict[tuple[str, int], Array] = {}
        if model.mechanisms:
            budget, declared = self._budget(model.mechanisms), {name for own in model.mechanisms for name in own.counts}
            if odd := {name for name, _ in budget.counts} ^ declared:
                raise InputError(
                    f"The sum {odd.pop()!r} must be both in a mechanism's counts and given to budget.count."
                )
            self.cash, self.traits, self.counts = budget.cash, budget.traits(), budget.counts
        self.revaluation: Revaluation | None = None  # what happens to owners as the year opens

        # Mass is counted at the end of each step, so that is where a rising price is averaged.
        self.mean_price = prices.price + prices.gain * (1 + model.step) / 2
        self.loan = np.outer(housing.max_ltv * self.mean_price, space.houses)
        self.house_cash = -(
            (self.net_interest + self.size_growth * (self.slide_rate > 0)) * self.loan
            + (housing.depreciation + housing.property_tax + model.owner_cost[:, None]) * worth
            + np.outer(model.use_cost, space.houses)
            - housing.max_ltv * np.outer(prices.gain, space.houses)
        )
        if scenario.policy.property_tax_rebate_to == "owners":
            self.house_cash += self.rates.property_tax_rebate[:, None] * housing.property_tax * worth
        self.equity = max(1 - housing.transaction_cost - housing.max_ltv, 0.0)  # what a sale adds to x, over ph
        self.proceeds = self.equity * worth
        self.sale = space.lottery(wealth + self.proceeds[..., None])  # (location, house, wealth)
        self.glow = self.glow_at(self.mean_price)

        # The last class of buyers gets the grant. If only parents do, there is a class before it for the others.
        grants = np.array(
            [0 * self.rates.purchase_grant] * grant_is_for_parents(scenario) + [self.rates.purchase_grant]
        )
        down_payment = (1 - housing.max_ltv) * worth[:, space.on_sale] - grants[..., None]
        left = np.ascontiguousarray(wealth - down_payment[..., None])  # (class, location, size on sale, wealth)
        self.purchase = space.lottery(left)
        self.can_pay = np.clip(left / np.diff(wealth, prepend=-wealth[1]), 0, 1)  # the ramp θ

    def _budget(self, mechanisms: Iterable[type[Mechanism]]) -> Budget:
        model = self.model
        budget = Budget(model.scenario, model.households, self.usual_cash, model.traits, self.rates, self.work)
        for mechanism in mechanisms:
            mechanism.change_budget(budget, self.prices)
        return budget

    def glow_at(self, price: Array) -> Array:
        """U(θ₁ + estate) − U(θ₁), with houses sold at that price. Axes (location, house, wealth)."""
        space, tastes, sigma = self.model.space, self.model.scenario.preferences, self.model.sigma
        estate = space.wealth + self.equity * np.outer(price, space.houses)[..., None]
        if tastes.bequest_weight == 0:
            return np.zeros_like(estate)
        return utility(tastes.bequest_shift + estate, sigma) - utility(tastes.bequest_shift, sigma)

    def traits_by_cell(self) -> Traits:
        """Plain means over the columns of each of the ledger's cells, with the axes (age, location, status, group).

        They are those of consumption itself, without the schooling that goes with it.
        """
        space = self.model.space
        traits = self._budget(each for each in self.model.mechanisms if each is not SchoolingSpending).traits()
        sums = np.zeros((len(space.ages), space.sizes["status"], space.groups, len(traits) + 1, space.locations))
        by_row = np.array([trait + 0 * self.cash for trait in (*traits, 1.0)]).transpose(2, 0, 1)
        for year, (columns, rows) in enumerate(zip(space.columns, self.model.rows, strict=True)):
            np.add.at(sums[year], (columns.status, columns.group), by_row[rows])
        *totals, count = sums.transpose(3, 0, 4, 1, 2)
        return Traits(*(np.where(count > 0, total / np.maximum(count, 1), 1.0) for total in totals))

    def limit_rise(self, before: Conditions) -> Array:
        """The jump in φ·p as this year opens, by location, from where the year `before` left it."""
        closing = before.model.scenario.housing.max_ltv * (before.prices.price + before.prices.gain)
        return self.model.scenario.housing.max_ltv * self.prices.price - closing

    def revaluation_after(self, before: Conditions) -> Revaluation | None:
        rise, space = self.limit_rise(before), self.model.space
        jumps = np.any(np.abs(rise) > 1e-14 * np.maximum(self.prices.price, before.prices.price))
        return Revaluation(space, np.outer(rise, space.houses), self.proceeds) if jumps else None


class Policy(NamedTuple):
    consumption: Array
    rented: Array
    safety_net: Array


class Year:
    """Year `index` of a life, counted from entry."""

    def __init__(self, conditions: Conditions, index: int) -> None:
        self.conditions, self.index = conditions, index
        self.model = model = conditions.model
        self.space, self.scenario = model.space, model.scenario
        self.columns, self.rows = model.space.columns[index], model.rows[index]
        self.shape, self.death = model.space.shapes[index], model.death[index]

    @property
    def traits(self) -> Traits:
        """Each broadcasts against the axes of a state."""
        return Traits(*(trait[..., self.rows, None, None] for trait in self.conditions.traits))

    def cash(self) -> Array:
        """Income after taxes and benefits, less the cost of children. Axes (location, column)."""
        return self.conditions.cash[:, self.rows]

    def gets_grant(self) -> Array:
        """Whether each column is in the last class of buyers."""
        return (self.columns.child_age >= 0) | (not grant_is_for_parents(self.scenario))

    def resources(self) -> Array:
        """The drift of x before consumption and rent, from (13) of the paper. Axes of a state."""
        conditions = self.conditions
        return (
            self.cash()[:, :, None, None]
            + conditions.house_cash[:, None, :, None]
            + conditions.net_interest * self.space.wealth
        )

    def warm_glow(self) -> Array:
        """B, the value of dying. Axes of a state."""
        return self.traits.bequest_weight * self.conditions.glow[:, None]

    def last_glow(self) -> Array:
        """The same for those who reach max_age as the year ends."""
        prices = self.conditions.prices
        return self.traits.bequest_weight * self.conditions.glow_at(prices.price + prices.gain)[:, None]

    def policy(self, drift: Array) -> Policy:
        """How the spending that a drift implies is best divided between consumption and rent."""
        tastes, (need_c, need_h, weight_h, _, price, weight_c, _) = self.scenario.preferences, self.traits
        rent, floor = self.conditions.prices.rent[:, None, None, None], price * tastes.consumption_floor
        renter = self.space.houses[:, None] == 0

        spare = self.resources() - drift - price * need_c - rent * need_h * renter
        safety_net = np.zeros_like(spare)
        safety_net[..., :1] = np.maximum(floor + rent * tastes.housing_floor * renter - spare[..., :1], 0)
        spare += safety_net
        ratio = (weight_h * price / (weight_c * rent)) ** (1 / self.model.sigma) / price
        surplus = np.minimum(ratio * spare / (1 + rent * ratio), (spare - floor) / rent)
        surplus = np.clip(surplus, tastes.housing_floor, self.scenario.housing.max_rental_size - need_h) * renter
        return Policy(need_c + (spare - rent * surplus) / price, need_h * renter + surplus, safety_net)

    @property
    def counts_columns(self) -> bool:
        return bool(self.conditions.counts or self.model.takes_time_off[self.index])

    def record_counts(self, stocks: Array, ledger: Ledger, steps: slice) -> None:
        """Enter the sums that weigh each column, from stocks with the axes (step, stock, location, column)."""
        if self.model.takes_time_off[self.index]:
            lost = ledger.time_off[self.index, steps]
            lost += (stocks[:, MASS] @ self._time_off_by_cell).reshape(lost.shape)
        for (name, stock), weights in self.conditions.counts.items():
            entry, amounts = ledger[name][self.index, steps], stocks[:, stock] * weights[:, self.rows]
            entry += amounts.sum(axis=2) if entry.ndim == 2 else (amounts @ self._in_cell).reshape(entry.shape)

    @cached_property
    def _in_cell(self) -> Array:
        """Axes (column, status × group)."""
        cell = self.columns.status * self.space.groups + self.columns.group
        return np.eye(self.space.sizes["status"] * self.space.groups)[cell]

    @cached_property
    def _time_off_by_cell(self) -> Array:
        return self._in_cell * self.model.time_off[self.rows, None]


def _house_drift(houses: Array, size_growth: float) -> tuple[Array, Array]:
    """The upwind neighbour k′ of each house node and the rate λ of moving there. With no neighbour, k′ = k."""
    node = np.arange(len(houses))
    neighbour = node - int(np.sign(size_growth))
    slides = (node > 0) & (neighbour > 0) & (neighbour < len(houses)) & (neighbour != node)
    neighbour = np.where(slides, neighbour, node)
    gap = np.where(slides, np.abs(houses[neighbour] - houses), np.inf)
    return neighbour, abs(size_growth) * houses / gap
