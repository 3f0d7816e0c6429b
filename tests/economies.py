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
