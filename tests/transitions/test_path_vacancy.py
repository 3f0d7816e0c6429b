"""Empty homes, and the cost of using one."""

import numpy as np
import pytest
from helpers import bare_path, small
from short_lives import tiny

import natalis
from natalis.transitions import solver

close = np.testing.assert_allclose
COST, USE, WEAR = np.array([0.6612, 0.58]), 0.01, 0.01
BUILT = {"supply": "construction", "use_cost": USE, "depreciation": WEAR}
BASE = small(
    {
        "housing": BUILT,
        "growth.agglomeration": 0.0,
        "fertility.parity_value": [-6.0, 0.0, 3.0],
        "grid": {"wealth_points": 20, "steps_per_year": 1},
    }
)
BUST = {"fertility.parity_value": [-18.0, -12.0, -9.0]}
CARRYING = 0.04 + WEAR + 0.01  # interest, wear and property tax


@pytest.fixture(scope="module")
def bust():
    """Eight years of very few births, and a slightly less pleasant centre for good."""
    schedule = {"fertility.parity_value": {0: [-18.0, -12.0, -9.0], 7: [-18.0, -12.0, -9.0], 8: [-6.0, 0.0, 3.0]}}
    other = BASE.replace({"locations.centre.amenity": 1.09})
    return bare_path(BASE, other, 150, schedule=schedule)


def wide(path, key):
    return path.path[key].unstack().to_numpy()


def test_homes_stand_empty_only_at_a_net_rent_of_zero(bust):
    empty, price = wide(bust, "vacancy_rate"), wide(bust, "price")
    net = wide(bust, "rent") - USE * COST
    assert (empty.max(axis=0) > 0.02).all() and (empty[[0, -1]] == 0).all()
    assert empty.min() >= 0 and net.min() >= 0
    assert np.minimum(empty, net).max() < 1e-7
    close(net[:-1], CARRYING * price[:-1] - np.diff(price, axis=0), atol=1e-7, err_msg="landlords earn the interest")


def test_the_stock_never_falls_faster_than_it_wears(bust):
    stock, building, price = (wide(bust, key) for key in ("housing_stock", "construction_rate", "price"))
    close(np.diff(np.log(stock), axis=0), building[1:] - WEAR, atol=3e-6)
    assert building.min() > -2e-6 and (price < COST * (1 + 2e-6)).all()
    assert np.minimum(building, 1 - price / COST).max() < 2e-6
    close(building[wide(bust, "vacancy_rate") > 0], 0, atol=2e-6)


def test_homes_and_people_add_up(bust):
    path = bust.path.unstack()
    occupied = (path.mean_house_size * path.population_share).mul(bust.economy.population, axis=0)
    living = occupied / (path.housing_stock * (1 - path.vacancy_rate))
    close(living, 1, rtol=1e-9)
    built_and_left = path.housing_stock.loc[0] * np.exp((path.construction_rate.iloc[1:] - WEAR).cumsum())
    close(occupied.iloc[1:], built_and_left * (1 - path.vacancy_rate.iloc[1:]), rtol=2e-5)
    arrived = (path.entrants + path.net_migration).iloc[1:]
    close((path.population - path.deaths).iloc[:-1].to_numpy() + arrived, path.population.iloc[1:], atol=1e-13)
    before = natalis.solve(BASE)
    inherited = before.locations.housing_stock * np.exp(-before.economy.population_growth - WEAR)
    close(path.housing_stock.loc[0], inherited, rtol=3e-6)


def test_it_ends_on_the_new_balanced_path(bust):
    final, keys = natalis.solve(bust.other).locations, ["price", "rent", "tfr", "population_share", "ownership_rate"]
    close(bust.path.loc[149][keys], final[keys], rtol=3e-3)
    assert abs(final.population_share - bust.path.population_share.loc[0]).min() > 0.01


def test_a_path_that_fails_names_the_market_and_the_year(monkeypatch):
    monkeypatch.setattr(solver, "MOST_SWEEPS", 1)
    with pytest.raises(natalis.NoEquilibriumError, match=r"(entrants|housing) in \w+ is off by .* in year \d+"):
        bare_path(BASE, BASE.replace(BUST), 30, duration=8)


def test_with_no_final_balanced_path_it_says_so_and_suggests_a_duration(monkeypatch):
    barren = BASE.replace({"fertility.parity_value": [-90.0, -90.0, -90.0]})
    with pytest.warns(natalis.NatalisWarning, match="no balanced path.*--duration"):
        bare_path(BASE, barren, 4, tolerance=1e-3)
    monkeypatch.setattr(solver, "MOST_SWEEPS", 1)
    with pytest.raises(natalis.NoEquilibriumError, match=r"no balanced path.*--duration"):
        bare_path(BASE, barren, 10)


def test_a_path_cut_off_in_a_bust_is_flagged_and_is_no_trap_as_a_start():
    base = natalis.solve(tiny({"housing": BUILT, "growth.agglomeration": 0.0}))
    schedule = {"fertility.parity_value": {0: [-8.0, -2.0], 3: [-8.0, -2.0], 4: [2.0, 9.5]}}
    with pytest.warns(natalis.NatalisWarning) as caught:
        short = bare_path(base, base, 7, schedule=schedule, tolerance=1e-4)
    said = " ".join(str(each.message) for each in caught)
    assert "still stand empty in the last year" in said and "year 0 included" in said
    close(wide(bare_path(base, base, 10, start=short), "price"), np.tile(COST, (10, 1)), rtol=1e-5)


def test_a_use_cost_falls_on_tenants_and_owners_as_wear_does():
    """At prices that equal the cost of building, the two are the same to every household."""
    worn = natalis.solve(BASE.replace({"housing": {"use_cost": 0.0, "depreciation": WEAR + USE}}))
    used = natalis.solve(BASE)
    keys = ["rent", "tfr", "ownership_rate", "mean_house_size", "population_share"]
    close(used.locations[keys], worn.locations[keys], rtol=1e-6)
    close(used.locations.rent, (CARRYING + USE) * COST)
    close(worn.locations.construction - used.locations.construction, USE * used.locations.housing_stock, rtol=1e-5)
    assert used.warnings == []


def test_an_estimate_with_a_use_cost_holds_in_the_inverted_economy():
    places = {
        "centre": {"population": 0.55, "wage": 1.05, "price": 0.9},
        "periphery": {"population": 0.45, "wage": 0.95, "price": 0.4},
    }
    targets = {"inversion": {"locations": places}, "parameters": {"preferences.housing_weight": [0.2, 12.0]}}
    targets["moments"] = {"size": {"mean": "house_size", "value": 4.5, "error": 0.01}}
    result = natalis.calibrate(BASE.replace({"housing.supply": "isoelastic"}), targets, workers=1)
    assert natalis.solve(result.scenario).economy.mean_house_size == pytest.approx(4.5, rel=1e-3)


def test_a_use_cost_does_not_follow_the_price():
    solved = natalis.solve(BASE.replace({"housing.supply": "isoelastic"})).locations
    assert (abs(solved.price / COST - 1) > 0.01).all()
    close(solved.rent, CARRYING * solved.price + USE * COST)
