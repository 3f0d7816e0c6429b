"""What economics dictates of welfare and of the channels."""

import numpy as np
import pytest
from helpers import bare_path, figures, small

import natalis

close = np.testing.assert_allclose


def near_log(sigma, changes=None):
    tastes = {"risk_aversion": sigma, "housing_weight": 0.6, "bequest_weight": 8.0}
    return small({"preferences": tastes, "growth": {"agglomeration": 0.0, "trend": "quantity"}}).replace(changes or {})


def test_the_value_of_growth_is_continuous_in_risk_aversion():
    low, log, high = (
        natalis.compare(near_log(sigma), near_log(sigma, {"growth.productivity_growth": 0.01})).welfare
        for sigma in (0.999, 1.0, 1.001)
    )
    close(log, (low + high) / 2, atol=5e-5)  # the small jumps of so coarse a grid move it by 1e-5
    assert log.loc["(all)", "all"] == pytest.approx(0.0751, abs=1e-4)


def test_so_it_is_along_a_path():
    def path(sigma):
        base = near_log(sigma, {"growth.agglomeration": 0.04})
        return bare_path(base, base.replace({"growth.productivity_growth": 0.01}), 20, delay=3, duration=6)

    low, log, high = map(path, (0.999, 1.0, 1.001))
    close(log.cohorts.welfare, (low.cohorts.welfare + high.cohorts.welfare) / 2, atol=5e-5)
    close(log.living.welfare, (low.living.welfare + high.living.welfare) / 2, atol=5e-5)
    assert log.cohorts.welfare[0] > 0.01


def test_entrants_with_log_utility_prefer_faster_growth():
    assert natalis.maximise(near_log(1.0), "growth.productivity_growth", (0.0, 0.01)).value == 0.01


@pytest.mark.parametrize("gap", [1e-8, -1e-8, 1e-10, 1e-7, -3e-7])
def test_risk_aversion_within_rounding_of_1_is_log_utility(gap):
    close(figures(natalis.solve(near_log(1 + gap))), figures(natalis.solve(near_log(1.0))), atol=1e-12)


def test_beyond_that_figures_are_continuous():
    log, beside = (natalis.solve(near_log(sigma)).economy.drop("entry_value") for sigma in (1.0, 1.000001))
    close(beside, log, rtol=1e-5, atol=1e-7)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"life.mortality": {"scale": 0.5}}, "survival (life.mortality)"),
        ({"life.max_age": 26}, "survival (life.max_age"),
        ({"locations.centre.amenity": {"scale": 2}, "locations.periphery.amenity": 2.0}, "tastes (amenity)"),
        ({"locations.centre.child_value": 1.0}, "tastes (child_value)"),
        ({"mobility.moving_wedge": [[2.0, 0.04], [0.04, 1.0]]}, "tastes (the diagonal"),
        ({"housing.owner_sizes": [3.5, 3.501, 5.5, 8.0]}, "tastes (the number of housing.owner_sizes)"),
        ({"fertility.last_age": 12}, "tastes (fertility.last_age)"),
        ({"mobility.moving_wedge": {"scale": 2, "into": "centre"}, "life.mortality.10": 0.002}, None),
    ],
)
def test_welfare_says_when_it_has_no_meaning(changes, words):
    notes = [note for note in natalis.compare(small(), small(changes)).summary()["notes"] if "different scales" in note]
    assert [words in note for note in notes] == [True] * bool(words)


def test_growth_in_homes_that_do_not_grow_is_noted():
    base = near_log(1.0, {"growth.trend": "price"})
    notes = natalis.compare(base, base.replace({"growth.productivity_growth": 0.01})).summary()["notes"]
    assert any("homes do not grow" in note for note in notes)


def test_the_jump_at_a_tie_is_neither_a_slope_nor_an_effect():
    def at(scale):
        return small({"grid": {"wealth_points": 14, "steps_per_year": 1}, "locations.centre.supply_scale": scale})

    tied, key = natalis.solve(at(3.532)), "housing.property_tax"
    assert tied.summary()["ties"]
    slopes = [natalis.elasticities(each, key)["derivative"][key] for each in (tied, natalis.solve(at(3.6)))]
    shown = ["tfr", "ownership_rate", "price[centre]"]
    close(slopes[0][shown], slopes[1][shown], rtol=0.1)
    # The value has a true kink where two ways are worth the same, but it is slight.
    for sides in natalis.elasticities(tied, key).attrs["kinks"].get(key, {}).values():
        assert abs(sides[0] - sides[1]) < 0.1 * np.abs(slopes[0]).max()
    close(natalis.compare(tied, at(3.55)).channels.direct, 0, atol=1e-7)


def test_maximising_over_a_taste_warns():
    with pytest.warns(natalis.NatalisWarning, match="differ in tastes"):
        natalis.maximise(small(), "locations.centre.amenity", (1.0, 1.1))


@pytest.mark.parametrize(
    "policy", [{"property_tax_rebate": 1.0}, {"child_benefit": 0.02, "balanced_by": "earnings_tax"}]
)
def test_what_households_do_not_see_has_no_direct_effect(policy):
    base = small({"policy": policy})
    more = base.replace({f"locations.{name}.supply_scale": {"scale": 2} for name in base.locations})
    channels = natalis.compare(base, more).channels
    close(channels.direct, 0, atol=1e-12)
    assert channels.prices.entry_value > 0.1


def test_holding_fertility_in_the_same_economy_has_no_grid_error():
    same = small({"grid": {"wealth_points": 48, "steps_per_year": 1}})
    close(natalis.compare(same, same).fixed_fertility[["change", "grid_error"]], 0, atol=1e-4)
