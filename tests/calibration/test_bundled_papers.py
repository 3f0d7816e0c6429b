"""The economies of docs/papers.md, against the data of their targets files."""

import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import natalis
from natalis.calibration.targets import read_targets

FOLDER = Path(__file__).parents[2] / "calibrations"


@pytest.mark.parametrize("name", ["japan", "korea_status", "korea_sectors", "korea_skills"])
def test_it_fits_its_moments_and_its_data_away_from_all_bounds(name):
    """The notebooks solve each from cold. With 17 provinces that is slow, so here prices and wages are the data's."""
    targets = read_targets(FOLDER / f"{name}_targets.toml", natalis.load(FOLDER / f"{name}.toml"))
    data = targets.observed
    held = {"price": data.price, "wage": data.wage}
    solution = natalis.solve(name) if len(data.price) == 1 else natalis.solve_partial(name, tolerance=1e-6, **held)
    assert solution.warnings == [] and solution.gaps.abs().max() < 1e-4
    assert [m.name for m in targets.moments if abs(m.measure(solution) - m.value) > m.error] == []
    assert solution.scenario.fertility.sequential and 0.005 < natalis.responses(solution).value.cash < 0.041
    np.testing.assert_allclose(solution.birth_orders.mean_gain, 0, atol=1e-2)
    for key, own in (("population_share", data.population), ("price", data.price), ("ownership_rate", data.ownership)):
        np.testing.assert_allclose(solution.locations[key], own, rtol=1e-4)
    low, high = targets.bounds
    place = ([solution.scenario[key] for key in targets.keys] - low) / (high - low)
    assert (np.minimum(place, 1 - place) > 0.05).all()
    if name == "korea_skills":
        assert solution.economy.commuter_share == pytest.approx(0.12, abs=1e-4)
        seoul = solution.skills_by_location.population_share.loc["Seoul"]
        assert seoul.college / seoul.sum() == pytest.approx(0.763, abs=2e-3)


def test_the_derived_tables_hold_the_published_facts():
    table = pd.read_csv(FOLDER / "korea_derived.csv", index_col=0)
    wages = table[["school_wage", "college_wage"]]
    national = table.population @ wages / table.population.sum()
    np.testing.assert_allclose(wages.loc["Seoul"] / national, [0.953, 1.077], rtol=1e-5)
    assert national.college_wage / national.school_wage == pytest.approx(1.325, rel=1e-5)
    km = pd.read_csv(FOLDER / "korea_distances.csv", index_col=0)
    assert 12 < km.Seoul.Gyeonggi < 14 and 315 < km.Seoul.Busan < 335 and km.Jeju.Busan == np.inf
    rules, districts = (
        runpy.run_path(FOLDER / "korea_tables.py"),
        pd.read_csv(FOLDER.parent / "data/korea_districts.csv"),
    )
    output = rules["sector_output"](districts)
    np.testing.assert_allclose(output.loc[table.index], table[output.columns], atol=1e-6)
    assert (output @ [0.52, 0.29, 0.52]).sum() == pytest.approx(districts.grdp_2020_million_krw.sum() / 1e6)


def test_the_districts_hold_their_data_and_mark_what_is_filled():
    """A solve takes minutes. The notebook makes one."""
    data, korea = pd.read_csv(FOLDER / "districts_derived.csv", index_col=0), natalis.load("korea_districts")
    raw = pd.read_csv(FOLDER.parent / "data/korea_districts.csv")
    assert list(korea.locations) == list(data.index) and len(data) == 229 and korea.fertility.sequential
    observed = raw.apartment_price_2023_2025_thousand_krw_per_m2.to_numpy() * 15 / 65_000
    np.testing.assert_array_equal(data.price_source == "observed", np.isfinite(observed))
    np.testing.assert_allclose(data.price[data.price_source == "observed"], observed[np.isfinite(observed)], atol=1e-5)
    places = pd.DataFrame({name: dict(own) for name, own in korea.locations.items()}).T
    np.testing.assert_allclose((places.supply_scale * data.price).astype(float), places.inherited_stock.astype(float))
    rooms = places.inherited_stock.astype(float) / (data.population / data.population.sum())
    assert rooms.between(2, 6.5).all() and places.inherited_stock.sum() == pytest.approx(5.15, abs=0.01)
    moves = pd.read_csv(FOLDER / "districts_filled_moves.csv", index_col=0)
    by_province = moves.groupby(data.province).sum().T.groupby(data.province).sum().T
    actual = pd.read_csv(FOLDER.parent / "data/korea_migration.csv", index_col=0)
    assert by_province.loc["Seoul", "Gyeonggi"] == pytest.approx(actual.loc["Seoul", "Gyeonggi"], rel=1e-3)
