"""Births in sequence, and what children and homes cost."""

import numpy as np
import pytest
from helpers import POLICIES, figures, one_pass, rich, sequential, small

import natalis

close = np.testing.assert_allclose
PLAIN = {"births": "sequential", "age_value": {}, "children": "parity"}


@pytest.fixture(scope="module")
def solution():
    return natalis.solve(sequential({"policy": POLICIES}))


@pytest.mark.parametrize("sigma", [1.0, 1.7])
def test_the_back_ends_agree(sigma):
    scenario = sequential({"policy": POLICIES, "grid.wealth_points": 12, "preferences.risk_aversion": sigma})
    (fast, found), (plain, wanted) = (one_pass(scenario, backend) for backend in ("fast", "sparse"))
    close(fast.entry_value, plain.entry_value, rtol=1e-10)
    for name, array in vars(found).items():
        close(array, wanted[name], atol=1e-9, err_msg=name)


def test_every_check_passes_after_saving(solution, tmp_path):
    opened = natalis.open(solution.save(tmp_path, report=True))
    checks = natalis.check(opened)
    assert set(checks.index[~checks.passed]) <= {"mass_at_wealth_max", "house_drift_lost"}
    assert opened.summary() == solution.summary()
    assert opened.spacing.equals(solution.spacing) and opened.birth_orders.equals(solution.birth_orders)


def test_with_no_response_to_costs_births_follow_the_norms_alone():
    """Each eligible year is then a coin with the chance u + (f − u)·π, so parity is binomial up to the top."""
    fertility = PLAIN | {"first_age": 6, "last_age": 9, "sensitivity": 1e-7, "parity_norm": [0.4] * 3}
    own = natalis.solve(small({"fertility": fertility | {"fecundity": {6: 0.7}, "unplanned": {6: 0.1}}}))
    p = 0.1 + 0.6 / (1 + np.exp(-0.4))
    shares = np.array([(1 - p) ** 4, 4 * p * (1 - p) ** 3, 6 * p**2 * (1 - p) ** 2])
    close(own.birth_orders.reached, 1 - shares.cumsum(), atol=1e-5)
    close(own.economy[["childless_share", "one_child_share"]], shares[:2], atol=1e-5)
    # The second birth comes d years after the first, which can be in any of 4 − d years.
    by_gap = np.array([sum((1 - p) ** (first + gap) for first in range(4 - gap)) for gap in (1, 2, 3)])
    close(own.spacing[2][1:4], by_gap / by_gap.sum(), atol=1e-5)


def test_one_child_in_sequence_is_one_child_at_once():
    """But for the value of the prior weights, which is log(1/2)/ν in each childless fertile year."""
    one = small({"fertility": {"children": [2.0], "parity_value": [-3.0], "first_age": 8, "last_age": 8}})
    at_once, in_sequence = (natalis.solve(each) for each in (one, one.replace({"fertility.births": "sequential"})))
    close(in_sequence.economy.drop("entry_value"), at_once.economy.drop("entry_value"), atol=1e-7)
    close(in_sequence.locations, at_once.locations, atol=1e-6)


def test_a_year_in_which_no_birth_can_happen_is_worth_nothing():
    barren = {"fertility.fecundity": {6: 0.8, 11: 0.8, 12: 0.0}, "fertility.unplanned": {}}
    longer, shorter = (natalis.solve(sequential(barren | {"fertility.last_age": last})) for last in (14, 11))
    close(figures(longer), figures(shorter), atol=1e-6)


def test_the_tables_of_births_add_up(solution):
    orders, economy = solution.birth_orders, solution.economy
    close([solution.births.sum().sum(), orders.births.sum()], economy.tfr)
    close(orders.progression.cumprod(), orders.reached)
    close([1 - orders.reached[1], orders.mean_age[1]], economy[["childless_share", "mean_age_at_birth"]])
    close(solution.spacing.sum(), 1)
    assert solution.spacing.loc[0].sum() == 0 and economy.years_at_home > 5


def test_at_once_children_stay_for_child_maturity_years_with_no_spacing(solved):
    assert solved.economy.years_at_home == pytest.approx(5)
    close(solved.spacing.loc[0], 1)
    close(solved.births.sum().sum(), solved.economy.tfr)


def test_choices_give_no_birth_to_those_who_cannot_have_one(solution):
    chances = solution.choices("fertility", 13)
    close(chances.sum("birth"), 1)
    can = (chances.parity == 0) | ((chances.child_age >= 1) & (chances.parity < 3))
    assert chances.sel(birth=1).where(~can).max() == 0 < chances.sel(birth=1).where(can).min()
    assert chances.sel(birth=1).max() < 0.55  # the fecundity of that age
    assert solution.choices("fertility").sel(age=13, family=chances.family).equals(chances)


def test_simulated_families_are_the_solutions():
    own = natalis.solve(sequential({"life.mortality": {}, "grid.wealth_points": 60}))
    panel = natalis.simulate(own, 20_000)
    births = panel[panel.births > 0]
    assert births.births.sum() / 20_000 == pytest.approx(own.economy.tfr, abs=0.03)
    close(births.groupby("parity").age.mean(), own.birth_orders.mean_age, atol=0.08)
    close(
        births.groupby("household").age.diff().groupby(births.parity).mean()[1:],
        own.birth_orders.mean_spacing[1:],
        atol=0.04,
    )
    assert (panel.child_age >= 0).mul(
        panel.parity.map({0: 0, 1: 1, 2: 2, 3: 3.6})
    ).sum() / births.births.sum() == pytest.approx(own.economy.years_at_home, abs=0.04)
    close(panel.groupby("age").earnings.mean(), own.profiles().earnings, atol=0.01)


