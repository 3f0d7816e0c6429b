"""The Jacobian that is foreseen from a few passes, and what else lets hundreds of locations be solved."""

import numpy as np
import pytest
from economies import korean_provinces, with_random_mechanisms

import natalis
from natalis.equilibrium import heartbeat, jacobians
from natalis.equilibrium.migration import Migration
from natalis.equilibrium.system import System
from natalis.household.engines import make_backend

SMALL = {"grid": {"wealth_points": 14, "steps_per_year": 1}, "housing.owner_sizes": [5.0]}


@pytest.fixture(scope="module")
def provinces():
    return natalis.solve(korean_provinces().replace(SMALL))


def eight_provinces():
    data = korean_provinces().replace(SMALL).to_dict()
    data["locations"] = dict(list(data["locations"].items())[:8])
    data["mobility"]["moving_wedge"] = np.array(data["mobility"]["moving_wedge"])[:8, :8].tolist()
    return natalis.Scenario.model_validate(data).replace({})


def at_root(solution):
    system = System(solution.scenario, solution.regime, {}, make_backend("fast"))
    return system, system.encode(solution._totals.prices)


def test_the_foreseen_jacobian_is_near_the_one_by_differences_in_a_few_passes(provinces):
    (system, x), passes = at_root(provinces), []
    system.on_slope = lambda *_: passes.append(1)
    foreseen = system.jacobian(x)
    assert len(passes) == 2 * 4 + 2  # price, wage, entrants and their wealth; growth and the pension
    left = np.eye(system.size) - np.linalg.solve(foreseen, system.jacobian(x, exact=True))
    assert np.abs(np.linalg.eigvals(left)).max() < 0.3  # so each of Newton's steps removes over two thirds of a gap


def test_linearised_migration_loses_nobody_and_a_gain_everywhere_moves_nobody(provinces):
    totals = provinces._totals
    migration, mass = Migration(totals), totals.ledger.stocks[:, 0, 0].sum(axis=(2, 3))
    np.testing.assert_allclose(np.einsum("ai,aij->aj", mass, migration.entered), 1)
    np.testing.assert_allclose(np.einsum("ai,aij->aj", mass, migration.drawn), 0, atol=1e-10)
    np.testing.assert_allclose(migration.drawn.sum(axis=2), 0, atol=1e-9)
    assert (migration.drawn.diagonal(axis1=1, axis2=2) > 0).all()


@pytest.mark.filterwarnings("ignore::natalis.NatalisWarning")
def test_copies_of_one_place_come_out_as_that_place():
    """With moves barred, 30 like towns are one town 30 times over. No Jacobian can rest on migration there."""
    us = natalis.load("us").replace(SMALL | {"growth.agglomeration": 0.0, "mobility.moving_wedge": 1e-12}).to_dict()

    def towns(count):
        own = {"productivity": 1.0, "supply_scale": 9.0 / count}
        scenario = natalis.Scenario.model_validate(us | {"locations": {f"t{n}": own for n in range(count)}})
        return natalis.solve_partial(scenario.replace({}), entry_share=1 / count)

    one, many = towns(1), towns(30)
    np.testing.assert_allclose(many.locations.price, one.locations.price.item(), rtol=1e-6)
    assert many.economy.tfr == pytest.approx(one.economy.tfr, rel=1e-6)


@pytest.mark.filterwarnings("ignore::natalis.NatalisWarning")
@pytest.mark.parametrize("seed", [1, 2])
def test_it_solves_with_mechanisms_and_the_resources_add_up(seed):
    solution = natalis.solve(with_random_mechanisms(eight_provinces(), np.random.default_rng(seed)), tolerance=1e-7)
    sides = solution.resources.groupby("side").over_output.sum()
    assert abs(sides.source - sides.use) < 1e-6


def test_a_bordered_jacobian_acts_as_its_matrix():
    random, inner = np.random.default_rng(0), np.array([0, 1, 5, 6])
    core, dense = 2 * np.eye(4) + 0.2 * random.normal(size=(4, 4)), np.eye(9)
    dense[np.ix_(inner, inner)], bordered = core, jacobians.Bordered(core, inner, *np.zeros((2, 0, 9)))
    for left, right, wanted in 0.3 * random.normal(size=(5, 3, 9)):
        np.testing.assert_allclose(bordered @ wanted, dense @ wanted)
        np.testing.assert_allclose((dense + 0.4 * np.eye(9)) @ jacobians.solve(bordered, wanted, 0.4), wanted)
        bordered, dense = jacobians.plus_outer(bordered, left, right), dense + np.outer(left, right)


def test_slow_passes_are_announced_unless_silenced(monkeypatch, capsys):
    clock, us = [0.0], natalis.load("us")
    monkeypatch.setattr(heartbeat, "monotonic", lambda: clock[0])
    monkeypatch.setattr(heartbeat, "parent_process", lambda: None)

    def lines(*seconds):
        own = heartbeat.Heartbeat()
        for each in seconds:
            clock[0] += each
            own.after_pass(us, clock[0] - each, 0.01)
        return capsys.readouterr().err.splitlines()

    assert lines(30.0, *[0.05] * 1000) == []  # compiling, and then a sweep of small solves
    assert lines(*[2.0] * 12) == [f"natalis: solving on the 120 x 4 grid, pass {n}, residual 1.0e-02" for n in (6, 11)]
    monkeypatch.setenv("NATALIS_PROGRESS", "0")
    assert lines(*[2.0] * 12) == []


@pytest.mark.filterwarnings("ignore::natalis.NatalisWarning")
def test_a_root_beside_a_kink_is_found_with_exact_slopes():
    assert natalis.solve(eight_provinces().replace({"mobility.sensitivity": 3.0})).converged
