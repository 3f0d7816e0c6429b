import warnings

import numpy as np
import pytest
from helpers import small

import natalis

GROWTH = "growth.productivity_growth"


def test_both_sides_of_a_kink_are_those_of_solving_again():
    """Without growth houses keep their size. They drift one way above it, and the other way below."""
    base = natalis.solve(small({"growth.agglomeration": 0.0}), tolerance=1e-12)
    with pytest.warns(natalis.NatalisWarning, match=f"{GROWTH} = 0 is at a kink") as caught:
        table = natalis.elasticities(base, [GROWTH, "housing.max_ltv"])
    again = [
        (natalis.solve(base.scenario.replace({GROWTH: g}), start=base, tolerance=1e-12).economy.tfr - base.economy.tfr)
        / g
        for g in (-1e-6, 1e-6)
    ]
    assert list(table.attrs["kinks"]) == [GROWTH] and len(caught) == 1
    left, right = table.attrs["kinks"][GROWTH]["tfr"]
    np.testing.assert_allclose([left, right], again, rtol=0.005)
    assert f"tfr {left:.4g} from the left and {right:.4g} from the right" in str(caught[0].message)
    assert table["derivative"][GROWTH].tfr == pytest.approx(np.mean(again), rel=0.01)
    assert list(table.columns.unique(0)) == ["derivative", "elasticity"]


def test_curvature_and_the_jumps_of_a_coarse_grid_are_no_kinks():
    """At 0.1% either side, some figure's two derivatives differ by 40% or more for each of these."""
    keys = [GROWTH, "housing.max_ltv", "housing.owner_sizes.1", "income.types.0", "policy.child_benefit"]
    base = natalis.solve(small())
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert natalis.elasticities(base, keys).attrs["kinks"] == {}
