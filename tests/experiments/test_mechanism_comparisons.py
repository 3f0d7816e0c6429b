"""What economics dictates of comparisons and welfare when the optional mechanisms are on."""

import json

import numpy as np
import pandas as pd
import pytest
from helpers import IN_SEQUENCE, run
from mechanism_economies import OPEN, at_unknowns_of, economy

import natalis
from natalis.experiments.welfare import caveats, scaled_entry_value
from natalis.household.engines import make_backend
from natalis.household.lifecycle import Life
from natalis.household.model import Model

close = np.testing.assert_allclose
BUILT = {"housing.supply": "construction"} | {f"locations.{x}.construction_cost": 0.6 for x in ("centre", "periphery")}
GIVEN_PRICES = BUILT | {"growth": {"agglomeration": 0.0, "population_growth": 0.0}}
GIVEN_PRICES |= {"bequests": {"estate_share": 0.0, "transfer_per_child": 0.0}}
LOG = {"preferences": {"risk_aversion": 1.0, "housing_weight": 0.6, "bequest_weight": 8.0}}


def adds_up(comparison):
    close(comparison.channels.sum(axis=1), comparison.economy.change[comparison.channels.index], atol=1e-9)


def notes(comparison):
    return " ".join(comparison.summary()["notes"])


@pytest.fixture(scope="module")
def grant():
    return natalis.compare(economy(*OPEN), economy(*OPEN, changes={"policy.college_grant": 0.8}))


def test_a_grant_sends_more_to_college_and_lowers_their_wage(grant):
    adds_up(grant)
    assert set(grant.channels) == {"direct", "prices", "wages", "taxes", "demography", "peers", "prospects"}
    change = grant.skills.change
    assert change["college", "entry_share"] > 0 > change["college", "premium"]
    close(change.unstack().entry_share.sum(), 0, atol=1e-12)
    assert grant.welfare_by_skill.loc["(all)", "school"] > grant.welfare_by_skill.loc["(all)", "college"]
    cold = natalis.solve(grant.other.scenario)
    close(grant.skills.other, cold.skills.stack(), rtol=1e-5, atol=1e-9)
    close(grant.sectors.change, (cold.sectors - grant.base.sectors).stack(), atol=1e-6)
    assert (grant.sectors.grid_error > 0).all()


def test_holding_fertility_in_the_same_economy_changes_nothing():
    base = economy("skills", changes=IN_SEQUENCE | {"skills.college.birth_norm": -0.3})
    same = natalis.compare(base, base)
    close(same.fixed_fertility.change, 0, atol=1e-6)
    close(same.welfare_by_skill, 0, atol=1e-7)


def test_the_direct_effect_holds_every_unknown(grant):
    held = at_unknowns_of(grant.base, {"policy.college_grant": 0.8})
    close(grant.channels.direct, held.economy - grant.base.economy, atol=1e-10)


@pytest.mark.parametrize("closure", [BUILT, {"housing.supply": "fixed_land"}])
def test_channels_add_up_with_capital_in_the_other_closures(closure):
    base = economy("capital", "hours", changes=closure)
    result = natalis.compare(base, base.replace({"capital.outside_wealth": 6.0}))
    adds_up(result)
    assert result.economy.change.interest_rate < 0
    close(result.channels.direct, 0, atol=1e-12)
    close(result.channels.prices.interest_rate, result.economy.change.interest_rate)


def test_cheaper_imports_reach_households_through_prices_and_wages_alone():
    base = economy("trade")
    result = natalis.compare(base, base.replace({"sectors.goods.import_price": 0.8}))
    close(result.channels.direct, 0, atol=1e-12)
    assert result.channels.prices.entry_value > 0 and result.sectors.change["goods", "import_share"] > 0