def test_a_norm_moves_births_and_hardly_people_while_a_child_value_moves_both():
    targets = {"normalise_parity_value": True}
    base = natalis.calibrate(sequential({"fertility.sensitivity": 0.01}), targets).solution
    close(base.birth_orders.mean_gain, 0, atol=1e-4)
    held = base.locations[["price", "wage", "entry_share", "entry_wealth"]].to_dict()
    held |= base.economy[["pension", "population_growth"]].to_dict()
    norm, value = (
        (natalis.solve_partial(base.scenario.replace({f"locations.rural.{key}": x}), **held).locations - base.locations)
        for key, x in (("birth_norm", 0.3), ("child_value", 30.0))
    )
    assert min(norm.tfr.rural, value.tfr.rural) > 0.1
    assert value.population_share.rural > 10 * abs(norm.population_share.rural)


def test_time_lost_by_all_parents_alike_is_a_cost_of_their_earnings():
    """With one type and a flat profile, losing a share t of time costs (1 − τ)·t·w, and lowers the tax base."""
    flat = small({"income.age_profile": {}, "fertility.children": "parity"})
    held = {"wage": 1.0, "pension": 0.4}
    lost = natalis.solve_partial(flat.replace({"income.time_per_child": 0.03}), **held)
    cost = {f"locations.{name}.child_cost": 0.03 * (1 - flat.income.payroll_tax) for name in flat.locations}
    paid = natalis.solve_partial(flat.replace(cost), **held)
    close(
        lost.locations[["price", "tfr", "ownership_rate"]],
        paid.locations[["price", "tfr", "ownership_rate"]],
        atol=1e-7,
    )
    assert lost.economy.mean_hours == pytest.approx(lost.locations.output.sum() / paid.locations.output.sum())
    assert lost.economy.mean_hours < 0.99


def test_time_for_work_stops_at_zero():
    own = natalis.solve(
        small({"income": {"child_penalty": {0: 0.9}, "time_per_child": 0.5}, "fertility.sensitivity": 1e-4})
    )
    close(own.profiles("family").earnings.xs("children at home", level="family").dropna(), 0, atol=1e-12)


def test_equal_costs_of_owning_and_letting_are_depreciation():
    costs = {f"locations.{name}": {"owner_cost": 0.004, "landlord_cost": 0.004} for name in rich().locations}
    local, common = natalis.solve(rich(costs)), natalis.solve(rich({"housing.depreciation": 0.024}))
    close(local.economy, common.economy, atol=1e-7)
    close(local.locations.rent, common.locations.rent, atol=1e-8)


def test_fertility_is_held_in_a_comparison_even_when_norms_change():
    base = sequential()
    result = natalis.compare(base, base.replace({"fertility.age_norm": {6: 0.5}, "locations.rural.birth_norm": 0.4}))
    assert result.economy.change.tfr > 0.1
    close(result.fixed_fertility.change, 0, atol=1e-6)
    assert any("differ in tastes" in note and "birth_norm" in note for note in result.summary()["notes"])
    assert natalis.compare(rich(), base).fixed_fertility is None


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"fertility.births": "at_once"}, r"fertility.fecundity, .*locations.centre.birth_norm can be set only with"),
        ({"fertility.births": "sequence"}, "Did you mean 'sequential'"),
        ({"fertility.unplanned": {6: 0.0, 14: 0.6}}, "At age 14 fertility.unplanned is 0.6"),
        ({"fertility.fecundity": {6: 75}}, "fertility.fecundity = .* at most 1"),
        ({"fertility.parity_norm": [0.0]}, "fertility.parity_norm = .* differ in length"),
        ({"fertility.children": [1.0, 2.0, 2.0]}, "fertility.children = .* does not rise"),
        ({"income.child_penalty": {0: 12}}, "income.child_penalty = "),
        ({"locations.rural.landlord_cost": -0.08}, "locations.rural.landlord_cost = -0.08 leaves no positive rent"),
    ],
)
def test_bad_keys(changes, words):
    with pytest.raises(natalis.InputError, match=words):
        sequential(changes)


def test_a_table_by_the_parents_age_in_place_of_the_childs_is_pointed_out():
    with pytest.warns(natalis.NatalisWarning, match="income.child_penalty runs by the age of the youngest"):
        natalis.solve(small({"income.child_penalty": {8: 0.1}}))


def test_owning_that_pays_is_pointed_out():
    with pytest.warns(natalis.NatalisWarning, match="centre.owner_cost = -0.031 more than cancels"):
        natalis.solve(small({"locations.centre.owner_cost": -0.031}))


def test_a_change_in_fecundity_is_not_valued():
    notes = natalis.compare(sequential(), sequential({"fertility.fecundity.6": 0.9})).summary()["notes"]
    assert any("Welfare cannot value that" in note for note in notes)


def test_a_bracket_that_is_open_below_begins_at_the_first_fertile_age(tmp_path):
    (tmp_path / "u.csv").write_text("age,chance\n<20,0.10\n20-24,0.02\n25-44,0.01\n")
    table = {"file": str(tmp_path / "u.csv"), "columns": {"age": "age", "value": "chance"}}
    assert natalis.load("us_families").replace({"fertility.unplanned": table}).fertility.unplanned[18] == 0.1
