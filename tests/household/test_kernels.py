import subprocess
import sys

import numpy as np
import pytest
from numba import njit

from natalis.household.fast.functions import exp, log, logit, logits
from natalis.household.fast.simd import load, store


@njit
def lanewise(x, y):
    out = np.empty((4, *x.shape))
    for row in range(len(x)):
        a, b = load(x, (row,)), load(y, (row,))
        value, chance = logit(a, b, 0.5)
        for place, result in enumerate((exp(a), log(b), value, chance)):
            store(out, (place, row), result)
    return out


def test_vector_functions_match_numpy():
    random = np.random.default_rng(0)
    x = random.uniform(-1, 1, (5000, 8)) * 10 ** random.uniform(-3, 2.8, (5000, 8))
    y = 10 ** random.uniform(-300, 2.5, (5000, 8))
    y[::2] = random.uniform(0.3, 3, (2500, 8))
    exps, logs, values, chances = lanewise(x, y)
    np.testing.assert_allclose(exps, np.exp(x), rtol=2e-15)
    np.testing.assert_allclose(logs, np.log(y), rtol=2e-15)
    np.testing.assert_allclose(values, 2 * np.logaddexp(x / 2, y / 2), rtol=2e-15, atol=2e-15)
    np.testing.assert_allclose(chances, 1 / (1 + np.exp((x - y) / 2)), rtol=4e-15)


def test_vector_functions_pass_nan_on_and_take_minus_infinity():
    assert np.isnan(lanewise(np.full((1, 8), np.nan), np.full((1, 8), np.nan))).all()
    assert np.isnan(lanewise(np.ones((1, 8)), np.full((1, 8), np.nan))[2]).all()
    assert lanewise(np.full((1, 8), -np.inf), np.ones((1, 8)))[:, 0, 0].tolist() == [0, 0, 1, 1]


@njit
def whole_column(first, second, start, sensitivity):
    value, chances = first.copy(), np.zeros_like(first)
    logits(value, second.copy(), chances, start, sensitivity)
    return value, chances


@pytest.mark.parametrize("sensitivity", [0.5, 32.0, np.inf])
def test_a_column_of_logits_matches_numpy_and_leaves_the_nodes_before_its_start(sensitivity):
    first, second = np.random.default_rng(0).normal(size=(2, 300, 8))
    first[5], second[6] = -np.inf, -np.inf
    value, chances = whole_column(first, second, 3, sensitivity)
    wanted = np.maximum(first, second) + np.log1p(np.exp(-sensitivity * np.abs(first - second))) / sensitivity
    np.testing.assert_allclose(value[3:], wanted[3:], rtol=2e-15, atol=2e-15)
    np.testing.assert_allclose(chances[3:], 1 / (1 + np.exp(sensitivity * (first - second)))[3:], rtol=4e-15)
    assert np.array_equal(value[:3], first[:3])
    assert not chances[:3].any()


def test_a_fresh_process_compiles_nothing(solved, small_file):
    solved.density()
    program = (
        "import natalis, sys; from numba.core import event\n"
        "with event.install_recorder('numba:compile') as seen: natalis.solve(sys.argv[1]).density()\n"
        "print(len(seen.buffer))"
    )
    done = subprocess.run([sys.executable, "-c", program, small_file], capture_output=True, text=True, check=True)
    assert done.stdout.strip() == "0"