def test_a_tax_on_schooling_eases_the_race_only_if_there_is_one():
    def peers(status):
        base = economy("schooling", changes={"schooling.status": status})
        return natalis.compare(base, base.replace({"policy.schooling_tax": 0.3})).channels.peers

    close(peers(0.0), 0, atol=1e-12)
    assert (race := peers(0.5)).entry_value > 0 > race.schooling


def test_one_skills_raise_leaves_a_perfect_substitute_alone():
    """Even a skill that nobody has has a welfare."""
    skills = {"skills": {"school": {}, "college": {"earnings": 1.2}, "doctor": {"earnings": 2.0, "entry_share": 0.0}}}
    base = economy(changes=GIVEN_PRICES | skills | {"income.payroll_tax": 0.0})
    other = base.replace({"skills.college.earnings": 1.3, "skills.doctor.earnings": 1.9})
    welfare = natalis.compare(base, other).welfare_by_skill
    close(welfare.school[["centre", "periphery"]], 0, atol=1e-9)
    assert (welfare.college > 1.3 / 1.2 - 1).all() and (welfare.doctor < 1.9 / 2 - 1).all(), "needs do not grow"
    assert ((welfare["all"] > 0) & (welfare["all"] < welfare.college)).all()


def test_skills_that_are_alike_change_nothing():
    types = {"income": {"types": [0.8, 1.2], "transition": [[0.9, 0.1], [0.1, 0.9]], "entry_types": [0.7, 0.3]}}
    plain, alike = economy(changes=types), economy(changes=types | {"skills": {"a": {"entry_share": 0.2}, "b": {}}})
    benefit = {"policy.child_benefit": 0.02}
    usual, added, both = (
        natalis.compare(x, y.replace(benefit)) for x, y in ((plain,) * 2, (plain, alike), (alike,) * 2)
    )
    assert (usual.welfare > 0).all(axis=None), "nobody pays for it"
    for each in (added, both):
        close(each.welfare, usual.welfare, atol=1e-6)
        close(each.channels, usual.channels, atol=1e-5)
        assert "different scales" not in notes(each)
    close(both.welfare_by_skill.b, usual.welfare["all"], atol=1e-6)
    assert list(added.welfare_by_skill) == ["all"] and added.skills.base.isna().all()
    with pytest.raises(natalis.InputError, match="Neither economy has skills"):
        usual.plot.skills()
    assert usual.skills.empty and usual.sectors.empty and not {"skills", "sectors"} & set(usual.summary())


@pytest.mark.parametrize("tastes", [{}, LOG, {"preferences.risk_aversion": 0.7}])
def test_scaling_is_more_utility_from_consumption_and_housing_and_from_nothing_else(tastes):
    """U(f·s) is f^(1−σ)·U(s), or log s + log f, in an economy where no amount changes."""
    scenario = economy(*OPEN, changes=tastes | {"preferences.consumption_floor": 0.1})
    base = natalis.solve_partial(
        scenario,
        **{"price": 0.6, "wage": 1, "pension": 0.3, "population_growth": 0, "entry_share": 0.5, "entry_wealth": 0.2},
        **{"relative_wage": 0.9, "consumer_price": 1.1, "peer_schooling": 0.02, "entry_mix": 0.25},
        entry_values=[[[-90, -88], [-70, -69]]] * 2,
    )
    model, factor = Model(scenario), 1.3
    own, more = model.traits, factor ** (1 - model.sigma)
    model.traits = own._replace(
        consumption_weight=more * own.consumption_weight,
        housing_weight=more * own.housing_weight,
        flow_utility=(1 + own.housing_weight) * np.log(factor) * (model.sigma == 1),
    )
    with make_backend("fast") as backend:
        wanted = Life.at(model, base._totals.prices, backend).value_at_entry()
        close(scaled_entry_value(base._equilibrium, factor, backend), wanted, rtol=1e-9)


