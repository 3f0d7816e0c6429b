import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import POLICIES, bare_path, rich, run, small

import natalis
from natalis import InputError
from natalis.transitions import solver

close = np.testing.assert_allclose
GROWING = {"growth": {"productivity_growth": 0.005, "agglomeration": 0.01}}
BUILDING = small(GROWING | {"housing.supply": "construction"})
BUST = {"fertility.parity_value": [-9.0, -3.5, -1.0]}


@pytest.fixture(scope="module")
def bust():
    return bare_path(small(), small(BUST), 60)


@pytest.fixture(scope="module")
def decline():
    return bare_path(BUILDING, BUILDING.replace({"locations.centre.amenity": 1.0}), 60)


@pytest.mark.parametrize(
    "scenario",
    [
        rich({"policy": POLICIES | {"balanced_by": "earnings_tax"}}),
        BUILDING,
        small(GROWING | {"growth.trend": "price", "fertility.entry_timing": "birth", "bequests.pool": "national"}),
        small({"housing.supply": "fixed_land"}),
        small(GROWING | {"growth.population_growth": 0.01}),
    ],
    ids=["policies", "construction", "entry at birth", "fixed land", "fixed growth"],
)
def test_with_no_change_the_path_stays_on_the_balanced_path(scenario):
    base = natalis.solve(scenario)
    result = bare_path(base, base, 30, tolerance=1e-7)
    assert result.summary()["sweeps"] == 1
    for key in ("price", "rent", "wage", "tfr", "ownership_rate", "population_share", "entry_wealth"):
        close(result.path[key].unstack()[list(scenario.locations)], np.tile(base.locations[key], (30, 1)), atol=1e-7)
    close(result.path.construction_rate.loc[7], base.locations.construction / base.locations.housing_stock, atol=1e-7)
    close(np.diff(np.log(result.economy.population)), base.economy.population_growth, atol=1e-7)
    close(result.cohorts.welfare, 0, atol=1e-7)
    close(result.cohorts.tfr.dropna(), base.economy.tfr, atol=1e-7)
    close(result.cohort(2).ownership_rate, base.profiles().ownership_rate, atol=1e-7)


def test_it_approaches_the_new_balanced_path_whatever_the_horizon(bust):
    final = natalis.compare(small(), small(BUST))
    close(bust.path.loc[59][["price", "tfr"]], final.other.locations[["price", "tfr"]], rtol=1e-3)
    close(bust.cohorts.welfare[45], final.welfare.loc["(all)", "all"], atol=1e-3)
    assert bust.warnings == []
    longer = bare_path(small(), small(BUST), 120)
    close(longer.path.loc[:49], bust.path.loc[:49], atol=1e-3)
    with pytest.warns(natalis.NatalisWarning, match="raise years"):
        bare_path(small(), small(BUST), 8)


def test_markets_clear_and_the_population_adds_up(bust, decline):
    path = bust.path.unstack()
    close(path.mean_house_size * path.population_share, [3.560648, 9.579725] * path.price ** [0.8, 2.0], rtol=1e-6)
    for result in (bust, decline):
        path = result.path.unstack()
        arrived = (path.entrants + path.net_migration).iloc[1:]
        close((path.population - path.deaths).iloc[:-1].to_numpy() + arrived, path.population.iloc[1:], atol=1e-14)
        cohorts = result.pyramid.sum("location").to_numpy()
        close(cohorts[1:, 1:], cohorts[:-1, :-1] * np.exp(-np.where(np.arange(5, 24) < 15, 0.002, 0.02)), rtol=1e-12)
        close(cohorts.sum(axis=1), result.economy.population)
        close(0.5 * path.births.sum(axis=1).iloc[:-5], path.entrants.sum(axis=1).iloc[5:], rtol=2e-6)
        gain = result.economy.trend_growth.to_numpy()[:, None]
        close(path.rent.iloc[:-1], ((0.07 - gain) * path.price).iloc[:-1] - np.diff(path.price, axis=0))


