"""What guides the search for a path, against the sweeps that it stands in for."""

import numpy as np
import pytest
from helpers import bare_path
from short_lives import tiny

import natalis
from natalis.household.engines import make_backend
from natalis.transitions import response, search, sketches
from natalis.transitions.cheap_homes import CheapHomes
from natalis.transitions.forecast import Forecast
from natalis.transitions.problem import Problem
from natalis.transitions.request import checked_request
from natalis.transitions.sketches import sketched
from natalis.transitions.slopes import Slopes
from natalis.transitions.sweeps import swept

US = natalis.load("us").replace({"housing.owner_sizes": [5.0], "grid": {"wealth_points": 18, "steps_per_year": 1}})
BUST = US.replace({"fertility.parity_value": [-6.8, 5.5, 14.6]})
BUILT = tiny({"housing": {"supply": "construction", "use_cost": 0.01}, "growth.agglomeration": 0.0})


def quiet():
    pass


@pytest.fixture(scope="module")
def us():
    return natalis.solve(US)


def problem_of(base, other, years, **options):
    return Problem(checked_request(base.scenario, other, years, **options), base, make_backend("fast"))


def foreseen_and_found(problem, measured, x, step, name):
    """The change in a sum, by year and location."""
    markets, start = problem.markets, swept(problem.cohorts, x, quiet)
    forecast = Forecast(markets, x, start.by_age, Slopes(measured, markets, start))
    before, after = start.by_age.sum(axis=1), swept(problem.cohorts, x + step, quiet).by_age.sum(axis=1)
    return ((own - before)[:, markets.sums.index(name)] for own in (forecast(x + step), after))


@pytest.mark.parametrize("options", [{}, {"delay": 12}])
def test_a_sketch_has_the_gaps_of_a_sweep_even_where_they_jump(us, options):
    problem = problem_of(us, BUST, 50, **options)
    sketch, exact = (look(problem.cohorts, problem.guess, quiet) for look in (sketched, swept))
    assert np.abs(np.diff(exact.gaps, axis=0)).max() > 0.1
    assert np.abs(sketch.gaps - exact.gaps).max() < 0.1 * exact.residual


def test_a_close_sketch_finds_most_of_what_a_plain_one_misses(us):
    problem = problem_of(us, BUST, 60)
    first = sketched(problem.cohorts, problem.guess, quiet)
    plain, close = (
        sketched(problem.cohorts, first.x, quiet, first.per_survivor(), closely=own) for own in (False, True)
    )
    exact = swept(problem.cohorts, first.x, quiet)
    assert np.linalg.norm(close.gaps - exact.gaps) < np.linalg.norm(plain.gaps - exact.gaps) / 3


def test_probes_from_a_few_cohorts_state_the_error_that_whole_ones_do(monkeypatch):
    base = natalis.solve(US.replace({"housing.owner_sizes": [4.0, 7.0], "grid.wealth_points": 30}))
    other, said = base.scenario.replace({"fertility.parity_value": BUST["fertility.parity_value"]}), []
    options = {"schedule": {"policy.birth_bonus": {2: 0, 3: 0.1, 4: 0}}, "tolerance": 1e-4, "progress": said.append}
    with pytest.warns(natalis.NatalisWarning, match="last year"):
        quick = natalis.transition(base, other, 24, **options)
    assert not [line for line in said if "15 x 2" in line and "residual" in line]
    monkeypatch.setattr(search, "solve_sampled", lambda *_: None)
    with pytest.warns(natalis.NatalisWarning, match="last year"):
        whole = natalis.transition(base, other, 24, **options)
    assert [line for line in said if "15 x 2" in line and "residual" in line]
    for name in ("path", "economy", "cohorts", "living"):
        ours, theirs = (getattr(each.grid_error, name).to_numpy() for each in (quick, whole))
        np.testing.assert_allclose(ours, theirs, rtol=0.1, atol=1e-6, err_msg=name)


