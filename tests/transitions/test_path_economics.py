"""What economics dictates of a transition, whatever the code."""

import numpy as np
import pytest
from helpers import bare_path, small

import natalis
from natalis.household.model import Model
from natalis.household.revaluation import Revaluation
from natalis.transitions.schedule import Timing, models_by_year

close = np.testing.assert_allclose

# Builders hold prices at cost, and nothing else that a household sees can move.
FIXED_PRICES = {
    "housing.supply": "construction",
    "growth": {"agglomeration": 0.0, "population_growth": 0.2},
    "income.payroll_tax": 0.03,  # a pension keeps people off the safety net, which spares equity beyond the limit
    "bequests": {"entry_wealth": 0.3, "estate_share": 0.0, "transfer_per_child": 0.0},
}


def one_place(changes):
    data = small({"locations.periphery.supply_scale": 17.0}).replace(changes).to_dict()
    del data["locations"]["centre"]
    return natalis.Scenario.model_validate(data).replace({})


@pytest.mark.parametrize(
    "timing", [{}, {"delay": 1}, {"delay": 2, "phase_in": 3}], ids=["surprise", "announced", "phased"]
)
@pytest.mark.parametrize(("limit", "floor"), [(0.6, 0.02), (0.2, 0.35)], ids=["mild", "beyond a year's income"])
def test_a_tighter_limit_helps_nobody_at_fixed_prices(timing, limit, floor):
    base = one_place(FIXED_PRICES | {"grid.wealth_points": 384, "preferences.consumption_floor": floor})
    result = bare_path(base, base.replace({"housing.max_ltv": limit}), 25, **timing)
    close(result.path.price, 0.58, rtol=1e-6)
    # A lower limit moves owners to where nodes are closer, and that seems a gain, of 0.3% on 96 points.
    assert result.living.welfare.max() < 1e-3
    assert result.cohorts.welfare.max() < 1e-3
    assert result.living.welfare.xs("owner", level="tenure").min() < -5e-3
    assert result.summary()["surprise"]["written_off"] == 0
    assert result.economy.safety_net.max() < 1e-4, "it pays off no loans"


def test_a_surprise_tightening_costs_owners_on_a_coarse_grid_too():
    result = bare_path(small(), small({"housing.max_ltv": 0.6}), 40)
    owners = result.living.xs("owner", level="tenure").dropna()
    assert np.average(owners.welfare, weights=owners.households) < 0
    assert owners.welfare.loc[8:10].max() < -0.01
    assert result.summary()["surprise"]["written_off"] == 0


def test_an_announced_loosening_is_no_estate():
    result = bare_path(small(), small({"housing.max_ltv": 0.9}), 40, delay=5)
    oldest = [result.cohort(year).iloc[-1] for year in (-16, -15, -14)]
    for key in ("owned_size", "consumption", "net_worth"):
        assert oldest[1][key] == pytest.approx((oldest[0][key] + oldest[2][key]) / 2, rel=0.05)
    assert result.cohorts.welfare.loc[-16:-14].abs().max() < 3e-3


def test_net_worth_does_not_depend_on_a_limit_that_never_binds():
    """The rich differ only by where the grid's nodes fall, against a loan capacity of 0.5 that comes and goes."""
    base = one_place(
        FIXED_PRICES | {"bequests.entry_wealth": 9.0, "grid": {"wealth_points": 200, "wealth_scale": 20.0}}
    )
    result = bare_path(base, base.replace({"housing.max_ltv": 0.9}), 25, delay=3, duration=4)
    for year in (-15, -8, 0):
        life = result.cohort(year)
        close(life.net_worth, natalis.solve(base).profiles().net_worth[life.index], atol=0.02)
    close(result.cohorts.welfare, 0, atol=3e-4)


