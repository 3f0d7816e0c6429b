"""The unknowns of every year, and the conditions on them given the households' sums. Years run along the first axis."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from natalis.household.model import Model
from natalis.household.policy import coverage, feasible, rates
from natalis.household.space import Array
from natalis.household.year import Prices
from natalis.markets.base import Wages, log
from natalis.markets.unknowns import Unknowns
from natalis.scenario.sections import INSTRUMENTS
from natalis.transitions.sums import WITHOUT_POLICY, Sums

_GENERATION = 25.0


class Path(NamedTuple):
    """The unknowns in natural units. Those by location have that as their second axis."""

    price: Array
    wage: Array
    entrants: Array  # in logs, with the base's households of year 0 as the unit
    entry_wealth: Array
    pension: Array
    growth: Array  # n
    instrument: Array
    rebate: Array


class Before(NamedTuple):
    """What year 0 takes over. Sizes are in the unit of `Path.entrants`."""

    entrants: float  # of year −1, in logs
    stock: Array  # of housing, in logs, in year 0's detrended units, if nothing more is built
    population: float  # the size at which fixed supply is the scenario's
    limit: Array | None  # φ·p before the surprise


class Markets:
    def __init__(self, models: list[Model], before: Before, supply_keeps_pace: bool, has_policy: bool = False) -> None:
        self.models, self.before, self.years = models, before, len(models)
        scenarios, self.places = [model.scenario for model in models], models[0].space.locations
        self.supply = scenarios[0].housing.supply
        self.keeps_pace = supply_keeps_pace and self.supply != "fixed_land"
        self.has_policy = has_policy or any(each.policy.uses(name) for each in scenarios for name in INSTRUMENTS)
        self.sums = len(Sums._fields) if self.has_policy else WITHOUT_POLICY
        self.width = 4 * self.places + 2 + 2 * self.has_policy
        self.labels = [
            *(
                f"{name} in {place}"
                for name in ("housing", "wage", "entrants", "entry wealth")
                for place in scenarios[0].locations
            ),
            *("pension budget", "population growth", "policy budget", "property tax rebate"),
        ][: self.width]

        def of(section: str, key: str) -> Array:
            return np.array([getattr(getattr(each, section), key) for each in scenarios])[:, None]

        self.of = {
            key: of(section, key)
            for section, keys in {
                "housing": ("depreciation", "property_tax", "transaction_cost", "max_ltv"),
                "income": ("interest_rate", "payroll_tax"),
                "growth": ("productivity_growth", "agglomeration", "trend"),
                "bequests": ("entry_wealth", "estate_share", "pool"),
                "policy": ("property_tax_rebate_to", "balanced_by"),
            }.items()
            for key in keys
        }
        local = ("productivity", "supply_scale", "supply_elasticity", "construction_cost")
        self.of |= {key: np.array([model.local(key) for model in models]) for key in local}
        self.of["local_agglomeration"] = np.array([Wages(model).agglomeration for model in models])
        self.fixed_growth = np.array([each.growth.population_growth for each in scenarios], dtype=float)
        self.rebated = np.array([coverage(each, "property_tax_rebate") for each in scenarios])
        self._rates = [np.array([rates(each, level) for each in scenarios]) for level in (0.0, 1.0)]

    def encode(self, path: Path) -> Array:
        parts = [np.log(path.price), np.log(path.wage), path.entrants, np.arcsinh(path.entry_wealth), path.pension]
        return np.column_stack([*parts, _GENERATION * path.growth, path.instrument, path.rebate])[:, : self.width]

    def decode(self, x: Array) -> Path:
        price, wage, entrants, wealth = np.split(x[:, : 4 * self.places], 4, axis=1)
        pension, growth, instrument, rebate = np.pad(x[:, 4 * self.places :], [(0, 0), (0, 2)]).T[:4]
        return Path(
            np.exp(price), np.exp(wage), entrants, np.sinh(wealth), pension, growth / _GENERATION, instrument, rebate
        )

    def unknowns(self, path: Path, year: int) -> Unknowns:
        shares = np.exp(path.entrants[year] - logsumexp(path.entrants[year]))
        scalars = (float(path.pension[year]), float(path.growth[year]))
        policy = (float(path.instrument[year]), float(path.rebate[year]))
        return Unknowns(
            path.price[year], path.wage[year], *scalars, shares, path.entry_wealth[year], 1.0, 0.0, 0 * shares, *policy
        )

    def trend(self, path: Path) -> Array:
        """γ_t, as a column. Under fixed land there is no trend, and the population's size enters the wage instead."""
        return self.of["productivity_growth"] + self.of["agglomeration"] * path.growth[:, None] * (
            self.supply != "fixed_land"
        )

    def gain(self, path: Path) -> Array:
        """The rise of house prices over each year."""
        return np.diff(path.price, axis=0, append=path.price[-1:])

    def prices(self, path: Path) -> list[Prices] | None:
        """What households see in each year, or None if that is no economy. After the last year, prices stay put."""
        of, trend = self.of, self.trend(path)

        carrying = of["interest_rate"] + of["depreciation"] + of["property_tax"] - trend * (of["trend"] != "quantity")
        gain, ltv = self.gain(path), of["max_ltv"][:, 0]
        rent = carrying * path.price - gain
        old_limits = [ltv[t - 1] * path.price[t] if ltv[t - 1] != ltv[t] else None for t in range(1, self.years)]
        if not (rent > 0).all() or not all(map(feasible, (model.scenario for model in self.models), path.instrument)):
            return None
        return [
            Prices(
                path.price[t].copy(),
                rent[t],
                path.wage[t],
                path.pension[t],
                trend[t, 0],
                path.instrument[t],
                path.rebate[t],
                gain[t],
                old_limits[t - 1] if t else self.before.limit,
            )
            for t in range(self.years)
        ]

    def unpack(self, sums: Array) -> Sums:
        return Sums(*np.pad(sums, [(0, 0), (0, len(Sums._fields) - self.sums), (0, 0)]).swapaxes(0, 1))

    def population(self, path: Path, sums: Sums) -> Array:
        """In logs, as a column."""
        return logsumexp(path.entrants, axis=1, keepdims=True) + log(sums.heads.sum(axis=1, keepdims=True))

    def building(self, path: Path, sums: Sums) -> Array:
        """Υ/H over the year up to t, from dH/dt = Υ − δH in levels."""
        stock = log(sums.housing / sums.mass.sum(axis=1, keepdims=True)) + self.population(path, sums)
        wear = self.of["depreciation"] + self.trend(path) * (self.of["trend"] != "price")
        return stock - np.vstack([self.before.stock, (stock - wear)[:-1]])

    def gaps(self, x: Array, packed_sums: Array) -> Array:
        """With the shape of x. A year's gaps depend on that year and its two neighbours only."""
        path, sums, of = self.decode(x), self.unpack(packed_sums), self.of

        def total(by_location: Array) -> Array:
            return by_location.sum(axis=1, keepdims=True)

        households, population = total(sums.mass), self.population(path, sums)
        size = population + np.log(self.before.population)
        if self.supply == "construction":
            housing = -np.minimum(log(of["construction_cost"] / path.price), self.building(path, sums))
        else:
            crowding = 0.0 if self.keeps_pace else size
            housing = (
                log(of["supply_scale"])
                + of["supply_elasticity"] * log(path.price)
                - log(sums.housing / households)
                - crowding
            )
        labour = log(sums.labour / households) + size * (self.supply == "fixed_land")
        wage = log(path.wage / of["productivity"]) - of["local_agglomeration"] * labour

        cohort = logsumexp(path.entrants, axis=1, keepdims=True)
        shares, born = np.exp(path.entrants - cohort), np.maximum(sums.successors, 1e-300)
        paced = np.diff(cohort, axis=0, prepend=self.before.entrants) - np.nan_to_num(self.fixed_growth)[:, None]
        level = np.where(np.isnan(self.fixed_growth)[:, None], -log(total(born)), paced)
        entrants = log(shares) - log(born / total(born)) + level

        estates = sums.estate_wealth + (1 - of["transaction_cost"] - of["max_ltv"]) * path.price * sums.estate_houses
        passed_on = of["estate_share"] * estates + sums.gifts
        received = np.where(of["pool"] == "local", passed_on / np.maximum(shares, 1e-12), total(passed_on))
        wealth = np.arcsinh(path.entry_wealth) - np.arcsinh(of["entry_wealth"] + received)

        earnings = total(path.wage * sums.efficiency)
        pension = path.pension[:, None] - of["payroll_tax"] * earnings / np.maximum(
            households - total(sums.labour), 1e-12
        )
        change = np.diff(population, axis=0)
        growth = x[:, [4 * self.places + 1]] - _GENERATION * np.vstack([change, change[-1:]])
        policy = self._policy_gaps(path, sums, earnings) if self.has_policy else []
        return np.hstack([housing, wage, entrants, wealth, pension, growth, *policy])

    def _policy_gaps(self, path: Path, sums: Sums, earnings: Array) -> list[Array]:
        at_zero, at_one = self._rates
        benefit, bonus, grant, on_childless, on_all, rebate = (
            at_zero + path.instrument[:, None, None] * (at_one - at_zero)
        ).swapaxes(0, 1)
        to_owners = self.of["property_tax_rebate_to"] == "owners"
        rebates = rebate * self.of["property_tax"] * path.price * np.where(to_owners, sums.owned, sums.housing)
        spending = benefit * sums.children_at_home + bonus * sums.births + grant * sums.granted + rebates
        deficit = (spending - path.wage * (on_all * sums.efficiency + on_childless * sums.childless_efficiency)).sum(
            axis=1
        )
        shared = (rebates * ~to_owners).sum(axis=1) / (self.rebated * sums.mass).sum(axis=1)
        balanced = self.of["balanced_by"][:, 0].astype(bool)
        return [np.where(balanced, deficit / earnings[:, 0], path.instrument)[:, None], (path.rebate - shared)[:, None]]
