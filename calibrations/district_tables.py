"""Writes the tables that korea_districts reads: data/korea_districts.csv, with its gaps filled by the rules below."""

from __future__ import annotations

import numpy as np
import pandas as pd
from korea_tables import DATA, HERE, WON, great_circles

LEAST_SALES = 10
SCHOOLING = 1.1077e-4  # of a thousand won a month per student, as in korea_families.toml
NEAR = 10.0  # km added to every distance, which stands for a district's own breadth


def prices(districts: pd.DataFrame) -> pd.DataFrame:
    """Thousand won per m² in 2023-25, and where each is from.

    Where it is missing it follows from February 2026's, if that rests on enough sales, by a line fitted in logs.
    Failing that it is predicted from the province, the population and agriculture's share of output.
    """
    price = np.log(districts.apartment_price_2023_2025_thousand_krw_per_m2)
    later = np.log(districts.apartment_price_2026_02_thousand_krw_per_m2)
    later = later.where(districts.apartment_sales_2026_02_count >= LEAST_SALES)
    source = np.select([price.notna(), later.notna()], ["observed", "filled from 2026"], "filled by prediction")
    price = price.fillna(fitted(price, later.to_frame().assign(level=1.0)))
    farming = districts.agriculture_2020_pct_of_value_added
    traits = pd.get_dummies(districts.province, dtype=float).assign(
        people=np.log(districts.resident_population_2023_persons),
        farming=farming.fillna(farming.groupby(districts.province).transform("median")),
    )
    return pd.DataFrame({"price": np.exp(price.fillna(fitted(price, traits))), "price_source": source})


def fitted(outcome: pd.Series, traits: pd.DataFrame) -> pd.Series:
    known = outcome.notna() & traits.notna().all(axis=1)
    return traits @ np.linalg.lstsq(traits[known], outcome[known])[0]


def moves(districts: pd.DataFrame) -> pd.DataFrame:
    """Filled: the moves between two provinces, or within one, go to pairs of districts in proportion to the product of
    their populations over the squared distance. Those within a district are then dropped, and the other
    pairs get at least 1.
    """
    people, province = districts.resident_population_2023_persons.to_numpy(float), districts.province.to_numpy()
    pull = pd.DataFrame(np.outer(people, people) / (NEAR + great_circles(districts)) ** 2, province, province)
    per_pull = (
        pd.read_csv(DATA / "korea_migration.csv", index_col=0) / pull.groupby(level=0).sum().T.groupby(level=0).sum()
    )
    flows = np.maximum(pull.to_numpy() * per_pull.loc[province, province].to_numpy(), 1) * (1 - np.eye(len(people)))
    return pd.DataFrame(flows.round().astype(int), districts.index, districts.index)


def main() -> None:
    districts = pd.read_csv(DATA / "korea_districts.csv")
    districts.index = pd.Index(districts.province + " " + districts.district, name="name")
    provinces = pd.read_csv(DATA / "korea_provinces.csv", index_col="province")
    found = prices(districts)
    table = pd.DataFrame(
        {
            "province": districts.province,
            "population": districts.resident_population_2023_persons,
            "tfr": districts.tfr_2023_births_per_woman,
            "price": found.price * 15 / 65_000,
            "price_source": found.price_source,
            "wage": districts.province.map(WON * provinces.monthly_wage_2023_krw),
            "wage_source": "filled from the province",
            "child_cost": districts.province.map(
                SCHOOLING * provinces.private_education_2023_thousand_krw_per_student_month
            ),
            "child_cost_source": "filled from the province",
            "latitude": districts.latitude_deg,
            "longitude": districts.longitude_deg,
        }
    )
    table.round(5).to_csv(HERE / "districts_derived.csv")
    moves(districts).to_csv(HERE / "districts_filled_moves.csv")


if __name__ == "__main__":
    main()
