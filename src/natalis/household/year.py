"""What a household faces at one age: prices, and the budget that follows from them. Both back ends read it here."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from math import exp
from typing import NamedTuple

import numpy as np

from natalis.household.model import Model, utility
from natalis.household.policy import Rates, coverage, grant_is_for_parents, rates
from natalis.household.revaluation import Revaluation
from natalis.household.space import Array


@dataclass(frozen=True)
class Prices:
    """One year's detrended prices. The arrays run over locations."""

    house: Array
    rent: Array
    wage: Array
    pension: float
    trend_growth: float
    instrument: float = 0.0  # the level of the one that balances the policy budget
    rebate: float = 0.0  # of the property tax, to each household covered
    # Off the balanced path:
    gain: Array | float = 0.0  # the foreseen rise of the house price over the year
    old_limit: Array | None = None  # φ·p by which x was measured as the year opened, if it then jumps


class Conditions:
    """A model under one year's prices. On a balanced growth path every age shares one of these."""

    def __init__(self, model: Model, prices: Prices) -> None:
        self.model, self.prices = model, prices
        scenario, space = model.scenario, model.space
        housing, tastes, wealth = scenario.housing, scenario.preferences, space.wealth
        worth = prices.house[:, None] * space.houses  # (location, house), as are the next few

        self.net_interest = scenario.income.interest_rate - prices.trend_growth
        self.half_discount = exp(-(tastes.discount_rate - (1 - model.sigma) * prices.trend_growth) * model.step / 2)
        self.size_growth = scenario.growth.size_growth(prices.trend_growth)
        self.next_house, self.slide_rate = _house_drift(space.houses, self.size_growth)

        self.rates = rates(scenario, prices.instrument)
        self.cash = _cash(model, prices, self.rates).reshape(len(space.ages), space.locations, -1)

        # Mass is counted at the end of each step, so that is where a rising price is averaged.
        self.mean_price = prices.house + prices.gain * (1 + model.step) / 2
        self.loan = housing.max_ltv * np.outer(self.mean_price, space.houses)
        self.house_cash = -(
            (self.net_interest + self.size_growth * (self.slide_rate > 0)) * self.loan
            + (housing.depreciation + housing.property_tax) * worth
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

    def glow_at(self, price: Array) -> Array:
        """U(θ₁ + estate) − U(θ₁), with houses sold at that price. Axes (location, house, wealth)."""
        space, tastes, sigma = self.model.space, self.model.scenario.preferences, self.model.sigma
        estate = space.wealth + self.equity * np.outer(price, space.houses)[..., None]
        if tastes.bequest_weight == 0:
            return np.zeros_like(estate)
        return utility(tastes.bequest_shift + estate, sigma) - utility(tastes.bequest_shift, sigma)

    @cached_property
    def revaluation(self) -> Revaluation | None:
        """What happens to owners as the year opens, before their birthday."""
        space, prices = self.model.space, self.prices
        if prices.old_limit is None:
            return None
        rise = self.model.scenario.housing.max_ltv * prices.house - prices.old_limit
        return Revaluation(space, np.outer(rise, space.houses), self.proceeds)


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
        self.columns, self.traits = model.space.columns[index], model.traits[index]
        self.shape, self.death = model.space.shapes[index], model.death[index]

    def cash(self) -> Array:
        """Income after taxes and benefits, less the cost of children. Axes (location, column)."""
        return self.conditions.cash[self.index].take(self.columns.group, axis=1)

    def gets_grant(self) -> Array:
        """Whether each column is in the last class of buyers."""
        return (self.traits.parity_at_home > 0) | (not grant_is_for_parents(self.scenario))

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
        return self.traits.bequest_weight[:, None, None] * self.conditions.glow[:, None]

    def last_glow(self) -> Array:
        """The same for those who reach max_age as the year ends."""
        prices = self.conditions.prices
        return self.traits.bequest_weight[:, None, None] * self.conditions.glow_at(prices.house + prices.gain)[:, None]

    def policy(self, drift: Array) -> Policy:
        """How the spending that a drift implies is best divided between consumption and rent."""
        tastes = self.scenario.preferences
        need_c, need_h, weight = (trait[:, None, None] for trait in self.traits[:3])
        rent = self.conditions.prices.rent[:, None, None, None]
        renter = self.space.houses[:, None] == 0

        spare = self.resources() - drift - need_c - rent * need_h * renter
        safety_net = np.zeros_like(spare)
        safety_net[..., :1] = np.maximum(
            tastes.consumption_floor + rent * tastes.housing_floor * renter - spare[..., :1], 0
        )
        spare += safety_net
        ratio = (weight / rent) ** (1 / self.model.sigma)
        surplus = np.minimum(ratio * spare / (1 + rent * ratio), (spare - tastes.consumption_floor) / rent)
        surplus = np.clip(surplus, tastes.housing_floor, self.scenario.housing.max_rental_size - need_h) * renter
        return Policy(need_c + spare - rent * surplus, need_h * renter + surplus, safety_net)


def _cash(model: Model, prices: Prices, rate: Rates) -> Array:
    """Income after taxes and benefits, less the cost of children, a year. Axes (age, location, status, type)."""
    scenario, childless = model.scenario, np.arange(len(model.children_at_home)) == 0
    kept = 1 - scenario.income.payroll_tax - rate.earnings_tax[:, None] - np.outer(rate.childless_tax, childless)
    earnings = np.einsum("a,i,z->aiz", model.efficiency, prices.wage, model.type_earnings)[:, :, None]
    for_family = (
        np.outer(rate.child_benefit, model.children_at_home)
        - np.outer(model.child_cost, model.status_traits.parity_at_home)
        + prices.rebate * coverage(scenario, "property_tax_rebate")[:, None]
    )
    return kept[..., None] * earnings + prices.pension * ~model.working[:, None, None, None] + for_family[..., None]


def _house_drift(houses: Array, size_growth: float) -> tuple[Array, Array]:
    """The upwind neighbour k′ of each house node and the rate λ of moving there. With no neighbour, k′ = k."""
    node = np.arange(len(houses))
    neighbour = node - int(np.sign(size_growth))
    slides = (node > 0) & (neighbour > 0) & (neighbour < len(houses)) & (neighbour != node)
    neighbour = np.where(slides, neighbour, node)
    gap = np.where(slides, np.abs(houses[neighbour] - houses), np.inf)
    return neighbour, abs(size_growth) * houses / gap
