import numpy as np
import pytest
from helpers import POLICIES, figures, mechanisms, rich, small

import natalis
from natalis import InputError
from natalis.diagnostics.checking import cheap_checks
from natalis.scenario.sections import INSTRUMENTS

close = np.testing.assert_allclose
PRICES = {"price": 0.6, "wage": 1.0, "pension": 0.5, "population_growth": 0.0, "entry_share": 0.5, "entry_wealth": 0.2}


@pytest.mark.parametrize("balanced_by", [None, *INSTRUMENTS])
def test_every_identity_holds_with_every_policy_on(balanced_by):
    policy = POLICIES | {"balanced_by": balanced_by, "earnings_tax": 0.05}
    if balanced_by in ("birth_bonus", "childless_tax"):
        policy |= {"property_tax_rebate_to": "owners"}
    if balanced_by == "college_grant":  # at 5%, the surplus is more than all the fees
        policy |= {"earnings_tax": 0.04}
    needed = {"schooling_tax": ["schooling"], "college_grant": ["skills", "college"]}.get(balanced_by, [])
    solution = natalis.solve(mechanisms(*needed, base=rich, changes={"policy": policy, "grid.wealth_points": 14}))
    checks = natalis.check(solution)
    assert set(checks.index[~checks.passed]) <= {"grant_churning", "price_drift", "mass_at_wealth_max"}
    assert {"policy_budget", "cohort_budget"} <= set(checks.index)
    deficit = (solution.locations.policy_spending - solution.locations.policy_revenue).sum()
    assert solution.economy.policy_deficit == pytest.approx(deficit)
    assert (abs(deficit) < 1e-8) == (balanced_by is not None)


def test_the_balancing_level_given_as_a_parameter_leaves_no_deficit():
    funded = natalis.solve(small({"policy": {"child_benefit": 0.03, "balanced_by": "childless_tax"}}))
    fixed = natalis.solve(small({"policy": {"child_benefit": 0.03, "childless_tax": funded.economy.childless_tax}}))
    assert fixed.economy.policy_deficit == pytest.approx(0, abs=1e-7)
    close(fixed.locations, funded.locations, atol=1e-6)
    funded._totals.ledger.stocks[:, :, :, :, 1] *= 1.001
    assert "policy_budget" in {check.name for check in cheap_checks(funded._equilibrium) if not check.passed}


def test_a_budget_that_cannot_balance_is_named():
    with pytest.raises(natalis.NoEquilibriumError, match=r"policy.birth_bonus at .*no level balances"):
        natalis.solve(small({"policy": {"child_benefit": 0.05, "balanced_by": "birth_bonus"}}))


@pytest.mark.parametrize(
    ("policy", "twin", "prices"),
    [
        ({"child_benefit": 0.03, "child_benefit_locations": ["centre"]}, {"locations.centre.child_cost": -0.03}, {}),
        ({"earnings_tax": 0.1}, {"income.payroll_tax": 0.279}, {}),
        ({"earnings_tax": 0.0821, "earnings_tax_locations": ["centre"]}, {}, {"wage": [0.9, 1.0]}),
    ],
)
def test_a_policy_acts_as_its_twin_does(policy, twin, prices):
    base = small({"fertility.children": [1.0, 2.0, 3.0]})
    with_policy = natalis.solve_partial(base.replace({"policy": policy}), **PRICES)
    close(with_policy.values(), natalis.solve_partial(base.replace(twin), **PRICES | prices).values(), rtol=1e-10)


def test_a_grant_for_parents_leaves_the_childless_past_fertile_age_alone():
    none, parents, everyone = (
        natalis.solve_partial(small({"policy": policy}), **PRICES).values(13)
        for policy in ({}, {"purchase_grant": 0.1, "purchase_grant_for": "parents"}, {"purchase_grant": 0.1})
    )
    close(parents.sel(family="childless"), none.sel(family="childless"), rtol=1e-12)
    own = {"family": "parity 2, child age 2", "house": 0}
    assert (parents.sel(own) >= none.sel(own)).all()
    assert (everyone.sel(own) >= parents.sel(own)).all()
    assert (parents.sel(own) > none.sel(own) + 0.01).any()


def test_the_rebate_to_households_returns_the_whole_tax():
    local = natalis.solve(small({"policy.property_tax_rebate": 1.0})).locations
    close(local.policy_spending.sum(), 0.01 * (local.price * local.housing_demand).sum(), rtol=1e-6)
    close(local.policy_spending / local.population_share, local.policy_spending.sum())


def test_a_grant_that_rewards_churning_is_warned_of():
    with pytest.warns(natalis.NatalisWarning, match="grant_churning"):
        natalis.solve(small({"policy.purchase_grant": 0.2}))


def test_the_simulation_follows_the_policies():
    policy = {"birth_bonus": 0.3, "purchase_grant": 0.1, "purchase_grant_for": "parents"}
    solution = natalis.solve(
        small({"policy": policy}), grid={"wealth_points": 200, "steps_per_year": 6}, tolerance=1e-4
    )
    panel = natalis.simulate(solution, 10_000)
    close(panel.groupby("age").owner.mean(), solution.profiles().ownership_rate, atol=0.03)


def test_a_start_without_a_pension_or_an_instrument():
    funded = small({"policy": {"child_benefit": 0.02, "balanced_by": "earnings_tax"}})
    start = natalis.solve(small({"income.payroll_tax": 0.0}))
    close(figures(natalis.solve(funded, start=start)), figures(natalis.solve(funded)), rtol=1e-6, atol=1e-6)


def test_scaling(tmp_path):
    (tmp_path / "s.toml").write_text(
        'base = "us"\n[locations.centre]\nsupply_scale = { scale = 2 }\n[locations.periphery]\namenity = '
        "{ scale = 1.5 }\n"
        '[mobility]\nmoving_wedge = { scale = 3, into = ["centre"] }\n[income]\nage_profile = { scale = 2 }'
    )
    scaled = natalis.load(tmp_path / "s.toml")
    assert (scaled["locations.centre.supply_scale"], scaled["locations.periphery.amenity"]) == (2 * 3.560648, 1.5)
    assert (scaled["mobility.moving_wedge"], scaled["income.age_profile.40"]) == ([[1, 0.038085], [3 * 0.038085, 1]], 2)
    again = scaled.replace({"mobility.moving_wedge": {"scale": 2}, "fertility.parity_value.1": {"scale": 2}})
    assert again["mobility.moving_wedge"] == [[1, 2 * 0.038085], [6 * 0.038085, 1]]
    assert again["fertility.parity_value.1"] == 15


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"policy.child_benefit_locations": ["center"]}, "Did you mean 'centre'"),
        ({"policy.earnings_tax": 0.9}, "take all earnings"),
        ({"policy.balanced_by": "earning_tax"}, "earnings_tax"),
        ({"housing.supply": {"scale": 2}}, "cannot be scaled"),
        ({"mobility.moving_wedge": {"scale": 2, "into": ["x"]}}, "not a location"),
        ({"housing.max_ltv": {"scale": 2, "into": ["centre"]}}, "unknown part 'into'"),
    ],
)
def test_bad_policies_and_scalings(changes, words):
    with pytest.raises(InputError, match=words):
        small(changes)
