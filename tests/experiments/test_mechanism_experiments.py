"""Sweeps, elasticities, targets, responses, partial solves and searches with the optional mechanisms on."""

import numpy as np
import pandas as pd
import pytest
from helpers import twins
from mechanism_economies import CLOSED, MECHANISMS, OPEN, at_unknowns_of, economy

import natalis
from natalis.experiments import derivatives, sweeping

close = np.testing.assert_allclose
LOG = {"preferences": {"risk_aversion": 1.0, "housing_weight": 0.6, "bequest_weight": 8.0}}


@pytest.fixture(scope="module")
def together():
    return natalis.solve(economy(*OPEN), tolerance=1e-12)


def agrees_with_two_solves(solution, keys, monkeypatch):
    monkeypatch.setattr(derivatives, "STEP", 1e-6)  # so tiny a grid has jumps within the usual step
    table, scenario = natalis.elasticities(solution, keys)["derivative"], solution.scenario
    for key in keys:
        moved = natalis.solve(scenario.replace({key: scenario[key] + 1e-7}), start=solution, tolerance=1e-12)
        slopes = (pd.Series(moved._figures.flat()) - pd.Series(solution._figures.flat())) / 1e-7
        close(table[key], slopes[table.index], rtol=1e-3, atol=1e-3)
    return table


def test_elasticities_to_the_mechanisms_keys(together, monkeypatch):
    keys = ["commuting.cost.0.1", "sectors.goods.border_cost.1", "skills.college.fee"]
    table = agrees_with_two_solves(together, keys, monkeypatch)
    assert all(
        np.diag(table.loc[["commuter_share[centre]", "sector_exports[goods]", "skill_entry_share[college]"]]) < 0
    )


def test_elasticities_with_capital_on_fixed_land(monkeypatch):
    solution = natalis.solve(economy(*CLOSED, changes={"housing.supply": "fixed_land"}), tolerance=1e-12)
    agrees_with_two_solves(solution, ["capital.outside_wealth"], monkeypatch)


def test_a_key_that_opens_a_market_beside_commuting(monkeypatch):
    scenario = economy("skills", "commuting", changes={"growth": {"agglomeration": 0.0, "trend": "price"}})
    keys = ["growth.agglomeration", "policy.property_tax_rebate"]
    agrees_with_two_solves(natalis.solve(scenario, tolerance=1e-12), keys, monkeypatch)


def test_log_utility_has_no_derivative_in_risk_aversion_where_children_hold_its_constant():
    key = "preferences.risk_aversion"
    with pytest.raises(natalis.InputError, match="worth of a child jumps"):
        natalis.elasticities(natalis.solve(economy("schooling", changes=LOG)), key)
    slopes = natalis.elasticities(natalis.solve(economy("skills", changes=LOG)), key)["derivative"][key]
    assert set(slopes.index[slopes.isna()]) == {
        "entry_value",
        *(f"skill_entry_value[{x}]" for x in ("school", "college")),
    }


def test_sweep_points_equal_cold_solves_and_resume(tmp_path, monkeypatch):
    scenario = economy("college", "trade")
    vary = {"education.transfers": [[0.0], [0.0, 0.1]], "sectors.goods.trade_cost": [1.4]}
    first = natalis.sweep(scenario, vary, out=tmp_path)
    for _, point in first.table.iterrows():
        cold = natalis.solve(scenario.replace({key: point[key] for key in vary}))._figures.flat()
        close(point[list(cold)].astype(float), list(cold.values()), rtol=1e-5, atol=1e-7)
    monkeypatch.setattr(sweeping, "solve_point", None)
    pd.testing.assert_frame_equal(natalis.sweep(scenario, vary, out=tmp_path).table, first.table)
    assert first.plot("skill_tfr[college]").get_ylabel() == "Total fertility (children)\ncollege"


def test_a_target_for_one_skill():
    scenario, key = economy("college"), "policy.college_grant"
    share = natalis.solve(scenario.replace({key: 0.1})).skills.entry_share.college
    found = natalis.hit_target(scenario, key, (0, 0.9), figure="skill_entry_share[college]", value=share)
    assert found.value == pytest.approx(0.1, abs=1e-5)


def test_one_skills_welfare_is_maximised_as_everyones_is():
    scenario = economy(changes=LOG | {"growth": {"agglomeration": 0.0, "trend": "quantity"}, "skills": {"school": {}}})
    figure = "skill_entry_value[school]"
    assert natalis.maximise(scenario, "growth.productivity_growth", (0, 0.01), figure=figure).value == 0.01
    with pytest.warns(natalis.NatalisWarning, match="skills.school.child_value"):
        natalis.maximise(scenario, "skills.school.child_value", (0, 1), figure=figure)


def test_a_figure_of_nobody_is_no_target():
    scenario = economy(changes={"skills": {"a": {"entry_share": 0.0}, "b": {}}})
    with pytest.raises(natalis.InputError, match="averages over nobody"):
        natalis.maximise(scenario, "skills.a.entry_share", (0, 0.5), figure="skill_tfr[a]")


