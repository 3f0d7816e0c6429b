import os
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import pandas as pd
import pytest
from helpers import run, small

import natalis
from natalis.experiments import sweeping

VARY = {"housing.max_ltv": [0.7, 0.8, 0.99, 0.9], "locations.centre.amenity": [1.0, 1.05, 1.1]}


@pytest.fixture(scope="module")
def serial():
    return natalis.sweep(small(), VARY).table


def wait_for(condition):
    for _ in range(6000):
        if condition():
            return
        time.sleep(0.02)
    raise TimeoutError


def test_each_row_is_that_points_solve_and_a_failure_is_recorded(serial):
    assert serial.converged.tolist() == [True] * 6 + [False] * 3 + [True] * 3
    assert serial.reason[6].startswith("housing.max_ltv = 0.99")
    assert serial.tfr[6:9].isna().all()
    last = natalis.solve(small({"housing.max_ltv": 0.9, "locations.centre.amenity": 1.1}))
    np.testing.assert_allclose(
        serial.loc[11, ["tfr", "price[centre]"]].tolist(), [last.economy.tfr, last.locations.price.centre], rtol=1e-6
    )


def test_a_point_without_an_equilibrium_does_not_stop_the_sweep():
    table = natalis.sweep(small({"housing.supply": "construction"}), {"growth.population_growth": [-0.05, 0.0]}).table
    assert table.converged.tolist() == [False, True]
    assert "No balanced path" in table.reason[0]


def test_a_killed_sweep_resumes_and_a_changed_scenario_does_not(small_file, tmp_path, monkeypatch):
    arguments = ["sweep", small_file, "--vary", "housing.max_ltv=0.5:0.9:17", "--out", tmp_path / "out", "--quiet"]
    with subprocess.Popen([sys.executable, "-c", "from natalis.cli import app; app()", *arguments]) as process:
        wait_for(lambda: len(list(tmp_path.glob("out/points/*.json"))) >= 3)
        process.kill()
    kept, calls, solve = len(list(tmp_path.glob("out/points/*.json"))), [], sweeping.solve_point
    monkeypatch.setattr(sweeping, "solve_point", lambda *args: calls.append(1) or solve(*args))
    assert run(*arguments).exit_code == 0
    assert len(calls) == 17 - kept
    resumed = pd.read_csv(tmp_path / "out/sweep.csv", float_precision="round_trip")
    whole = natalis.sweep(small(), {"housing.max_ltv": resumed["housing.max_ltv"]}).table
    assert resumed.converged.all()
    assert resumed.tfr.tolist() == whole.tfr.tolist()

    calls.clear()
    run(*arguments, "--set", "preferences.discount_rate=0.021")
    assert len(calls) == 17
    assert (pd.read_csv(tmp_path / "out/sweep.csv").tfr != resumed.tfr).all()


def test_a_cluster_gives_the_serial_results_though_a_worker_is_killed(serial, tmp_path):
    from distributed import Client, LocalCluster

    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(**options) as cluster, Client(cluster) as client:
        before = client.run(os.getpid)

        def kill_a_busy_worker():
            wait_for(lambda: any(tmp_path.glob("points/*.json")))
            os.kill(before[max(client.processing().items(), key=lambda pair: len(pair[1]))[0]], signal.SIGKILL)

        killer = threading.Thread(target=kill_a_busy_worker)
        killer.start()
        table = natalis.sweep(small(), VARY, client=cluster.scheduler_address, out=tmp_path).table
        killer.join()
        assert set(before.values()) - set(client.run(os.getpid).values())
    pd.testing.assert_frame_equal(table, serial)


def test_local_workers(serial):
    table = natalis.sweep(small(), {key: values[:2] for key, values in VARY.items()}, workers=1).table
    assert table.tfr.tolist() == serial.tfr[[0, 1, 3, 4]].tolist()


@pytest.mark.parametrize(
    ("option", "words"),
    [
        ("housing.max_lvt=0:1:3", "max_ltv"),
        ("housing.max_ltv=0:1", "START:STOP:COUNT"),
        ("housing.max_ltv=0:1:999999", "points"),
    ],
)
def test_bad_ranges(option, words, tmp_path):
    result = run("sweep", "us", "--vary", option, "--out", tmp_path)
    assert result.exit_code == 2
    assert words in result.stderr
