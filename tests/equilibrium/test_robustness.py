"""Valid but strange scenarios, on tiny grids."""

import numpy as np
from helpers import one_pass, small
from hypothesis import HealthCheck, assume, given, settings
from hypothesis import strategies as st

import natalis
from natalis.household.ledger import MASS

QUICK = settings(deadline=None, derandomize=True, database=None, suppress_health_check=list(HealthCheck))
sensitivity = st.sampled_from([1e-3, 0.3, 3.0, 1e3])


@st.composite
def scenarios(draw):
    data = small().to_dict()
    if draw(st.booleans()):
        del data["locations"]["periphery"]
    changes = {
        "preferences.risk_aversion": st.sampled_from([1.0, 2.0]) | st.floats(0.5, 5),
        "preferences.discount_rate": st.floats(-0.02, 0.15),
        "preferences.consumption_need": st.sampled_from([0.0, 0.1, 1.5]),
        "preferences.consumption_floor": st.floats(0.005, 0.4),
        "preferences.housing_floor": st.floats(0.02, 2),
        "preferences.housing_weight": st.floats(0.05, 8),
        "preferences.bequest_weight": st.sampled_from([0.0, 60.0]),
        "growth.productivity_growth": st.floats(-0.03, 0.05),
        "growth.trend": st.sampled_from(["paper", "quantity", "price"]),
        "income.interest_rate": st.floats(0, 0.08),
        "income.payroll_tax": st.sampled_from([0.0, 0.2]),
        "mobility.moving_wedge": st.sampled_from([0.0, 0.04, 1.0]),
        "mobility.sensitivity": sensitivity,
        "fertility.sensitivity": sensitivity,
        "housing.tenure_sensitivity": sensitivity | st.just(np.inf),
        "housing.max_rental_size": st.sampled_from([6.0, np.inf]),
        "housing.max_ltv": st.sampled_from([0.0, 0.8, 0.94]),
        "housing.supply": st.sampled_from(["isoelastic", "construction"]),
        "grid.wealth_points": st.integers(3, 20),
        "grid.steps_per_year": st.integers(1, 3),
    }
    try:
        return natalis.Scenario.model_validate(data).replace(draw(st.fixed_dictionaries(changes)))
    except natalis.InputError:
        assume(False)


@settings(QUICK, max_examples=300)
@given(scenarios())
def test_one_pass_keeps_mass_finite_and_whole(scenario):
    life, ledger = one_pass(scenario)
    assert np.isfinite(life.entry_value).all()
    for array in vars(ledger).values():
        assert np.isfinite(array).all()
        assert array.min(initial=0) >= 0
    assert np.abs(ledger.stocks[:, :, MASS].sum(axis=(2, 3, 4)) - 1).max() < 1e-12


@settings(QUICK, max_examples=15)
@given(scenarios())
def test_a_solve_converges_or_names_its_reason(scenario):
    try:
        solution = natalis.solve(scenario)
    except natalis.NoEquilibriumError as error:
        assert any(reason in str(error) for reason in ("is off by", "building stops", "rents are not positive"))
        assert error.solution is None or not error.solution.converged
    else:
        assert solution.gaps.abs().max() <= 1e-8
        assert float(solution.density().min()) >= 0
