"""What an estimation says of itself: standard errors, bounds, settling, faulty moments and checkpoints."""

import json
from contextlib import nullcontext
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import small
from test_calibration import made_by, off

import natalis
from natalis import InputError, NatalisWarning
from natalis.calibration import estimation, run
from natalis.calibration.targets import read_targets
from natalis.experiments.workers import LostWorkError, Pool

close = np.testing.assert_allclose
WEIGHT = "preferences.housing_weight"
ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def truth():
    return natalis.solve(small())


@pytest.fixture
def targets(truth):
    """Three parameters, and five moments that `small` fits exactly."""
    made = made_by(truth)
    del made["moments"]["price"]
    return made


def weight(solution):
    return solution.scenario[WEIGHT]


def one_moment(function, value=5.0, error=0.1):
    return {"parameters": {WEIGHT: [2, 9]}, "moments": {"own": {"function": function, "value": value, "error": error}}}


def estimate(function, out=None, **more):
    return natalis.calibrate(small(), one_moment(function), out=out, **more).parameters.loc[WEIGHT]


def test_standard_errors_match_the_spread_of_estimates_from_noisy_moments(targets):
    """The draws are whitened to have exactly the stated covariance, so that six do the work of thousands."""
    stated = natalis.calibrate(small(), targets).parameters.standard_error
    draws = np.random.default_rng(0).normal(size=(6, 5))
    draws = np.linalg.qr(draws - draws.mean(axis=0))[0] * np.sqrt(6)
    estimates = []
    for draw in draws:
        rows = zip(targets["moments"].items(), draw, strict=True)
        noisy = {name: own | {"value": own["value"] + z * own["error"]} for (name, own), z in rows}
        estimates.append(natalis.calibrate(small(), targets | {"moments": noisy}).parameters.estimate)
    close(np.std(estimates, axis=0), stated, rtol=0.1)


@pytest.mark.parametrize("bounds", [[2.0, 5.13], [5.21, 9.0]])
def test_sensitivity_holds_a_binding_bound(targets, bounds):
    """The bound is about a standard error from the truth. Far from a fit, curvature would add to the response."""
    targets["parameters"] = targets["parameters"] | {WEIGHT: bounds}
    result = natalis.calibrate(small({WEIGHT: np.clip(5.17, *bounds).item()}), targets)
    assert any(WEIGHT in text and "hold these fixed" in text for text in result.warnings)
    # Either side of the target, as at 5.13 the estimate itself sits in a jump of the grid, just off the minimum.
    gap, sides = targets["moments"]["gap"], []
    for shift in (-0.5, 1.0):
        gap["value"] += shift * gap["error"]
        sides.append(natalis.calibrate(result.scenario, targets).parameters.estimate)
    moved = sides[1] - sides[0]
    assert result.sensitivity.gap[WEIGHT] == 0 and abs(moved[WEIGHT]) < 1e-5
    close(result.sensitivity.gap.iloc[1], moved.iloc[1], rtol=0.1)


def test_a_linear_problem_has_the_textbook_errors_with_and_without_a_binding_bound():
    def solve(high):
        """w + v = 3.2 ± 0.1 and v = −2 ± 0.1, so w = 5.2."""
        moments = {
            "sum": {"function": lambda s: weight(s) + s.scenario[key], "value": 3.2, "error": 0.1},
            "one": {"function": lambda s: s.scenario[key], "value": -2.0, "error": 0.1},
        }
        return natalis.calibrate(small(), {"parameters": {WEIGHT: [2, high], key: [-8, 4]}, "moments": moments})

    key = "fertility.parity_value.1"
    near, held = solve(5.203), solve(5.18)
    close(near.sensitivity, [[0.1, -0.1], [0, 0.1]], atol=1e-9)
    close(near.parameters.standard_error, [0.1 * 2**0.5, 0.1])
    close(held.parameters.estimate, [5.18, -1.99], atol=1e-4)
    close(held.sensitivity, [[0, 0], [0.05, 0.05]], atol=1e-9)
    close(held.parameters.standard_error, [np.nan, 0.1 / 2**0.5])


@pytest.mark.parametrize("miss", [100, 1e4])
def test_a_moment_that_nothing_moves_leaves_the_estimates_alone(targets, miss):
    targets["moments"]["constant"] = {"function": lambda _: 0.0, "value": miss, "error": 1.0}
    result = natalis.calibrate(off(small()), targets)
    table = result.parameters
    assert (abs(table.estimate - [small()[key] for key in table.index]) < 0.005 * table.standard_error).all()
    assert [text[:6] for text in result.warnings] == ["Missed"]


