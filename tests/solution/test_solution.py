import pickle

import numpy as np
import pytest
from helpers import figures, small
from scipy import sparse
from scipy.sparse.linalg import spsolve

import natalis
from natalis import InputError

close = np.testing.assert_allclose


def test_density_and_profiles_reproduce_the_figures(solved):
    density, local = solved.density(), solved.locations
    assert density.dims == ("age", "location", "family", "type", "house", "x")
    close(density.sum(["age", "family", "type", "house", "x"]), local.population_share)
    close(density.where(density.house > 0).sum(), solved.economy.ownership_rate)
    close((density * density.net_worth).sum() / local.output.sum(), solved.economy.wealth_to_earnings)
    close(solved.sparse_density().todense(), density)
    close(solved.density(12), density.sel(age=12, family=solved.density(12).family))

    profile = solved.profiles()
    close(profile.population_share, density.sum(density.dims[1:]))
    close(profile.fertility.sum(), solved.economy.tfr)
    close(solved.profiles("location").fertility.groupby("location").sum(), local.tfr)
    close((profile.population_share * profile.liquid_wealth).sum(), (density * density.b).sum())
    cut = solved.profiles(["family", "type"]).xs(("children at home", 1), level=["family", "type"])
    close(cut.population_share.sum(), density.sel(type=1).where(density.child_age >= 0).sum())
    close(solved.flows.to_numpy().sum(), solved.economy.migration_rate)
    assert solved.flows.loc["rural", "periphery"] == 0 < solved.flows.loc["periphery", "rural"]


def test_b_is_measured_from_zero_and_not_from_the_limit(solved):
    b = solved.values(10).b.sel(location="centre", house=5.5, x=0)
    assert float(b) == pytest.approx(-0.8 * solved.locations.price.centre * 5.5)


def test_the_operators_carry_a_cohort_through_its_life(solved):
    """Nothing here but the public operators, so this checks their order of states too."""
    first, local = solved.values(5), solved.locations
    mass = np.zeros(first.shape)
    for i in range(3):
        weights = [np.interp(local.entry_wealth.iloc[i], first.x, row) for row in np.eye(len(first.x))]
        mass[i, 0, :, 0] = local.entry_share.iloc[i] * np.outer([0.6, 0.4], weights)
    mass = mass.ravel()
    for age in range(5, 25):
        mass = solved.jump_operator(age).T @ mass
        for step in range(2):
            mass = spsolve(sparse.eye_array(len(mass), format="csc") - 0.5 * solved.generator(age, step).T, mass)
    assert mass.reshape(solved.values(24).shape)[:, 0].sum() == pytest.approx(solved.economy.childless_share, abs=1e-12)


@pytest.mark.parametrize("step", [0, 1])
def test_saving_is_the_generators_drift_of_b(solved, step):
    policy = solved.policies(9, step)
    b = policy.b.broadcast_like(policy.saving).transpose(*policy.saving.dims)
    drift = solved.generator(9, step) @ b.values.ravel()
    close(drift, policy.saving.values.ravel(), atol=1e-10)


@pytest.mark.parametrize(
    ("choice", "axis"), [("fertility", "parity"), ("location", "destination"), ("tenure", "new_house")]
)
def test_choice_probabilities(solved, choice, axis):
    chances = solved.choices(choice, 8)
    close(chances.sum(axis), 1)
    assert float(chances.min()) >= 0
    whole_life = solved.choices(choice).sel(age=8)
    close(whole_life if choice == "fertility" else whole_life.sel(family=chances.family), chances)


def test_location_and_tenure_chances_agree_with_the_jump_operator():
    solution = natalis.solve(small({"mobility.moving_wedge": 1e-300, "growth.population_growth": 0.0}), tolerance=0.1)
    shape = solution.values(20).shape  # no change of family at this age
    jumps = solution.jump_operator(20).toarray().reshape(shape + shape)
    close(jumps.sum(axis=(5, 6, 7, 9)), solution.choices("tenure", 20), atol=1e-12)
    solution = natalis.solve(small())
    jumps = solution.jump_operator(20).toarray().reshape(shape + shape)
    close(jumps.sum(axis=(6, 7, 8, 9)), solution.choices("location", 20), atol=1e-12)


def test_levels(solved):
    n, trend = solved.economy.population_growth, solved.economy.trend_growth
    now, later = solved.locations, solved.levels(10, households=100)
    close(later.households.sum(), 100 * np.exp(10 * n))
    close(later.wage, now.wage * np.exp(10 * trend))
    close(later.price, now.price)  # the "quantity" trend
    close(later.housing_stock, later.households * later.mean_house_size)
    close(later.output, 100 * now.output * np.exp(10 * (n + trend)))


def test_a_start_on_another_grid_gives_the_same_answer(solved):
    grid = {"wealth_points": 40, "steps_per_year": 3}
    warm, cold = (natalis.solve(solved.scenario, grid=grid, start=start) for start in (solved, None))
    close(figures(warm), figures(cold), rtol=1e-6, atol=1e-6)


def test_names_stay_text_when_printed():
    solution = natalis.solve(small({"locations": {"<b>[red]서울 & $x$": {"productivity": 1.0}}}))
    assert "<b>[red]서울 & $x$" in repr(solution)
    assert "&lt;b&gt;[red]서울 &amp; $x$" in solution._repr_html_()


def test_solutions_and_failures_can_be_sent_to_other_processes(solved):
    solved.generator(9)
    error = pickle.loads(pickle.dumps(natalis.NoEquilibriumError("why", solved)))
    assert (str(error), error.solution.summary()) == ("why", solved.summary())


def test_changing_a_table_does_not_change_the_solution(solved):
    before = float(solved.values(9).sum())
    solved.values(9).values[:] = 0
    solved.summary()["economy"]["tfr"] = 0
    assert float(solved.values(9).sum()) == before
    assert solved.economy.tfr > 0


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda s: s.values(25), "from 5 to 24"),
        (lambda s: s.generator(9, 2), "from 0 to 1"),
        (lambda s: s.choices("tenur"), "tenure"),
        (lambda s: s.profiles("place"), "location"),
        (lambda s: natalis.solve("us", start=s), "same ones"),
        (lambda s: natalis.solve("us", backend="quick"), "fast"),
        (lambda s: natalis.solve("us", tolerance=np.nan), "tolerance = nan"),
        (lambda s: natalis.solve_partial("us", price=[1, 2, 3]), "one for each"),
        (lambda s: natalis.solve_partial("us", price=-1), "above 0"),
    ],
)
def test_bad_arguments(solved, call, words):
    with pytest.raises(InputError, match=words):
        call(solved)
