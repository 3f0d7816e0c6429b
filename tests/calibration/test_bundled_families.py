"""The bundled calibrations with births in sequence, against the data of their targets files."""

from pathlib import Path

import numpy as np
import pytest
from helpers import run

import natalis
from natalis.calibration.targets import read_targets

FOLDER = Path(__file__).parents[2] / "calibrations"


def targets_of(name):
    return read_targets(FOLDER / f"{name}_targets.toml", natalis.load(FOLDER / f"{name}.toml"))


@pytest.mark.parametrize("name", ["us_families", "korea_families"])
def test_from_cold_it_fits_its_moments_and_its_data_away_from_all_bounds(name):
    targets, solution = targets_of(name), natalis.solve(name)
    assert solution.warnings == []
    assert [m.name for m in targets.moments if abs(m.measure(solution) - m.value) > 2 * m.error] == []
    assert 0.005 < natalis.responses(solution).value.cash < 0.041
    np.testing.assert_allclose(solution.birth_orders.mean_gain, 0, atol=1e-3)
    data = targets.observed
    wanted = {
        "population_share": data.population,
        "price": data.price,
        "tfr": data.tfr,
        "ownership_rate": data.ownership,
    }
    for key, own in wanted.items():
        if own is not None:
            np.testing.assert_allclose(solution.locations[key], own, rtol=1e-5)
    low, high = targets.bounds
    place = ([solution.scenario[key] for key in targets.keys] - low) / (high - low)
    assert (np.minimum(place, 1 - place) > 0.05).all()


def test_the_states_data_are_an_equilibrium():
    """At the data's prices and wages. A full solve from cold takes minutes, and `make calibration` does one."""
    data = targets_of("us_states").observed
    solution = natalis.solve_partial("us_states", price=data.price, wage=data.wage, tolerance=1e-5)
    local = solution.locations
    assert len(local) == 51 and solution.gaps.abs().max() < 1e-3
    for key, own in (("population_share", data.population), ("tfr", data.tfr), ("ownership_rate", data.ownership)):
        np.testing.assert_allclose(local[key], own, rtol=1e-3)
    flows = solution.flows.to_numpy()
    np.testing.assert_allclose(flows * flows.T, data.flows * data.flows.T, rtol=2e-3)


def test_under_construction_the_us_stays_near_its_data():
    """With too mobile households, agglomeration tips everyone into one place once prices stop holding them back."""
    built = natalis.load("us_families").replace({"housing.supply": "construction", "fertility.parity_norm.0": -2.3})
    shares = natalis.solve(built, grid={"wealth_points": 30, "steps_per_year": 1}).locations.population_share
    assert shares.centre == pytest.approx(0.45, abs=0.05)


def test_the_list_warns_of_the_others():
    warned = [line.split()[0] for line in run("list").output.splitlines() if "too large" in line]
    assert warned == ["korea", "paper", "us", "us_estimated", "us_metros"]
