"""The resource constraint, term by term. docs/mechanisms.md writes it out."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from natalis.display.blocks import Table, keyed, number
from natalis.household.backends import Backend
from natalis.household.entry import entrants, entry_mix, entry_wealth
from natalis.household.ledger import MASS, OWNED, SAFETY_NET, STRANDED, WEALTH
from natalis.household.lifecycle import Life
from natalis.household.space import Array
from natalis.household.stages import BirthBonus, HouseMarket, KeepOrSell, LocationChoice, blank_ledger, shock_stages
from natalis.markets.aggregates import Aggregates
from natalis.markets.capital import beyond_housing, capital
from natalis.markets.government import PolicyBudget
from natalis.scenario.optional import Capital, Schooling
from natalis.solution.mechanism_figures import output, transfers


class Resources(NamedTuple):
    """A year and per household."""

    sources: dict[str, float]
    uses: dict[str, float]

    @property
    def gap(self) -> float:
        """Sources less uses, over output."""
        return (sum(self.sources.values()) - sum(self.uses.values())) / self.sources["output"]

    def rows(self) -> list[tuple[str, str, float, float]]:
        """The side, the term, its amount, and that over output."""
        sides = zip(("source", "use"), self, strict=True)
        return [(side, name, x, x / self.sources["output"]) for side, own in sides for name, x in own.items()]

    def printed(self) -> Table:
        rows = [
            [keyed(name, "resource"), side, number(x), number(share)]
            for side, name, x, share in self.rows()
            if abs(share) > 1e-9
        ]
        return Table(["resources", "side", "amount", "over output"], rows)


class _Birthdays(NamedTuple):
    """What the ledger does not keep, by age and for a cohort of mass 1."""

    net_worth: Array  # just after the choices
    sold: Array  # the value of the homes
    lost: Array  # wealth that would pass the top of the grid


def resources(totals: Aggregates, backend: Backend) -> Resources:
    """It takes one more pass."""
    model, prices, scenario = totals.model, totals.prices, totals.model.scenario
    housing, keys, birthdays = scenario.housing, Capital.of(scenario), _birthdays(totals, backend)
    trend, growth, price = prices.trend_growth, prices.population_growth, prices.price
    size_growth, price_growth = scenario.growth.size_growth(trend), scenario.growth.price_growth(trend)
    homes, owned = price * totals["housing"], price * totals["owned"]
    stock, wear = (capital(totals), keys.depreciation) if keys else (0.0, 0.0)
    estates, claimed = totals.estates.sum(), scenario.bequests.estate_share

    entering = prices.entry_share[:, None] * entry_mix(model, prices).sum(axis=1) / totals.households
    wealth = entry_wealth(model, prices)
    given = totals["gifts"].sum() + transfers(totals)[1] + claimed * estates
    pensions = prices.pension * totals.cells[~model.working, MASS].sum()
    sources = {
        "output": output(totals).sum(),
        "foreign_income": (prices.interest_rate - trend - growth) * (beyond_housing(totals) - stock),
        "policy_deficit": PolicyBudget(totals).deficit,
        "pension_deficit": pensions - scenario.income.payroll_tax * totals.earnings.sum(),
        "safety_net": totals.stocks[SAFETY_NET].sum(),
        "outside_entry_wealth": (entering * wealth).sum() - given,
    }
    parity_at_home = np.r_[0 : model.space.parities + 1, np.zeros(model.space.parities)]
    beyond_grid = (entering * np.maximum(wealth - model.space.wealth[-1], 0)).sum()
    uses = {
        "consumption": totals.work.consumer_price @ totals["consumption"],
        "schooling": totals["schooling"].sum() if Schooling.of(scenario) else 0.0,
        "child_cost": model.local("child_cost") @ totals.cells[:, MASS].sum(axis=(0, 3)) @ parity_at_home,
        "fees": totals["skill_fees"].sum() if model.education else 0.0,
        "investment": (wear + trend + growth) * stock,
        "housing_investment": (housing.depreciation + size_growth + growth) * homes.sum(),
        "property_tax": housing.property_tax * homes.sum(),
        "owner_cost": model.owner_cost @ owned,
        "landlord_cost": model.local("landlord_cost") @ (homes - owned),
        **({"use_cost": model.use_cost @ totals["housing"]} if housing.use_cost else {}),
        "selling_cost": housing.transaction_cost * (totals.yearly(birthdays.sold) + price @ totals["estate_houses"]),
        "unclaimed_estates": (1 - claimed) * estates,
        "landlords_trend": (trend - price_growth - size_growth) * (homes - owned).sum(),
        "house_drift_lost": -size_growth * price @ totals.stocks[STRANDED],
        "lost_at_wealth_max": totals.yearly(birthdays.lost) + beyond_grid,
        "time_step": _time_step(totals, birthdays.net_worth),
    }
    return Resources(*({name: float(x) + 0.0 for name, x in side.items()} for side in (sources, uses)))


def _time_step(totals: Aggregates, after_birthday: Array) -> float:
    """A step's saving counts with its mean weight, while what it leaves is thinned from the step's start."""
    model, prices = totals.model, totals.prices
    stocks = totals.ledger.stocks.sum(axis=(4, 5))
    worth = stocks[:, :, WEALTH].sum(axis=2) + (1 - model.scenario.housing.max_ltv) * stocks[:, :, OWNED] @ prices.price
    decay = np.outer(prices.population_growth + model.hazard, np.arange(model.space.steps) * model.step)
    excess = totals.weights.step / model.step - totals.weights.event[:-1, None] * np.exp(-decay)
    return float((excess * np.diff(worth, prepend=after_birthday[:, None])).sum() / totals.households)


def _birthdays(totals: Aggregates, backend: Backend) -> _Birthdays:
    model, prices, space = totals.model, totals.prices, totals.model.space
    backend.release()
    life, ledger = Life.at(model, prices, backend), blank_ledger(model)
    conditions, homes = life.years[0].conditions, np.outer(prices.price, space.houses)[..., None]
    worth = space.wealth + (1 - model.scenario.housing.max_ltv) * homes
    excess = np.maximum(space.wealth + conditions.proceeds[..., None] - space.wealth[-1], 0) * (homes > 0)
    handed_out = {
        BirthBonus: totals.cohort_births @ conditions.rates.birth_bonus,
        HouseMarket: totals.ledger.granted @ conditions.rates.purchase_grant,
    }
    found, mass = _Birthdays(*np.zeros((3, len(space.ages)))), backend.pack_mass(entrants(model, prices))
    for age, year in enumerate(life.years):

        def spread(packed: Array, columns: int = year.shape[1]) -> Array:
            return backend.unpack(packed, columns).sum(axis=1)

        stages, flow = life.solved(year)
        for kind, stage in zip(shock_stages(year), stages, strict=True):
            sells, pays = kind in (LocationChoice, KeepOrSell), kind in handed_out and handed_out[kind][age] > 0
            before = spread(mass) if sells or pays else None
            mass = stage.forward(mass, ledger)
            if sells:
                gone = before - spread(mass)
                found.sold[age] += (gone * homes).sum()
                found.lost[age] += (gone * excess).sum()
            elif pays:
                found.lost[age] += handed_out[kind][age] - ((spread(mass) - before) * worth).sum()
        found.net_worth[age] = (spread(mass) * worth).sum()
        mass = flow.forward(mass, ledger)
    return found