def test_an_estimate_that_stops_short_is_called_unsettled():
    result = natalis.calibrate(small(), one_moment(lambda s: weight(s) if weight(s) > 5.1 else np.nan, 4.9))
    assert result.scenario[WEIGHT] == pytest.approx(5.1, abs=1e-3)
    assert any("unsettled: the slopes put the minimum 2 standard errors" in text for text in result.warnings)
    assert any("'own' returned NaN" in text for text in result.warnings)
    assert not any("no equilibrium" in text for text in result.warnings)


def test_a_minimum_at_a_jump_of_the_grid_gives_a_scenario_that_solves(targets):
    for own, z in zip(targets["moments"].values(), np.random.default_rng(0).normal(size=(7, 5))[6], strict=True):
        own["value"] += 30 * z * own["error"]
    result = natalis.calibrate(small(), targets)
    assert natalis.solve(result.scenario).economy.tfr == pytest.approx(result.fit.model.tfr, rel=1e-5)
    assert any("unsettled" in text for text in result.warnings)


def test_a_slope_is_taken_on_the_side_where_the_moment_is_defined():
    found = estimate(lambda s: weight(s) if weight(s) < 5.18 else np.inf)
    close([found.estimate, found.standard_error], [5, 0.1], rtol=1e-4)


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (lambda s: float("nan"), "returned NaN"),
        (lambda s: np.ma.masked, "returned NaN"),
        (lambda s: -np.inf, "returned -inf"),
        (lambda s: s.locations.ownership_rate, "Series.*must return one number"),
        (lambda s: np.ones((2, 3)), r"ndarray of shape \(2, 3\)"),
        (lambda s: None, "returned None"),
        (lambda s: "0.5", "a str"),
        (lambda s: np.complex128(1j), "a complex"),
        (lambda s: [1, [2]], "a list"),
        (lambda s: s.economy["owners"], "raised KeyError: 'owners'"),
        (lambda s: weight(s) if weight(s) > 5.1 else 1 / 0, "raised ZeroDivisionError"),
    ],
)
def test_a_faulty_function_is_named(function, words):
    with pytest.raises(InputError, match=f"function of the moment 'own' .*{words}"):
        estimate(function)


@pytest.mark.parametrize("returned", [np.nan, None])
def test_a_faulty_function_is_named_with_several_starts(returned):
    with pytest.raises(InputError, match="function of the moment 'own' returned"):
        estimate(lambda _: returned, starts=2)


@pytest.mark.parametrize("value", [2, np.float32(2), np.array(2.0), np.array([2.0]), pd.Series([2.0], ["centre"])])
def test_one_number_may_come_in_any_wrapping(truth, value):
    assert read_targets(one_moment(lambda _: value), small()).moments[0].measure(truth) == 2


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        ({"ages": [3, 7]}, "only 5-7 of the ages 3-7"),
        ({"ages": [20, 25]}, "only 20-24 of the ages 20-25"),
        ({"ages": [0, 999]}, "only 5-24 of the ages 0+"),
        ({"over": {"figure": "tfr", "less": {"mean": "fertility", "ages": [4, 6]}}}, "only 5-6 of the ages 4-6"),
        ({"function": weight, "ages": [5, 9]}, "ignores mean, ages"),
        ({"ages": [5, 24]}, None),
        ({"ages": [20, 999]}, None),
        ({"mean": "parity_share", "ages": [0, 11]}, None),
        ({}, None),
    ],
)
def test_a_window_that_the_model_covers_in_part(spec, words):
    moment = {"mean": "ownership_rate", "value": 1, "error": 1} | spec
    cautions = read_targets({"moments": {"a": moment}}, small()).moments[0].cautions
    assert [words in text for text in cautions] == [True] * bool(words)


def test_a_clipped_bracket_of_a_table_warns(tmp_path):
    (tmp_path / "a.csv").write_text("Age,Rate\n3-7,0.1\n8-19,0.1\n20-29,0.1\n")
    profile = {"file": str(tmp_path / "a.csv"), "columns": {"age": "Age", "value": "Rate"}}
    with pytest.warns(NatalisWarning, match="'births 3-7' covers only 5-7"):
        result = natalis.calibrate(
            small(), {"moments": {"births": {"mean": "fertility", "error": 1, "profile": profile}}}
        )
    assert [text.split("'")[1] for text in result.warnings] == ["births 3-7", "births 20-29"]