@pytest.mark.parametrize("steps", [1, 3])
@pytest.mark.parametrize("limit", [0.8, 0.7, 0.9])
def test_a_cohorts_budget_adds_up_in_every_year(steps, limit):
    """With no cost of selling, net worth moves only by saving and capital gains, whatever happens to the limit."""
    changes = {"housing.transaction_cost": 0.0, "bequests.transfer_per_child": 0.0, "growth.agglomeration": 0.0}
    base = one_place(changes | {"grid": {"steps_per_year": steps, "wealth_max": 200.0, "wealth_points": 32}})
    other = base.replace({"locations.periphery.supply_scale": 18.5, "housing.max_ltv": limit})
    result = bare_path(base, other, 30, delay=8, phase_in=8)
    life, years = result.cohort(0), np.arange(20)
    price, rent, wage = (result.path[key].to_numpy()[:21] for key in ("price", "rent", "wage"))
    gain, price, owned = np.diff(price), price[:20], life.owned_size
    income = np.where(
        years < 15, 0.821 * np.interp(years + 5, [5, 15], [0.8, 1.1]) * wage[:20], result.economy.pension[:20]
    )
    liquid = life.net_worth - (price + gain * (1 + 1 / steps) / 2) * owned
    spent = life.consumption + rent[:20] * (life.house_size - owned) + 0.03 * price * owned
    wealth = result.path.entry_wealth.iloc[0] + np.cumsum(income + 0.04 * liquid + gain * owned - spent)
    assert np.abs(gain * owned).max() > 1e-3
    if steps == 1:  # then the year's mean is its end
        close(life.net_worth, wealth, atol=1e-9)
    else:  # the mean lies two thirds of the way through a year in which saving is nearly even
        close(life.net_worth, wealth - np.diff(wealth, prepend=result.path.entry_wealth.iloc[0]) / 3, atol=0.02)


def test_heirs_get_what_the_dying_leave():
    changes = {"housing.transaction_cost": 0.0, "grid.steps_per_year": 1, "life.mortality": {5: 0.03}}
    base = one_place(changes | {"bequests": {"entry_wealth": 0.0, "estate_share": 0.5, "transfer_per_child": 0.0}})
    other = base.replace({"locations.periphery.supply_scale": 18.5, "housing.max_ltv": 0.7})
    result = bare_path(base, other, 30, delay=4, phase_in=6, tolerance=1e-8)
    heads, worth = result.pyramid.to_numpy()[..., 0], result._arrays["ages/net_worth"]
    decay = 0.03 + result.economy.population_growth.to_numpy()
    within = 0.03 * -np.expm1(-decay) / decay * (heads * worth).sum(axis=1)
    at_max_age = np.exp(-0.03) * heads[:-1, -1] * worth[:-1, -1]
    close((result.path.entrants * result.path.entry_wealth).iloc[1:], 0.5 * (within[1:] + at_max_age), rtol=1e-6)


@pytest.mark.parametrize("shift", [1e-9, 0.02, 0.5, 1.2])
def test_only_what_a_sale_cannot_cover_is_written_off(shift):
    space, proceeds = Model(one_place({})).space, np.array([[0.0, 0.7, 0.7, 0.7]])
    jump = Revaluation(space, -shift * (proceeds > 0), proceeds)
    mass = np.zeros((1, 1, 4, len(space.wealth)))
    mass[0, 0, 1, 0] = 1  # at the limit
    after = jump.forward(mass)[0, 0]
    assert (after * (space.wealth + proceeds.T)).sum() == pytest.approx(max(0.7 - shift, 0), abs=1e-12)
    assert jump.written_off[0, 1, 0] == pytest.approx(max(shift - 0.7, 0))
    assert after[0].sum() == pytest.approx(min(shift / space.wealth[1], 1))


def test_a_foreseen_write_off_is_flagged():
    base = one_place(FIXED_PRICES | {"housing.max_ltv": 0.94})
    with pytest.warns(natalis.NatalisWarning, match="In year 2 housing.transaction_cost rises"):
        bare_path(base, base.replace({"housing": {"max_ltv": 0.8, "transaction_cost": 0.12}}), 12, delay=2)


