import numpy as np
import pandas as pd
import pytest
from helpers import rich

import natalis


def test_the_panel_is_tidy_and_repeatable(solved):
    panel = natalis.simulate(solved, 500, seed=3)
    pd.testing.assert_frame_equal(panel, natalis.simulate(solved, 500, seed=3))
    assert not panel.equals(natalis.simulate(solved, 500, seed=4))
    lives = panel.groupby("household")
    assert (lives.died.sum() == 1).all()
    assert lives.died.last().all()
    assert (lives.age.diff().dropna() == 1).all()
    assert ((panel.births > 0) == (panel.child_age == 0)).all()
    later = panel.age > 5
    assert (panel.moved == (panel.location != lives.location.shift()))[later].all()
    assert (
        panel.owner.astype(int) - lives.owner.shift(fill_value=False) == panel.bought.astype(int) - panel.sold
    ).all()
    assert (panel.liquid_wealth >= -0.8 * (panel.net_worth - panel.liquid_wealth) - 1e-12).all()
    with pytest.raises(natalis.InputError, match="GB"):
        natalis.simulate(solved, 10**12)


def test_its_moments_approach_those_of_the_kfe():
    households, gaps = 30_000, []
    for points, steps, refinement in ((15, 1, 1), (240, 8, 4)):
        grid = {"wealth_points": points, "steps_per_year": steps, "house_refinement": refinement}
        solution = natalis.solve(rich(), grid=grid, tolerance=1e-4)
        panel, profile, economy = natalis.simulate(solution, households, 0), solution.profiles(), solution.economy
        survival = panel.groupby("age").size() / households
        # A row is dated at its birthday, and a profile is a mean over the year, so compare the middle of the year.
        wealth = panel.groupby("age").net_worth.mean().rolling(2).mean().shift(-1)
        gaps.append(
            np.abs(
                [
                    panel.groupby("age").births.mean().sum() / economy.tfr - 1,
                    (panel.groupby("age").owner.mean() - profile.ownership_rate).abs().mean(),
                    panel.groupby("age").moved.mean().sum() / profile.migration_rate.sum() - 1,
                    wealth.sum() / profile.net_worth.iloc[:-1].sum() - 1,
                    survival[24] - np.exp(-0.002 * 10 - 0.02 * 9),
                ]
            )
        )
    assert gaps[1].max() < 0.02
    assert gaps[1].sum() < gaps[0].sum() / 3