def test_a_lasting_change_is_foreseen_as_on_the_paths_own_grid():
    base = natalis.solve(US.replace({"grid": {"wealth_points": 48, "steps_per_year": 2}}))
    problem = problem_of(base, base.scenario, 30)
    measured = response.on_balanced_path(problem.end, problem.markets, problem.cohorts.backend, quiet)
    bare = measured._replace(by_start=[own._replace(lasting=None) for own in measured.by_start]).balanced()
    step = np.zeros_like(problem.guess)
    step[:, problem.markets.labels.index("wage in centre")] = 1e-3
    ours, pilots = (
        np.linalg.norm(np.subtract(*foreseen_and_found(problem, own, problem.guess, step, "housing")))
        for own in (measured, bare)
    )
    assert ours < pilots / 2


def test_sketches_save_sweeps_and_do_not_move_the_path(us, monkeypatch):
    quick = bare_path(us, BUST, 40)
    monkeypatch.setattr(sketches, "_IN_A_LIFE", 100)
    slow = bare_path(us, BUST, 40)
    np.testing.assert_allclose(quick.path, slow.path, rtol=2e-5, atol=2e-6)
    assert quick.summary()["sweeps"] < slow.summary()["sweeps"]


@pytest.mark.parametrize("name", ["mass", "leaving_home"])
def test_slopes_from_some_ages_foresee_how_a_place_follows_its_neighbours_price(us, monkeypatch, name):
    monkeypatch.setattr(response, "_MOST_TOGETHER", 0)
    problem = problem_of(us, US, 45)
    measured = response.on_balanced_path(problem.end, problem.markets, problem.cohorts.backend, quiet)
    step = np.zeros_like(problem.guess)
    step[:, problem.markets.labels.index("housing in centre")] = 1e-3 * np.exp(-np.arange(45) / 30)
    foreseen, found = (own[:, 1] for own in foreseen_and_found(problem, measured, problem.guess, step, name))
    assert np.abs(foreseen - found).max() < 0.25 * np.abs(found).max()


def test_at_a_net_rent_of_zero_a_lasting_rise_in_price_costs_only_its_carrying():
    problem = problem_of(natalis.solve(BUILT), BUILT, 32)
    markets, backend, free = problem.markets, problem.cohorts.backend, problem.guess.copy()
    free[:-1, :2] = -1
    free, step = markets.admissible(free), np.zeros_like(free)
    step[:, :2] = 2e-3
    assert np.abs(markets.at(free).net_rent[:, :-1]).max() < 1e-12
    measured = response.along_path(
        response.on_balanced_path(problem.end, markets, backend, quiet), markets, free, backend, quiet
    )
    foreseen, found = (own[16] for own in foreseen_and_found(problem, measured, free, step, "housing"))
    np.testing.assert_allclose(foreseen, found, rtol=0.5)


def test_swings_in_the_rent_of_cheap_homes_teach_its_slope_there_alone():
    problem = problem_of(natalis.solve(BUILT), BUILT, 16)
    markets, x = problem.markets, problem.guess.copy()
    x[:, 1] = -0.9
    carrying, housing = (markets.at(x).net_rent / markets.at(x).price)[1, 0], 2 * markets.sums.index("housing")

    def demand(step):
        change, prices = np.zeros((16, 2 * len(markets.sums))), step[:, :2]
        change[:, housing : housing + 2] = -3 * ((1 + carrying) * prices - np.vstack([prices[1:], prices[-1:]]))
        return change

    *seen, fresh = 1e-3 * np.random.default_rng(0).normal(size=(9, *x.shape))
    cheap = CheapHomes(markets, x)
    cheap.learn((step, demand(step)) for step in seen)
    foreseen = cheap.add(0 * demand(fresh), fresh)
    np.testing.assert_allclose(foreseen[:, housing + 1], demand(fresh)[:, housing + 1], rtol=0.1)
    assert not foreseen[:, housing].any()


def test_a_change_too_large_for_one_search_is_reached_from_half_of_it():
    base, said = natalis.solve(tiny()), []
    other = base.scenario.replace({"housing.property_tax": 0.3})
    path = bare_path(base, other, 16, duration=4, tolerance=1e-5, progress=said.append)
    assert any("half the change" in line for line in said)
    assert (path.path.price.loc[0] < base.locations.price).all()
    assert path.economy.tfr[0] < base.economy.tfr / 2