def test_irreversibility_binds(decline):
    centre, other = (decline.path.xs(name, level="location") for name in ("centre", "periphery"))
    idle = centre.index[centre.price < 0.6612 * (1 - 1e-5)]
    assert idle.tolist() == list(range(len(idle))) and 10 < len(idle) < 50
    close(centre.construction_rate[idle], 0, atol=1e-6)
    close(np.diff(np.log(centre.housing_stock[idle])), -0.02, atol=1e-6)
    assert (centre.construction_rate[len(idle) + 1 :] > 1e-4).all(), "building resumes"
    close(other.price, 0.58, rtol=1e-6)
    surprise = decline.summary()["surprise"]
    assert centre.price[0] > 0.6612 * 0.8 / 0.94, "a sale still covers the loan"
    assert surprise["written_off"] == 0 < surprise["sold"] <= surprise["pushed_past_limit"]
    middle_aged = decline.living.welfare.loc[18]
    assert middle_aged["centre", "owner"] < middle_aged["centre", "renter"]


def test_a_change_announced_phased_in_and_reversed():
    funded = small({"policy": {"child_benefit": 0.03, "balanced_by": "earnings_tax"}})
    result = bare_path(small(), funded, 50, delay=4, phase_in=3, duration=8)
    tax, usual = result.economy.balancing_instrument, natalis.solve(small()).economy.tfr
    close(tax.drop(range(4, 12)), 0, atol=1e-6)
    assert 0 < tax[4] < tax[5] < tax[6]
    close(result.economy.policy_deficit, 0, atol=1e-6)
    assert abs(result.economy.tfr[2] - usual) > 1e-3, "households act on the announcement"
    assert result.economy.tfr[49] == pytest.approx(usual, abs=2e-3)


def test_a_given_age_distribution_and_supply_that_does_not_keep_pace():
    ages = {age: 1.0 + 0.03 * age for age in range(5, 25)}
    result = bare_path(small(), small(), 40, initial_ages=ages, supply_keeps_pace=False)
    start = result.pyramid.sel(year=0).sum("location")
    close(start[1:] / start[1], np.array(list(ages.values()))[1:] / ages[6])
    path = result.path.unstack()
    per_household = path.mean_house_size * path.population_share
    close(
        per_household.mul(result.economy.population, axis=0), [3.560648, 9.579725] * path.price ** [0.8, 2.0], rtol=1e-6
    )


def test_the_command_saves_resumes_and_fails_honestly(small_file, tmp_path, monkeypatch):
    arguments = [
        "transition",
        small_file,
        small_file,
        "--set",
        "housing.max_ltv=0.85",
        "--years",
        25,
        "--no-grid-error",
        "--out",
        tmp_path / "out",
    ]
    with monkeypatch.context() as patch:
        patch.setattr(solver, "MOST_SWEEPS", 3)
        failed = run(*arguments)
    assert failed.exit_code == 3
    assert "is off by" in failed.stderr
    stopped = natalis.open_transition(tmp_path / "out")
    assert not stopped.converged

    assert run(*arguments).exit_code == 0
    opened = natalis.open_transition(tmp_path / "out")
    assert opened._arrays["residuals"][0] == pytest.approx(stopped._arrays["residuals"].min())
    table = pd.read_csv(tmp_path / "out/path.csv", index_col=["year", "location"])
    pd.testing.assert_frame_equal(table, opened.path)
    assert opened.summary() == json.loads((tmp_path / "out/transition.json").read_text(encoding="utf-8"))


def test_format_version_1_opens():
    opened = natalis.open_transition(Path(__file__).parents[1] / "formats/transition_v1.h5")
    assert opened.converged
    close(opened.pyramid.sum(["age", "location"]), opened.economy.population)
    assert opened.cohort(-3).index[0] == 8


@pytest.mark.parametrize(
    ("changes", "options", "words"),
    [
        ({"life.max_age": 26}, {}, "cannot change the ages"),
        ({"housing.supply": "construction"}, {}, "cannot change housing.supply"),
        ({}, {"delay": 30}, "ends before the change"),
        ({}, {"initial_ages": {5: 1.0}}, "lacks age 6"),
    ],
)
def test_bad_requests(changes, options, words):
    with pytest.raises(InputError, match=words):
        bare_path(small(), small(changes), 20, **options)