@pytest.mark.parametrize("names", [OPEN, CLOSED])
def test_responses_hold_every_other_unknown(names):
    """Where entrants alone are fertile, the first year is the cohort's whole response."""
    base = natalis.solve(economy(*names, changes={"fertility": {"first_age": 5, "last_age": 5}}))
    places, bonus = base.locations, 0.1 * base.locations.earnings.sum() / base.locations.labour.sum()
    shocked = (
        at_unknowns_of(base, {"policy.birth_bonus": bonus}),
        at_unknowns_of(base, price=1.1 * places.price),
        at_unknowns_of(base, wage=1.1 * places.wage, pension=1.1 * base.economy.pension),
    )
    close(shocked[2].skills_by_location.wage, 1.1 * base.skills_by_location.wage)
    found = natalis.responses(base).value[["cash", "price_renters", "income"]]
    close(found, [each.economy.tfr / base.economy.tfr - 1 for each in shocked])


def test_held_values_go_by_their_labels(together):
    relative = together.skills_by_location.wage / together.locations.wage
    table = relative.unstack()
    forms = relative[::-1], table[::-1], table.to_dict("index"), relative.to_xarray().T
    for form in (*forms, relative.to_numpy().reshape(2, 2)):
        close(at_unknowns_of(together, relative_wage=form).economy, together.economy, atol=1e-10)
    mix = {place: {"college": {0.1: 0.7, 0: 0}, "school": [0.3, 0]} for place in table.index}
    close(at_unknowns_of(together, entry_mix=mix).skills.entry_share, [0.3, 0.7])


def test_a_rough_solutions_entrants_can_be_held(together):
    rough = natalis.solve(together.scenario, tolerance=1e-2)
    assert np.abs(rough._totals.prices.entry_mix.sum(axis=(1, 2)) - 1).max() > 1e-6
    close(at_unknowns_of(together, entry_mix=rough).skills.entry_share, rough.skills.entry_share, atol=1e-3)


def test_what_is_not_held_clears(together):
    held = natalis.solve_partial(together.scenario, entry_values=together, consumer_price=together)
    close(held.economy, together.economy, rtol=1e-5, atol=1e-7)


@pytest.mark.parametrize(
    ("held", "words"),
    [
        ({"relative_wage": [1.0, 1.2]}, r"relative_wage\['centre'\] = 1.0 has no axis for the skill"),
        ({"relative_wage": [[1, 1], [1, 1, 1]]}, r"\['periphery'\] has 3 values.*'school', 'college'"),
        ({"relative_wage": np.ones((2, 2, 1))}, r"relative_wage\['centre'\]\['school'\]"),
        ({"relative_wage": pd.DataFrame(1.0, ["school", "college"], ["centre", "periphery"])}, "exactly"),
        ({"entry_values": np.zeros((2, 2, 3))}, r"has 3 values. Give one for each of \[0.0, 0.1\]"),
        ({"entry_mix": 0.5}, "sums to"),
        ({"consumer_price": [1, -1]}, "consumer_price"),
    ],
)
def test_a_wrong_shape_is_named(together, held, words):
    with pytest.raises(natalis.InputError, match=words):
        natalis.solve_partial(together.scenario, **held)


def test_what_an_economy_lacks_cannot_be_held(together):
    with pytest.raises(TypeError, match=r"needs \[capital\]"):
        natalis.solve_partial(together.scenario, interest_rate=0.03)
    with pytest.raises(natalis.InputError, match="has none that fits"):
        natalis.solve_partial(together.scenario.replace({"education.transfers": [0.0]}), entry_values=together)


def test_a_grid_study_covers_skills_and_sectors():
    study = natalis.converge(economy("skills", "trade", changes={"growth.trend": "price"}))
    fine = natalis.solve(study.solution.scenario, grid={"wealth_points": 128, "steps_per_year": 8})
    for table, own in ((study.skills, fine.skills), (study.sectors, fine.sectors)):
        assert ((table.value - own.stack()).abs() <= table.error).all()
    assert {"skills", "sectors"} <= set(study.summary())


def test_a_search_finds_jobs_gathered_in_either_place():
    grid = {"grid": {"wealth_points": 16, "steps_per_year": 1}}
    commuting = {"commuting": {"elasticity": 5.0, "cost": [[0.0, 0.8], [0.8, 0.0]]}}
    found = natalis.find_equilibria(twins(grid | commuting | {"skills": MECHANISMS["skills"]["skills"]}), starts=4)
    shares = sorted(each.locations.labour.centre / each.locations.labour.sum() for each in found)
    assert shares[0] < 0.25 and shares[-1] == pytest.approx(1 - shares[0], abs=1e-6)
    assert "share of college" in repr(found)


def test_a_search_from_other_interest_rates_comes_back():
    (found,) = natalis.find_equilibria(economy("capital"), starts=5)
    close(found.economy, natalis.solve(economy("capital")).economy, rtol=1e-5, atol=1e-7)
