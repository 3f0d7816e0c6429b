"""What economics dictates of hours, skills, commuting, trade, capital, schooling and college."""

import numpy as np
import pytest
from helpers import IN_SEQUENCE, POLICIES, WITH_CAPITAL, WITH_TRADE, figures, mechanisms, small

import natalis

TYPES = {"income": {"types": [0.7, 1.3], "transition": [[0.9, 0.1], [0.2, 0.8]], "entry_types": [0.6, 0.4]}}
THREE_SKILLS = {
    "skills.doctorate": {"earnings": 1.6, "fee": 0.4, "effort": 3.0},
    "skills.college.effort": [2.0, 0.0, 0.0],
    "locations.centre": {"skill_productivity": [0.6, 0.7, 0.5], "skill_amenity": 1.0},
    "locations.periphery.skill_productivity": [0.7, 0.6, 0.4],
}
LOG_UTILITY = {"preferences": {"risk_aversion": 1.0, "housing_weight": 0.4, "bequest_weight": 5.0}}
LOG_UTILITY |= {"education.reference_value": -10.0, "schooling.weight": [0.03, 0.05, 0.07]}
GROWTH = {"growth": {"productivity_growth": 0.012, "trend": "quantity"}}
FLOORS = {"preferences": {"consumption_floor": 0.3, "housing_floor": 1.5}}
INHERITED = {"centre": {"inherited_stock": 1.0}, "periphery": {"inherited_stock": 1.5}}
FEW_CHILDREN = {"fertility.parity_value": [-3.0, 4.0, 8.0]}
VARIANTS = {
    "log utility": (WITH_TRADE, LOG_UTILITY),
    "growth": (WITH_CAPITAL, GROWTH | TYPES),
    "three skills": (WITH_TRADE, THREE_SKILLS),
    "floors": (WITH_CAPITAL, FLOORS | TYPES | {"schooling.peers": "local"}),
    "births in sequence": (WITH_TRADE, IN_SEQUENCE | {"policy": POLICIES, "bequests.pool": "national"}),
    "construction": (WITH_TRADE, {"housing.supply": "construction"}),
    "nothing built": (WITH_CAPITAL, FEW_CHILDREN | {"housing.supply": "construction", "locations": INHERITED}),
    "fixed land": (WITH_TRADE, FEW_CHILDREN | {"housing.supply": "fixed_land"}),
    "fixed growth": (WITH_CAPITAL, {"growth.population_growth": 0.005}),
}


@pytest.fixture(scope="module")
def plain():
    return natalis.solve(small())


def exact_checks_pass(solution):
    checks = natalis.check(solution).query("threshold <= 1e-6")
    assert checks.passed.all(), checks[~checks.passed]
    assert "resource_constraint" in checks.index


@pytest.mark.parametrize("variant", VARIANTS)
def test_combinations_solve_from_cold_and_add_up(variant):
    names, changes = VARIANTS[variant]
    solution = natalis.solve(mechanisms(*names, changes=changes))
    exact_checks_pass(solution)
    assert (solution.regime == "nothing built") == (variant == "nothing built")
    assert variant != "floors" or solution.economy.safety_net > 1e-3


@pytest.mark.parametrize("variant", ["log utility", "floors", "births in sequence"])
def test_sparse_agrees(variant):
    names, changes = VARIANTS[variant]
    scenario = mechanisms(*names, changes=changes).replace({"grid": {"wealth_points": 12, "steps_per_year": 1}})
    fast = natalis.solve(scenario, tolerance=1e-10)
    sparse = natalis.solve(scenario, backend="sparse", start=fast, tolerance=1e-10)
    np.testing.assert_allclose(figures(sparse), figures(fast), rtol=1e-7, atol=1e-9)
    np.testing.assert_allclose(sparse.skills, fast.skills, rtol=1e-7)


@pytest.mark.parametrize("instrument", ["consumption_tax", "schooling_tax", "college_grant"])
def test_each_instrument_balances_the_budget(instrument):
    changes = {
        "policy": {"consumption_tax": 0.002, "schooling_tax": 0.0, "college_grant": 0.6, "balanced_by": instrument}
    }
    solution = natalis.solve(mechanisms(*WITH_TRADE, changes=changes))
    assert abs(solution.economy.policy_deficit) < 1e-9 < solution.locations.policy_spending.sum()
    exact_checks_pass(solution)
    level = {f"policy.{instrument}": solution.economy[instrument], "policy.balanced_by": "none"}
    assert abs(natalis.solve(solution.scenario.replace(level), start=solution).economy.policy_deficit) < 1e-8


NEUTRAL = {
    "hours": {"income": {"labour_elasticity": 0.0, "reference_wage": 3.0}},
    "like skills": {"skills": {"a": {"entry_share": 0.3}, "b": {}}},
    "like skills that are scarce": {
        "skills": {"a": {}, "b": {}},
        "production.skill_substitution": 2.0,
        **{f"locations.{name}.skill_productivity": 0.5**0.5 for name in ("centre", "periphery")},
    },
    "no commuting": {"commuting": {"elasticity": 5.0, "cost": [[0.0, np.inf], [np.inf, 0.0]]}},
    "no weight on schooling": {"schooling": {"weight": [1e-22] * 3, "status": 0.5}},
    "no altruism": {"education": {"altruism": 0.0, "reference_value": -50.0, "sensitivity": 1.0}},
}