def test_a_crash_that_leaves_owners_insolvent_is_flagged():
    base = one_place({"housing.max_ltv": 0.93})
    with pytest.warns(natalis.NatalisWarning, match="insolvent"):
        result = bare_path(base, base.replace({"locations.periphery.supply_scale": 22.0}), 40)
    assert result.summary()["surprise"]["sold"] > 0


@pytest.mark.parametrize(
    ("start", "end", "measure"),
    [
        ({}, {"mobility.moving_wedge": {"scale": 2, "into": "centre"}}, lambda model: model.wedge),
        ({}, {"life.mortality": {5: 0.002, 10: 0.01, 17: 0.04}}, lambda model: model.hazard),
        ({}, {"fertility.age_value": {8: 0.5}}, lambda model: model.birth_value),
        ({}, {"income.age_profile": {}}, lambda model: model.efficiency),
        ({}, {"preferences.housing_weight": [3.0, 3.1, 3.2, 3.3]}, lambda model: model.traits.housing_weight),
        ({}, {"fertility.children": "parity"}, lambda model: model.children),
    ],
)
def test_numbers_phase_in_however_they_are_written(start, end, measure):
    base, other = natalis.solve(small(start)), small(end)
    models, warnings = models_by_year(base._equilibrium, other, Timing(20, phase_in=10))
    old, new = measure(Model(base.scenario)), measure(Model(other))
    assert np.abs(new - old).max() > 0.01 and warnings == []
    for year in (0, 4, 9):
        close(measure(models[year]), old + (new - old) * (year + 1) / 10, atol=1e-12)


def test_policies_phase_out_from_where_they_stood():
    policy = {"child_benefit": 0.03, "child_benefit_locations": ["centre"], "balanced_by": "earnings_tax"}
    base = natalis.solve(small({"policy": policy}))
    other = small({"locations.centre.agglomeration": 0.02})
    models, warnings = models_by_year(base._equilibrium, other, Timing(20, phase_in=10))
    first = models[0].scenario
    assert first.policy.earnings_tax == pytest.approx(0.9 * base.economy.earnings_tax)
    assert (first.policy.child_benefit, first.policy.child_benefit_locations) == (pytest.approx(0.027), ("centre",))
    assert first.locations["centre"].agglomeration == pytest.approx(0.038)
    assert warnings == []


def test_what_cannot_phase_in_is_named():
    other = small({"housing.max_rental_size": np.inf, "life.retirement_age": 21, "housing.max_ltv": 0.85})
    with pytest.warns(natalis.NatalisWarning, match=r"^life.retirement_age, housing.max_rental_size cannot be phased"):
        bare_path(small(), other, 12, phase_in=3, tolerance=1e-2)


@pytest.mark.parametrize("changes", [{"housing.supply": "fixed_land"}, {"growth.population_growth": 0.01}])
def test_given_ages_leave_the_population_at_the_bases(changes):
    base = natalis.solve(small(changes))
    flat = dict.fromkeys(range(6, 25), 1.0)
    paths = [bare_path(base, base, 12, initial_ages=ages, tolerance=1e-7) for ages in (flat, flat | {5: 3.0})]
    assert paths[0].economy.population[0] == pytest.approx(base.economy.get("population", 1.0), rel=1e-6)
    close(paths[0].path, paths[1].path)


def test_an_unsettled_age_structure_is_flagged_with_no_pension_to_show_it():
    base = one_place(FIXED_PRICES | {"income.payroll_tax": 0.0, "growth.population_growth": 0.08})
    ages = {age: 1.0 + (age > 14) for age in range(6, 25)}
    with pytest.warns(natalis.NatalisWarning, match="in (age_distribution|population_growth)"):
        bare_path(base, base, 8, initial_ages=ages)
