"""Writes the tables that korea_skills and korea_sectors read, from data/ and the assumptions below."""

from __future__ import annotations

import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import brentq

HERE = Path(__file__).parent
DATA = HERE.parent / "data"
WON = 2.8e-7  # a monthly wage of 3.57 million won is 1

COLLEGE_SHARE, PREMIUM = 0.706, 1.325  # OECD (2025)
SEOUL_WAGE = {"school": 0.953, "college": 1.077}  # over each skill's national mean: Arkolakis et al. (2026)
SEOUL_EXTRA_SCHOOLING = 0.052  # a child and year, so that Seoul's parents spend 8.2% of their earnings: the same
EARTH_RADIUS = 6371.0


def skill_wages(provinces: pd.DataFrame) -> pd.DataFrame:
    """Assumed: outside Seoul, both skills' wages are in proportion to the province's mean wage."""
    people, wage = provinces.population_2023_persons, WON * provinces.monthly_wage_2023_krw
    people, others = people / people.sum(), provinces.index != "Seoul"
    school = people @ wage / (1 - COLLEGE_SHARE + COLLEGE_SHARE * PREMIUM)
    columns = {}
    for skill, mean in {"school": school, "college": PREMIUM * school}.items():
        seoul = SEOUL_WAGE[skill] * mean
        factor = (mean - people.Seoul * seoul) / (people[others] @ wage[others])
        columns[f"{skill}_wage"] = (factor * wage).where(others, seoul)
    return pd.DataFrame(columns)


def skill_shares(provinces: pd.DataFrame) -> pd.DataFrame:
    """Assumed: the odds of a degree are in proportion to the square of disposable income per head."""
    people, odds = (
        provinces.population_2023_persons,
        provinces.disposable_income_per_capita_2023_thousand_krw_per_year**2,
    )
    scale = brentq(lambda x: np.average(odds / (odds + x), weights=people) - COLLEGE_SHARE, 0, odds.max())
    return pd.DataFrame({"school_share": scale / (odds + scale), "college_share": odds / (odds + scale)})


def extra_schooling(provinces: pd.DataFrame) -> pd.Series:
    """Assumed: what parents spend beyond their own choice is a local cost, linear in the spending per student.

    It is 0 in Jeonnam, which spends least.
    """
    spent = provinces.private_education_2023_thousand_krw_per_student_month
    return SEOUL_EXTRA_SCHOOLING * (spent - spent.Jeonnam) / (spent.Seoul - spent.Jeonnam)


def sector_output(districts: pd.DataFrame) -> pd.DataFrame:
    """Gross output in trillion won: value added over the assumed labour share.

    Districts without data are left out.
    """
    added = {
        name: districts.grdp_2020_million_krw * districts[f"{name}_2020_pct_of_value_added"] / 100
        for name in ("agriculture", "manufacturing")
    }
    added["services"] = districts.grdp_2020_million_krw - sum(added.values())
    sectors = tomllib.loads((HERE / "korea_sectors.toml").read_text(encoding="utf-8"))["sectors"]
    gross = {f"{name}_output": own / sectors[name]["labour_share"] / 1e6 for name, own in added.items()}
    return pd.DataFrame(gross).groupby(districts.province).sum()


def great_circles(places: pd.DataFrame) -> np.ndarray:
    """In km."""
    north, east = np.radians(places[["latitude_deg", "longitude_deg"]].to_numpy().T)
    points = np.column_stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])
    return 2 * EARTH_RADIUS * np.arcsin(np.linalg.norm(points[:, None] - points, axis=2) / 2)


def distances(provinces: pd.DataFrame) -> pd.DataFrame:
    """Assumed: nobody commutes to or from the island of Jeju."""
    km, island = great_circles(provinces), provinces.index == "Jeju"
    return pd.DataFrame(np.where(island[:, None] != island, np.inf, km), provinces.index, provinces.index)


def main() -> None:
    provinces = pd.read_csv(DATA / "korea_provinces.csv", index_col="province")
    table = pd.DataFrame(
        {
            "population": provinces.population_2023_persons,
            "wage": WON * provinces.monthly_wage_2023_krw,
            "price": provinces.apartment_price_2023_06_thousand_krw_per_m2 * 15 / 65_000,
            "tfr": provinces.tfr_2023_births_per_woman,
            "ownership": provinces.homeownership_2023_pct / 100,
            "extra_schooling": extra_schooling(provinces),
        }
    )
    table = table.join(
        [skill_wages(provinces), skill_shares(provinces), sector_output(pd.read_csv(DATA / "korea_districts.csv"))]
    )
    table.round(6).to_csv(HERE / "korea_derived.csv")
    distances(provinces).round(1).to_csv(HERE / "korea_distances.csv")


if __name__ == "__main__":
    main()
