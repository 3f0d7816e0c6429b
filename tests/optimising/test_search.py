"""The search and its account of itself, on objectives in closed form."""

import numpy as np
import pytest
from landscapes import KEYS, landscape

import natalis
from natalis.experiments.workers import LostWorkError, Pool
from natalis.optimising import cautions
from natalis.optimising.search import find_top
from natalis.optimising.sharpness import sharpness

CURVATURE = np.array([[2.0, 1.2], [1.2, 1.0]])


def hill(centre, curvature=CURVATURE):
    return lambda x: -(x - centre) @ curvature @ (x - centre) / 2


def described(trials, at_bound=(False, False)):
    top = find_top(trials, 1e-4)
    found = sharpness(trials, top.point, np.array(at_bound), 0.0)
    return (
        top,
        found,
        " ".join([*cautions.about_trials(trials, top), *cautions.about_sharpness(trials, top.point, found)]),
    )


@pytest.mark.parametrize(("size", "most"), [(1, 22), (2, 46), (3, 70)])
def test_a_skewed_top_is_found_in_few_trials(size, most):
    centre = np.array([0.37, 0.81, 0.22])[:size]
    trials = landscape(lambda x: -(np.exp(x - centre) - (x - centre)).sum() - (x - centre).sum() ** 2, size)
    top = find_top(trials, 1e-3)
    assert top.settled
    assert top.point == pytest.approx(centre, abs=1e-3)
    assert len(trials.records) <= most


def test_a_bound_holds_one_key_and_the_other_adjusts():
    top, found, _ = described(landscape(hill(np.array([1.2, 0.3])), 2, lambda x: 0.1 * x.sum()), (True, False))
    assert top.point[0] == 1
    assert top.point[1] == pytest.approx(0.3 + 1.2 * 0.2 + 0.1 / 24, abs=1e-4)
    assert found.shift == pytest.approx([0, 1.8 * 0.1 / 24], abs=1e-6)


def test_the_grid_error_and_the_loss_are_those_of_the_quadratic():
    tilt, inverse, centre = np.array([0.15, -0.1]), np.linalg.inv(CURVATURE), np.array([0.45, 0.6])
    top, found, said = described(landscape(hill(centre), 2, lambda x: 50 + tilt @ x))
    assert top.point - centre == pytest.approx(inverse @ tilt / 24, abs=1e-4)
    assert found.shift == pytest.approx(1.8 * np.abs(top.point - centre), rel=1e-2)
    assert found.error == pytest.approx(1.8 * abs(tilt @ top.point) / 24)
    assert found.fall == pytest.approx(0.1**2 / 2 / np.diag(inverse), rel=1e-2)
    assert not said


@pytest.mark.parametrize(
    ("height", "error", "message"),
    [
        (lambda x: -((x[0] - 0.4) ** 2), lambda x: 0.0, f"{KEYS[1]} is not determined"),
        (lambda x: -((x.sum() - 0.9) ** 2) - 1e-3 * (x[0] - 0.4) ** 2, lambda x: 0.0, "other keys can make up"),
        (hill(np.array([0.4, 0.4]), np.diag([1, 0.01])), lambda x: 0.03 * x[1], f"{KEYS[1]} is poorly determined"),
    ],
)
def test_a_flat_objective_is_warned_of(height, error, message):
    assert message in described(landscape(height, 2, error))[2]


def test_the_higher_of_two_hills_is_climbed():
    def height(x):
        return np.exp(-30 * ((x - 0.1) ** 2).sum()) + 1.5 * np.exp(-30 * ((x - [0.9, 0.55]) ** 2).sum())

    assert find_top(landscape(height, 2), 1e-3).point == pytest.approx([0.9, 0.55], abs=1e-3)


def test_a_hole_is_stepped_around_and_an_edge_is_warned_of():
    top, _, said = described(
        landscape(lambda x: np.nan if np.abs(x - 0.5).max() < 0.1 else hill(np.array([0.8, 0.25]))(x), 2)
    )
    assert top.point == pytest.approx([0.8, 0.25], abs=1e-3)
    assert "stepped around" in said
    assert "edge" not in said

    top, found, said = described(landscape(lambda x: np.nan if x[0] > 0.62 else x[0], 1), [False])
    assert top.point == pytest.approx([0.62], abs=1e-3)
    assert "edge of what could be solved" in said
    assert np.isnan(found.shift).all()


def test_a_start_outside_the_bounds_is_no_candidate():
    assert find_top(landscape(lambda x: x[0], 1, start=1.5), 1e-3).point == (1,)
    with pytest.raises(natalis.NoEquilibriumError, match="No trial within the bounds"):
        find_top(landscape(lambda x: 1.0 if x[0] > 1 else np.nan, 1, start=1.5), 1e-3)


def test_a_trial_whose_workers_died_is_tried_again_on_resuming(tmp_path):
    class Dying(Pool):
        def results(self):
            return ((at, LostWorkError("Died.") if at == (0.5,) else record) for at, record in super().results())

    asked, points = [], [(0.25,), (0.5,)]
    first = landscape(lambda x: x[0], 1, folder=tmp_path, runner=Dying())
    assert first(points, "scan") == pytest.approx([0.25, np.nan], nan_ok=True)
    again = landscape(lambda x: asked.append(x[0]) or x[0], 1, folder=tmp_path)
    assert again(points, "scan").tolist() == [0.25, 0.5]
    assert asked == [0.5]
