"""Lives solved side by side, and one life solved again under other models."""

import threading
import time

import numba
import numpy as np
import pytest
from helpers import small

from natalis.household.fast import FastBackend, baton, crew, jit
from natalis.household.lifecycle import Life
from natalis.household.model import Model
from natalis.household.year import Conditions


def quiet():
    pass


def lived(life):
    return np.concatenate([life.entry_value, *vars(life.from_entry()).values()], axis=None)


def test_lives_side_by_side_are_those_solved_alone(solved):
    model, prices = Model(solved.scenario), solved._totals.prices
    found, threads = {}, set()

    def work(backend, factor):
        found[factor] = lived(Life.at(model, prices.replace(wage=factor * prices.wage), backend))
        threads.add(threading.current_thread())

    factors = np.linspace(0.9, 1.1, 12).tolist()
    crew.deal(work, factors, [FastBackend() for _ in range(3)], quiet)
    together = dict(found)
    assert len(threads) > 1
    assert not len(baton.thread.baton)
    for factor in factors:
        work(FastBackend(), factor)
        np.testing.assert_array_equal(together[factor], found[factor])


def test_only_the_caller_ticks_and_once_for_each_task():
    ticked = []
    crew.deal(lambda *_: time.sleep(0.002), range(30), [None] * 3, lambda: ticked.append(threading.current_thread()))
    assert ticked == [threading.current_thread()] * 30


@pytest.mark.parametrize("failing", ["helper", "caller", "tick"])
def test_an_error_or_an_interrupt_stops_every_thread(failing):
    begun = []

    def work(who, task):
        begun.append(task)
        time.sleep(0.002)
        if who == failing:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        crew.deal(work, range(5000), ["caller", "helper"], lambda: work("tick", None))
    assert len(begun) < 2500
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("natalis")]
    assert jit.threads() == jit._within_quota(numba.get_num_threads)()


@pytest.mark.parametrize(
    ("threads", "points", "budget", "lives"),
    [(1, 30, "2", 1), (4, 30, "2", 4), (64, 30, "2", 8), (4, 30, "0", 1), (4, 40_000, "20", 1)],
)
def test_each_thread_gets_a_life_only_if_all_of_them_fit(monkeypatch, threads, points, budget, lives):
    monkeypatch.setattr(crew, "threads", lambda: threads)
    monkeypatch.setenv("NATALIS_POLICY_MEMORY_GB", budget)
    assert crew.size(Model(small({"grid.wealth_points": points}))) == lives


@pytest.mark.parametrize("budget", ["2", "0.0005"])
def test_a_life_solved_again_under_other_models_is_a_new_one(solved, monkeypatch, budget):
    """A bonus adds a stage, so its years need more room than those that they replace."""
    monkeypatch.setenv("NATALIS_POLICY_MEMORY_GB", budget)
    changes = {}, {"policy.birth_bonus": 0.3}, {"housing.max_ltv": 0.5, "fertility.sensitivity": 0.7}
    plain, *others = (Conditions(Model(solved.scenario.replace(own)), solved._totals.prices) for own in changes)
    ages = len(plain.model.space.ages)
    assert (0 < plain.model.years_stored < ages) == (budget != "2")
    life = Life([plain] * ages, FastBackend())
    for pattern in np.random.default_rng(0).integers(3, size=(5, ages)):
        conditions = [(plain, *others)[own] for own in pattern]
        life.solve(conditions)
        np.testing.assert_array_equal(lived(life), lived(Life(conditions, FastBackend())))
