"""The households' responses only guide the search, so saving on them must not move a path."""

import numpy as np
import pytest
from helpers import bare_path, small

import natalis
from natalis.transitions import guide, response
from natalis.transitions.between_ages import at_every_age

CHANGE = {"locations.centre.productivity": {"scale": 1.05}}


def test_responses_at_some_ages_lead_to_the_same_path(monkeypatch):
    base = small({"grid": {"wealth_points": 20, "steps_per_year": 1}})
    full = bare_path(base, base.replace(CHANGE), 12, tolerance=1e-7)
    monkeypatch.setattr(response, "_MOST_SOLVES", 0)
    monkeypatch.setattr(response, "_STARTS", 3)
    sampled = bare_path(base, base.replace(CHANGE), 12, tolerance=1e-7)
    np.testing.assert_allclose(sampled.path, full.path, rtol=1e-5, atol=1e-6)
    assert sampled.summary()["sweeps"] <= full.summary()["sweeps"] + 3
    assert sampled._arrays["residuals"][1] != full._arrays["residuals"][1], "the slopes were to differ"


def test_a_response_in_the_year_of_the_change_stays_in_that_year():
    ages, changed = 12, [0, 1, 6, 11]
    full = np.eye(ages + 1, ages)[:, None, :, None] * (1 + np.arange(ages))[:, None]
    np.testing.assert_allclose(at_every_age(full[:, :, changed], changed, 18), full)


@pytest.mark.parametrize("lag", [0, 18])
def test_a_response_stays_in_the_year_of_the_change_or_in_that_when_its_children_leave(lag):
    ages, changed = 40, [0, 1, 6, 11, 16, 21, 39]
    full = np.eye(ages + 1, ages, -lag)[:, None, :, None] * (1 + np.arange(ages))[:, None]
    np.testing.assert_allclose(at_every_age(full[:, :, changed], changed, 18)[:, :, :22], full[:, :, :22])


def test_temporary_changes_from_one_solution_share_their_responses(monkeypatch):
    base, made = natalis.solve(small({"grid": {"wealth_points": 14, "steps_per_year": 1}})), []
    monkeypatch.setattr(guide, "on_balanced_path", lambda *given: made.append(1) or response.on_balanced_path(*given))
    first, again = (bare_path(base, base.scenario.replace(CHANGE), 6, duration=2) for _ in range(2))
    assert len(made) == 1 and first.path.equals(again.path)


def test_taking_the_locations_apart_leads_to_the_same_path(monkeypatch):
    base = small({"housing.supply": "construction", "grid": {"wealth_points": 14, "steps_per_year": 1}})
    other = base.replace({"locations.centre.amenity": 1.0})
    whole = bare_path(base, other, 15, tolerance=1e-7)
    monkeypatch.setattr(response, "_MOST_TOGETHER", 0)
    apart = bare_path(base, other, 15, tolerance=1e-7)
    np.testing.assert_allclose(apart.path, whole.path, rtol=1e-5, atol=1e-6)
    assert apart.summary()["sweeps"] <= whole.summary()["sweeps"] + 3
