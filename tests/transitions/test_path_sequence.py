"""Paths with births in sequence."""

import numpy as np
import pytest
from helpers import bare_path, rich, sequential

import natalis

close = np.testing.assert_allclose
BASE = sequential({"grid": {"wealth_points": 18, "steps_per_year": 1}})


@pytest.mark.parametrize("timing", ["maturity", "birth"])
def test_no_change_stays_put(timing):
    base = BASE.replace({"fertility.entry_timing": timing, "policy.birth_bonus": 0.05})
    path = bare_path(base, base, 12, tolerance=1e-7)
    assert path.summary()["sweeps"] == 1
    close(path.cohorts.welfare, 0, atol=1e-7)


def test_entrants_are_the_births_of_a_childhood_ago_and_the_path_ends_on_the_new_one():
    changes = {
        "fertility.parity_norm": [-0.9, -0.1, -0.5],
        "income.child_penalty": {0: 0.08},
        "life.mortality": {5: 0.01},
    }
    other = BASE.replace(changes | {"locations.rural": {"owner_cost": 0.002, "landlord_cost": 0.003}})
    result = bare_path(BASE, other, 110, delay=1, phase_in=3, tolerance=1e-6)
    national = result.path.groupby("year").sum()
    close(national.entrants[5:], 0.5 * national.births[:-5], rtol=1e-5)
    close(national.population.diff()[1:].to_numpy(), national.entrants[1:].to_numpy() - national.deaths[:-1], atol=1e-9)
    assert max(result.summary()["final_gap"].values()) < 1e-3
    assert not any("phased" in warning for warning in result.warnings)


def test_time_lost_to_children_can_begin_on_a_path():
    base = BASE.replace({"income": {"child_penalty": {}, "time_per_child": 0.0}})
    pension = bare_path(base, BASE, 12, delay=2).economy.pension
    assert abs(pension[1] / pension[0] - 1) < 0.005 and pension[2] < 0.96 * pension[1]


def test_the_way_of_having_children_cannot_change():
    with pytest.raises(natalis.InputError, match=r"fertility\.births"):
        bare_path(rich({"fertility.last_age": 14}), sequential(), 12)
