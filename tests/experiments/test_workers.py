"""Clusters that go wrong. The tasks are trivial, so that no kernel is loaded."""

import os
import signal
import subprocess
import sys
from contextlib import contextmanager
from types import SimpleNamespace

import pandas as pd
import pytest
from distributed import Client, LocalCluster
from helpers import small

import natalis
from natalis.experiments import sweeping, workers
from natalis.experiments.workers import ClusterError, LostWorkError, pool

WITHOUT_NATALIS = "import sys; sys.modules['natalis'] = None\n"
SCHEDULER = """
import asyncio, distributed
async def main():
    async with distributed.Scheduler(host="127.0.0.1", port=0, dashboard_address="127.0.0.1:0") as scheduler:
        print(scheduler.address, flush=True)
        await scheduler.finished()
asyncio.run(main())
"""
WORKER = """
import asyncio, distributed, sys
async def main():
    async with distributed.Worker(sys.argv[1], host="127.0.0.1", nthreads=1) as worker:
        await worker.finished()
asyncio.run(main())
"""


@contextmanager
def running(program, *arguments):
    command = [sys.executable, "-c", program, *arguments]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as process:
        try:
            yield process
        finally:
            process.kill()


@pytest.fixture(scope="module")
def address():
    with running(WITHOUT_NATALIS + SCHEDULER) as scheduler:
        yield scheduler.stdout.readline().strip()


def test_the_scheduler_needs_no_natalis(address):
    with running(WORKER, address), pool(client=address) as runner:
        assert runner.map(natalis.load, [("us",)]) == [natalis.load("us")]
        with pytest.raises(natalis.InputError, match="nowhere"):
            runner.map(natalis.load, [("nowhere",)])


@pytest.mark.parametrize(
    ("setup", "words"),
    [("import natalis._version as v; v.__version__ = '0.0.7'\n", "natalis 0.0.7"), (WITHOUT_NATALIS, "no natalis")],
)
def test_a_worker_with_another_natalis_is_refused(address, setup, words, tmp_path):
    with running(setup + WORKER, address), pytest.raises(ClusterError) as refusal:
        natalis.sweep(small(), {"housing.max_ltv": [0.7]}, client=address, out=tmp_path)
    assert f"{words}, and this process has natalis {natalis.__version__}" in str(refusal.value)
    assert list(tmp_path.iterdir()) == []


def test_a_scheduler_that_dies_stops_the_work():
    with running(SCHEDULER) as scheduler, pool(client=scheduler.stdout.readline().strip()) as runner:
        runner.submit(0, abs, -1)
        scheduler.kill()
        with pytest.raises(ClusterError, match="scheduler"):
            list(runner.results())


def test_a_cluster_without_workers_is_waited_for_aloud(monkeypatch, capsys):
    monkeypatch.setattr(workers, "_PATIENCE", -1.0)
    options = {"n_workers": 0, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(**options) as cluster, Client(cluster) as client:
        watch = workers._RemoteWatch(client)
        watch(0)
        watch(0)
    assert capsys.readouterr().err.count("no workers") == 1


def test_a_script_without_a_main_guard_is_told_so(tmp_path):
    script = tmp_path / "script.py"
    script.write_text("import natalis; natalis.sweep('us', {'housing.max_ltv': [0.7]}, workers=1)")
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, timeout=240)
    assert 'under `if __name__ == "__main__":`' in done.stderr.splitlines()[-1]


def test_one_deadly_task_is_lost_and_the_rest_go_on():
    with pool(workers=1) as runner:
        results = runner.map(lambda x: x or os.kill(os.getpid(), signal.SIGKILL), [(1,), (0,), (2,)])
    assert results[::2] == [1, 2]
    assert isinstance(results[1], LostWorkError)


def test_a_sweep_whose_workers_keep_dying_stops_and_keeps_its_points(tmp_path, monkeypatch):
    values = [0.7, 0.71, 0.72, 0.73, 0.74, 0.75]
    record = sweeping.solve_point(small({"housing.max_ltv": 0.7}), None)
    with monkeypatch.context() as patch:
        patch.setattr(workers, "_DEATHS_A_TASK", 1)
        patch.setattr(workers, "_LOST_IN_A_ROW", 2)
        patch.setattr(sweeping, "solve_point", lambda _, start: record if start is None else os._exit(1))
        with pytest.raises(ClusterError, match=r"keep dying.*memory.*1 of 6.*resumes") as stop:
            natalis.sweep(small(), {"housing.max_ltv": values}, workers=1, out=tmp_path)
    assert stop.value.sweep.table.converged.tolist() == [True, False, False]
    assert pd.read_csv(tmp_path / "sweep.csv").tfr[0] == pytest.approx(record["figures"]["tfr"])
    assert len(list(tmp_path.glob("points/*.json"))) == 1
    assert natalis.sweep(small(), {"housing.max_ltv": values}, out=tmp_path).table.converged.all()


def test_workers_that_die_between_tasks_or_never_come_back(monkeypatch):
    clock, scheduler = SimpleNamespace(now=0.0), SimpleNamespace(workers=[])
    monkeypatch.setattr(workers, "time", SimpleNamespace(monotonic=lambda: clock.now))
    watch = workers._LocalWatch(SimpleNamespace(scheduler=scheduler, workers=[0]), patience=30)

    def look(seconds, alive, finished):
        clock.now, scheduler.workers = clock.now + seconds, alive
        watch(finished)

    for finished in range(10):  # a long task and a death each time, but progress
        look(1000, [f"worker {finished}"], finished)
        look(29, [], finished)
    with pytest.raises(ClusterError, match="none has started for 30 s"):
        look(2, [], 9)
    for number in range(5):
        look(1, [f"worker {number}"], 10)
    with pytest.raises(ClusterError, match="5 died with no task finished"):
        look(1, [], 10)