@pytest.mark.parametrize("name", [*NEUTRAL, "capital"])
def test_neutral_values_give_the_base_model(plain, name):
    solution = natalis.solve(small(NEUTRAL[name]) if name in NEUTRAL else plain.as_closed(0.3, 0.08))
    np.testing.assert_allclose(solution.economy[plain.economy.index], plain.economy, rtol=1e-6, atol=1e-8)
    expected = plain.locations.assign(output=plain.locations.output / (1 - 0.3 * (name == "capital")))
    np.testing.assert_allclose(solution.locations[expected.columns], expected, rtol=1e-6, atol=1e-8)


def test_free_trade_in_a_good_that_abroad_prices_gives_the_base_model(plain):
    """As origins become perfect substitutes, the price is the world's, and the wage is productivity."""
    sector = {"labour_share": 1.0, "consumption_share": 1.0, "trade_cost": 1.0, "foreign_demand": 0.5}
    gaps = []
    for elasticity in (30.0, 300.0):
        trade = {"trade": {"elasticity": elasticity, "sector_elasticity": 2.0}, "sectors.all": sector}
        gaps.append(np.abs(natalis.solve(small(trade)).locations.wage / plain.locations.wage - 1).max())
    assert gaps[1] < gaps[0] / 8 < 0.01


def test_hours_follow_the_real_wage_after_tax():
    solution = natalis.solve(mechanisms("hours"))
    local = solution.locations
    hours = ((1 - 0.179) * local.wage / 1.05 / 0.8) ** 0.4
    assert solution.economy.mean_hours == pytest.approx(hours @ local.labour / local.labour.sum())


def test_a_skill_that_is_commoner_earns_a_smaller_premium():
    few, many = (natalis.solve(mechanisms("skills", changes={"skills.college.entry_share": x})) for x in (0.2, 0.5))
    # The odds go from 1/4 to 1, and ρ_S is 3. Sorting between the places blurs this a little.
    assert (1 + many.skills.premium.college) / (1 + few.skills.premium.college) == pytest.approx(
        4 ** (-1 / 3), rel=0.01
    )


def test_commuting_flows_follow_gravity():
    solution = natalis.solve(mechanisms("commuting"))
    flows = solution.commuting.to_numpy()
    assert flows[0, 1] * flows[1, 0] / (flows[0, 0] * flows[1, 1]) == pytest.approx(np.exp(-6.0 * (0.4 + 0.25)))
    np.testing.assert_allclose(flows.sum(axis=0), solution.locations.labour)
    assert solution.locations.output.sum() == pytest.approx(solution.locations.earnings.sum())


def test_sectors_sell_what_they_make_and_pay_what_is_earned():
    solution = natalis.solve(mechanisms("trade"))
    local, shares = solution.sectors_by_location, solution.trade_shares
    np.testing.assert_allclose(shares.sum(axis=1), 1)
    for sector, own in local.groupby("sector"):
        own = own.droplevel("sector")
        bought = own.spending @ shares.loc[sector]
        np.testing.assert_allclose(bought[own.index] + own.exports, own.output)
        assert bought.abroad == pytest.approx(solution.sectors.imports[sector])
    np.testing.assert_allclose(local.value_added.groupby("location").sum(), solution.locations.output, rtol=1e-7)


def test_more_outside_wealth_lowers_the_rate_and_raises_wages(plain):
    closed = plain.as_closed(0.3, 0.08)
    richer = natalis.solve(closed.replace({"capital.outside_wealth": closed["capital.outside_wealth"] + 0.5}))
    assert richer.economy.interest_rate < 0.04
    assert (richer.locations.wage > plain.locations.wage).all()
    with pytest.raises(natalis.InputError, match="already"):
        richer.as_closed(0.3, 0.08)


def test_status_raises_schooling_and_lowers_fertility():
    calm, rivals = (natalis.solve(mechanisms("schooling", changes=TYPES | {"schooling.status": x})) for x in (0.0, 0.5))
    assert rivals.economy.schooling > 1.8 * calm.economy.schooling
    assert rivals.economy.tfr < calm.economy.tfr
    # The fixed cost of keeping up weighs more on the poor.
    assert rivals.schooling.per_child.is_monotonic_increasing
    assert rivals.schooling.per_child_over_income.is_monotonic_decreasing


def test_the_skill_matrix_gives_the_entrants_and_a_grant_moves_it():
    none, full = (
        natalis.solve(mechanisms("skills", "college", changes={"policy.college_grant": x})) for x in (0.0, 1.0)
    )
    assert full.skills.entry_share.college > none.skills.entry_share.college
    matrix, skills = none.skill_transitions, none.skills
    assert matrix.college.college > matrix.college.school
    # Skills differ a little in the timing of births, which growth discounts.
    born = skills.entry_share * skills.tfr
    np.testing.assert_allclose(born @ matrix / born.sum(), skills.entry_share, rtol=2e-3)


def test_the_time_step_is_the_only_term_that_the_grid_leaves_and_it_halves():
    scenario = mechanisms(*WITH_CAPITAL)
    terms = [natalis.solve(scenario, grid={"steps_per_year": s}).resources.over_output for s in (2, 4)]
    assert terms[0].time_step / terms[1].time_step == pytest.approx(2, rel=0.1)
    assert abs(terms[0].lost_at_wealth_max) < 1e-8


def test_resources_show_what_a_short_grid_and_a_held_pension_leak():
    scenario = small({"policy": POLICIES | {"birth_bonus": 1.0, "purchase_grant": 1.0}, "grid.wealth_max": 2.0})
    table = natalis.solve_partial(scenario, pension=1.2, entry_wealth=2.5).resources
    assert min(table.amount.lost_at_wealth_max, table.amount.pension_deficit) > 0.01
    sides = table.groupby("side").amount.sum()
    assert sides.source == pytest.approx(sides.use, rel=1e-10)