@pytest.mark.parametrize("name", ["korea", "us_estimated"])
def test_the_bundled_targets_have_whole_windows(name):
    targets = read_targets(ROOT / f"calibrations/{name}_targets.toml", natalis.load(ROOT / f"calibrations/{name}.toml"))
    assert {moment.cautions for moment in targets.moments} == {()}


SHARES = np.ones(1)


def helper(solution):
    return SHARES[0] * weight(solution)


class Scaled:
    def __init__(self, share):
        self.share = share

    def __call__(self, solution):
        return self.share * weight(solution)


def through_a_helper(share):
    SHARES[0] = share
    return lambda s: helper(s)


@pytest.mark.parametrize(
    "make",
    [
        lambda share: lambda s: share * weight(s),
        lambda share: partial(lambda s, shares: shares[0] * weight(s), shares=np.array([share])),
        Scaled,
        through_a_helper,
    ],
    ids=["closure", "partial", "object", "global"],
)
def test_a_checkpoint_is_used_only_while_the_function_is_the_same(make, tmp_path, monkeypatch):
    first = estimate(make(1.0), tmp_path)
    with monkeypatch.context() as patch:
        patch.delattr(run, "minimise")
        assert estimate(make(1.0), tmp_path).equals(first)
    close([first.estimate, estimate(make(0.8), tmp_path).estimate], [5, 6.25], rtol=1e-4)


def test_a_function_that_changes_only_its_slope_changes_the_standard_error(tmp_path):
    errors = [estimate(lambda s, k=k: 5 + k * (weight(s) - 5), tmp_path).standard_error for k in (1, 2)]
    close(errors, [0.1, 0.05])


@pytest.mark.parametrize(
    ("share", "record", "refits"),
    [
        (1.0, {"theta": [5.0], "loss": 0.0}, 0),
        (0.8, {"theta": [5.0], "loss": 0.0}, 1),
        (1.0, {"theta": [5.05], "loss": 0.25}, 1),  # stopped early
        (0.8, {"theta": [5.1]}, 1),
        (1.0, {"theta": "?", "loss": 0.0}, 1),
    ],
)
def test_a_checkpoint_without_gaps_is_used_where_it_can_be_checked(share, record, refits, tmp_path, monkeypatch):
    """The records are as natalis first wrote them."""
    estimate(through_a_helper(1.0), tmp_path)
    saved, calls = json.loads((tmp_path / "checkpoint.json").read_text()), []
    record = record | ({"jacobian": [[10.0]], "settled": True, "failures": 0} if "loss" in record else {})
    (tmp_path / "checkpoint.json").write_text(json.dumps(saved | {"done": {"24 x 2": record}}))
    monkeypatch.setattr(run, "minimise", lambda *args: calls.append(1) or estimation.minimise(*args))
    close(estimate(through_a_helper(share), tmp_path).estimate, 5 / share, rtol=1e-4)
    assert len(calls) == refits


@pytest.mark.parametrize("kept_as_failed", [False, True])
def test_a_lost_start_is_tried_again(kept_as_failed, tmp_path, monkeypatch):
    def two_valleys(s):
        """The scenario's own start stays at 5, a miss of 2 errors. The random one, at 6.46, finds the fit at 7."""
        return weight(s) - 2 if weight(s) > 6 else 5.2 + 0.01 * (weight(s) - 5) ** 2

    class Losing(Pool):
        def results(self):
            lost = LostWorkError("Its workers kept dying, probably for lack of memory.")
            return ((tag, lost if tag == "start 1" else result) for tag, result in super().results())

    with monkeypatch.context() as patch:
        patch.setattr(run, "pool", lambda *_: nullcontext(Losing()))
        first = natalis.calibrate(small(), one_moment(two_valleys), out=tmp_path, starts=2)
    assert first.scenario[WEIGHT] < 6 and "Start 1 was lost" in first.warnings[0]
    if kept_as_failed:
        saved = json.loads((tmp_path / "checkpoint.json").read_text())
        saved["done"]["start 1"] = "Its workers kept dying, probably for lack of memory."
        (tmp_path / "checkpoint.json").write_text(json.dumps(saved))
    close(estimate(two_valleys, tmp_path, starts=2).estimate, 7, rtol=1e-4)
