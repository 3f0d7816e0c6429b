"""Economies of many locations, to test and time the solver. They are plausible, and are not calibrations.

Populations, wages, prices and elasticities are from the tables in data/, whose README gives the sources.
"""

from pathlib import Path

import numpy as np
import pandas as pd

import natalis

DATA = Path(__file__).parents[1] / "data"


def economy(names, population, wage, price, elasticity, wedge):
    share = np.asarray(population / population.sum())
    wage, price = (np.asarray(level / (share @ level)) for level in (wage, price))
    price = 0.6 * np.sqrt(price)  # the data do not adjust for quality
    data = natalis.load("us").to_dict()
    data["mobility"]["moving_wedge"] = np.where(np.eye(len(share), dtype=bool), 1.0, wedge).tolist()
    data["locations"] = {
        name: {"productivity": w / (0.72 * s) ** 0.04, "supply_scale": 5.8 * s / p**eta, "supply_elasticity": eta}
        for name, s, w, p, eta in zip(names, share, wage, price, elasticity, strict=True)
    }
    return natalis.Scenario.model_validate(data).replace({})


def korean_provinces():
    table = pd.read_csv(DATA / "korea_provinces.csv")
    moves = pd.read_csv(DATA / "korea_migration.csv", index_col=0).loc[table.province, table.province].to_numpy()
    population, price = table.population_2023_persons, table.apartment_price_2023_06_thousand_krw_per_m2
    wedge = moves / population.to_numpy()[:, None]
    return economy(table.province, population, table.monthly_wage_2023_krw, price, [1.0] * len(table), wedge)


def us_metros():
    table = pd.read_csv(DATA / "us_metros.csv")
    population = table.population_acs2019_2023_persons
    east, north = table.longitude_deg.to_numpy() * 0.78, table.latitude_deg.to_numpy()
    gravity = population.to_numpy() / (1 + np.hypot(east - east[:, None], north - north[:, None]))
    np.fill_diagonal(gravity, 0)
    return economy(
        table.metro,
        population,
        table.median_household_income_acs2019_2023_usd_per_year,
        table.median_home_value_acs2019_2023_usd,
        table.saiz2010_supply_elasticity.fillna(table.saiz2010_supply_elasticity.median()),
        0.03 * gravity / gravity.sum(axis=1, keepdims=True),
    )


def with_random_mechanisms(scenario, random):
    """Each with a chance of a half, at values like the reference cases'. Trade and capital exclude each other."""
    count, changes = len(scenario.locations), {}

    def on():
        return random.random() < 0.5

    def about(x, shape=None):
        return (np.asarray(x) * random.uniform(0.7, 1.3, shape or np.shape(x))).tolist()

    def shares(*weights):
        drawn = np.array(about(weights))
        return (drawn / drawn.sum()).tolist()

    if on():
        changes["income"] = {"labour_elasticity": about(0.4), "reference_wage": about(0.75)}
    skills = {"school": 0.85, "college": 1.2, "doctorate": 1.5} if on() else {}
    skills = {name: {"earnings": about(x)} for name, x in list(skills.items())[: 2 + (random.random() < 0.25)]}
    if skills:
        changes["skills"], substitution = skills, about(3.0) if on() else np.inf
        changes["production.skill_substitution"] = substitution
        for name in scenario.locations:
            level = len(skills) ** (-1 / substitution)
            changes[f"locations.{name}.skill_productivity"] = about(level, len(skills))
            changes[f"locations.{name}.skill_amenity"] = random.uniform(0.97, 1.03, len(skills)).tolist()
    if on():
        cost = np.array(about(0.4, (count, count))) * (1 - np.eye(count))
        changes["commuting"] = {"elasticity": about(6.0), "cost": cost.tolist()}
    if (market := random.integers(3)) == 1:
        changes["capital"] = {"share": about(0.33), "depreciation": about(0.07), "outside_wealth": about(2.5)}
    elif market == 2:
        changes["trade"] = {"elasticity": about(5.0), "sector_elasticity": about(1.6)}
        sectors = {"goods": ((0.45, 0.35, 0.2), 0.15, 0.3, 0.4), "services": ((0.7, 0.1, 0.2), 0.7, 0.15, 0.6)}
        for (name, (costs, barrier, demand, weight)), spent in zip(sectors.items(), shares(0.35, 0.65), strict=True):
            labour, *inputs = shares(*costs)
            changes[f"sectors.{name}"] = {
                **{"labour_share": labour, "inputs": inputs, "consumption_share": spent},
                **{"trade_cost": 1 + about(barrier), "border_cost": 1.2 + about(barrier)},
                **{"foreign_demand": about(demand), "productivity": about(0.95, count)},
                "labour_weight": about(weight, count),
            }
    if on():
        peers = "local" if on() else "national"
        changes["schooling"] = {"weight": about([0.002, 0.004, 0.006]), "status": about(0.3), "peers": peers}
        changes["policy.schooling_tax"] = about(0.1)
    if on():
        changes["education"] = {"altruism": about(0.04), "sensitivity": about(0.4), "transfers": [0.0, about(0.12)]}
        changes["education.reference_value"] = 0.0
        for place, skill in enumerate(skills.values()):
            skill |= {"fee": about(0.25 * place), "effort": about(place * np.linspace(5.0, 1.0, len(skills)))}
        changes["policy.college_grant"], changes["policy.college_grant_limit"] = about(0.4), about(0.8)
    if on():  # by a broad tax, as a narrow one may have no level that raises enough
        changes["policy.child_benefit"] = about(0.01)
        changes["policy.balanced_by"] = "earnings_tax" if on() else "consumption_tax"
    return scenario.replace(changes)


def korean_districts():
    """With births at once, and moves that fall with distance."""
    table = pd.read_csv(DATA.parent / "calibrations/districts_derived.csv")
    moves = pd.read_csv(DATA.parent / "calibrations/districts_filled_moves.csv", index_col=0).to_numpy()
    wedge = moves / table.population.to_numpy()[:, None]
    return economy(table.name, table.population, table.wage, table.price, [1.0] * len(table), wedge)