def test_a_consumption_tax_costs_its_share_of_spending():
    """With log utility, no need of goods and given prices, a tax τ is worth (1 + τ)^(−1/(1 + κ)) − 1."""
    needs = dict.fromkeys(("consumption_need", "consumption_need_per_child", "housing_weight_per_child"), 0.0)
    base = economy("schooling", changes=GIVEN_PRICES | LOG).replace(
        {"preferences": needs | {"consumption_floor": 1e-4}, "schooling.weight": [0.05, 0.08, 0.1]}
    )
    welfare = natalis.compare(base, base.replace({"policy.consumption_tax": 0.2})).welfare
    close(welfare, 1.2 ** (-1 / 1.6) - 1, rtol=1e-5)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"education.sensitivity": 0.5}, "(education.sensitivity)"),
        ({"education.transfers": [0.0, 0.2]}, "(education.transfers)"),
        ({"education.reference_value": -80.0}, "(education.reference_value)"),
        ({"skills.school.effort": 0.1}, "(skills.school.effort)"),
        ({"skills.school.child_value": 0.1}, "(skills.school.child_value)"),
        ({"locations.centre.skill_amenity": [1.0, 1.1]}, "(skill_amenity)"),
        ({"schooling.status": 0.1}, "(schooling.status)"),
        ({"income.reference_wage": 1.0}, "(income.reference_wage)"),
        ({"trade.elasticity": 4.0}, "(trade.elasticity)"),
        ({"sectors.goods.consumption_share": 0.4, "sectors.services.consumption_share": 0.6}, "consumption_share)"),
        ({"skills.college.fee": 0.2, "commuting.elasticity": 4.0, "sectors.goods.trade_cost": 1.3}, None),
    ],
)
def test_the_mechanisms_tastes_are_named(changes, words):
    base = economy(*OPEN)
    assert [words in note for note in caveats(base, base.replace(changes))] == [True] * bool(words)


def test_one_more_option_is_a_change_in_tastes():
    base = economy(changes={"education": {"altruism": 0.04, "reference_value": -90.0, "sensitivity": 0.6}})
    (note,) = caveats(base.replace({"skills": {"a": {}}}), base.replace({"skills": {"a": {}, "b": {}}}))
    assert "(the skills that parents choose among)" in note


def test_closing_an_economy_where_it_stands_changes_nothing():
    base = natalis.solve(economy("hours"))
    result = natalis.compare(base, base.as_closed(0.3, 0.07))
    close(result.economy.change.drop("capital"), 0, atol=1e-6)
    close(result.welfare, 0, atol=1e-6)
    assert np.isnan(result.economy.base.capital) and "unknowns" not in notes(result)


def test_economies_with_other_mechanisms(grant):
    plain = natalis.compare(grant.base, economy("college", changes={"skills": {"college": {"effort": 0.5}, "x": {}}}))
    adds_up(plain)
    assert "consumer_price, peer_schooling, entry_values, entry_mix" in notes(plain) and "by name" in notes(plain)
    assert plain.fixed_fertility is None and plain.sectors.other.isna().all()
    assert list(plain.welfare_by_skill) == ["all", "school", "college"] and "\nx " in repr(plain)


def test_the_files_and_the_command(tmp_path):
    base = economy("skills", "trade")
    result = natalis.compare(base, base.replace({"policy.child_benefit": 0.01}))
    result.base.save(tmp_path / "base")
    out, changes = tmp_path / "out", ("--set", "policy.child_benefit=0.01")
    printed = run("compare", tmp_path / "base", tmp_path / "base", *changes, "--out", out).output
    assert "\ncollege " in printed and "\nservices " in printed
    for name in ("skills", "sectors"):
        close(pd.read_csv(out / f"{name}.csv").change, getattr(result, name).change, atol=1e-5)
    by_skill = json.loads((out / "comparison.json").read_text())["welfare"]["by_skill"]
    assert by_skill["school"] == pytest.approx(result.welfare_by_skill.school["(all)"], abs=1e-5)
    assert "Change in output by sector" in (out / "comparison.html").read_text(encoding="utf-8")
