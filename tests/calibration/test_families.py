"""Calibrating an economy with births in sequence."""

import numpy as np
import pytest
from helpers import sequential, small

import natalis
from natalis.calibration.moments import Statistic

close = np.testing.assert_allclose
TRUTH = sequential({"grid.steps_per_year": 1})


@pytest.fixture(scope="module")
def truth():
    return natalis.solve(TRUTH)


def data(solution, **changes):
    names = {
        "population_share": "population",
        "wage": "wage",
        "price": "price",
        "tfr": "tfr",
        "ownership_rate": "ownership",
    }
    return {"locations": solution.locations[list(names)].rename(columns=names).assign(**changes).to_dict("index")}


def test_norms_and_owners_costs_are_recovered(truth):
    blank = TRUTH.replace(
        {"locations.centre": {"birth_norm": 0.0, "owner_cost": 0.0}, "locations.rural.birth_norm": 0.3}
    )
    found = natalis.calibrate(blank, {"inversion": data(truth)}).scenario.locations
    for name, own in TRUTH.locations.items():
        close([found[name].birth_norm, found[name].owner_cost], [own.birth_norm, own.owner_cost], atol=1e-6)
        assert found[name].child_value == own.child_value


def test_the_sensitivity_is_recovered_from_the_cash_response_with_parity_values_normalised():
    normal = natalis.calibrate(TRUTH, {"normalise_parity_value": True}).solution
    moments = {"cash": {"response": "cash", "value": natalis.responses(normal).value.cash, "error": 1e-3}}
    targets = {"parameters": {"fertility.sensitivity": [0.001, 0.2]}, "moments": moments, "inversion": data(normal)}
    found = natalis.calibrate(
        TRUTH.replace({"fertility.sensitivity": 0.02}), targets | {"normalise_parity_value": True}
    )
    assert found.scenario.fertility.sensitivity == pytest.approx(0.05, rel=1e-3)
    close(found.scenario.fertility.parity_value, normal.scenario.fertility.parity_value, rtol=1e-3)


def test_the_mean_gain_is_the_envelope_of_an_unplanned_birth():
    """With one fertile year and no choice, entrants gain u·G, so G is the slope of their value in u."""

    def solved(chance):
        fertility = {
            "births": "sequential",
            "first_age": 5,
            "last_age": 5,
            "fecundity": {5: chance},
            "unplanned": {5: chance},
        }
        held = {
            "price": 0.6,
            "wage": 1.0,
            "pension": 0.4,
            "population_growth": 0.0,
            "entry_share": 0.5,
            "entry_wealth": 0.3,
        }
        return natalis.solve_partial(small({"fertility": fertility}), **held)

    few, many = solved(0.2), solved(0.7)
    assert few.birth_orders.mean_gain[1] == pytest.approx((many.economy.entry_value - few.economy.entry_value) / 0.5)


def test_the_moments_of_births_are_those_of_the_tables(truth):
    def moment(name, **cut):
        return Statistic("", {"mean": name, **cut}, TRUTH)(truth)

    births, orders = truth.births, truth.birth_orders
    assert moment("births") == pytest.approx(truth.economy.tfr)
    assert moment("births", order=[2, 3], ages=[8, 9]) == pytest.approx(births.loc[8:9, 2:].sum().sum())
    assert moment("birth_share", order=2, ages=[5, 9]) == pytest.approx(births[2].loc[:9].sum() / births[2].sum())
    assert moment("first_birth_share", ages=[6, 7]) == pytest.approx(births[1].loc[:7].sum() / births[1].sum())
    assert moment("age_at_birth", order=3) == pytest.approx(orders.mean_age[3])
    assert moment("parity_progression", order=2) == pytest.approx(orders.progression[2])
    assert moment("spacing", order=3) == pytest.approx(orders.mean_spacing[3])
    assert moment("spacing_share", order=2, years=[3, 999]) == pytest.approx(truth.spacing[2].loc[3:].sum())


@pytest.mark.parametrize(
    ("moment", "words"),
    [
        ({"response": "cahs"}, "Did you mean 'cash'"),
        ({"response": "cash", "ages": [6, 8]}, "'ages' is not a part"),
        ({"mean": "parity_progression"}, "needs order"),
        ({"mean": "spacing_share", "order": 2}, "needs years"),
        ({"mean": "spacing_share", "years": [7, 9]}, "Stay within 0 to 4"),
        ({"mean": "births", "order": 4}, "not an order of birth"),
    ],
)
def test_bad_moments(moment, words):
    with pytest.raises(natalis.InputError, match=f"moments.m.*{words}"):
        natalis.calibrate(TRUTH, {"moments": {"m": moment | {"value": 1, "error": 1}}})


def test_bad_targets(truth):
    moments = {"m": {"figure": "tfr", "value": 2, "error": 1}}
    for scenario, targets, words in (
        (small(), {"normalise_parity_value": True}, "needs fertility.births"),
        (TRUTH.replace({"fertility.last_age": 7}), {"normalise_parity_value": True}, "Nobody has birth number 3"),
        (TRUTH, {"inversion": data(truth, tfr=3.9)}, "3.6 children of the top parity"),
        (TRUTH, {"inversion": data(truth, ownership=57.0)}, r"ownership of centre is 57.*ownership = 0\.01"),
        (TRUTH.replace({"housing.owner_sizes": []}), {"inversion": data(truth)}, "lets nobody own"),
        (TRUTH, {"parameters": {"fertility.parity_value.0": [0, 9]}, "normalise_parity_value": True}, "recovered by"),
        (TRUTH, {"parameters": {"locations.rural.birth_norm": [-1, 1]}, "inversion": data(truth)}, "recovered by"),
        (TRUTH, {"parameters": {"locations.rural.owner_cost": [-0.1, 0.1]}, "inversion": data(truth)}, "recovered by"),
    ):
        with pytest.raises(natalis.InputError, match=words):
            natalis.calibrate(scenario, targets | {"moments": moments})
