"""Running solves in this process or on a Dask cluster, behind one interface."""

from __future__ import annotations

import asyncio
import logging
import multiprocessing
import pickle
import sys
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, wait
from contextlib import ExitStack, contextmanager, suppress
from math import inf
from typing import Any

from natalis._version import __version__
from natalis.errors import InputError
from natalis.extending import register
from natalis.household.mechanism import REGISTERED, Mechanism
from natalis.scenario.fields import Number, argument

_DEATHS_A_TASK = 3  # on a cluster of our own
_LOST_IN_A_ROW = 4
_PATIENCE = 30.0  # seconds without any worker
_MEMORY = "The usual cause is lack of memory: use fewer workers, or a coarser grid."


class LostWorkError(Exception):
    """A task killed every worker that tried it."""


class ClusterError(InputError):
    """The workers cannot go on. If that stopped a sweep, `sweep` has the points that were finished."""

    sweep: Any = None


class Pool:
    """Runs each task when its result is asked for. More can be submitted while results are read."""

    distributed = False

    def __init__(self) -> None:
        self._waiting: deque[tuple[Any, Callable[..., Any], tuple[Any, ...]]] = deque()

    def submit(self, tag: Any, function: Callable[..., Any], *args: Any) -> None:
        self._waiting.append((tag, function, args))

    def results(self) -> Iterator[tuple[Any, Any]]:
        while self._waiting:
            tag, function, args = self._waiting.popleft()
            yield tag, function(*args)

    def map(self, function: Callable[..., Any], tasks: list[tuple[Any, ...]]) -> list[Any]:
        for tag, args in enumerate(tasks):
            self.submit(tag, function, *args)
        return [result for _, result in sorted(self.results(), key=lambda pair: pair[0])]


class DaskPool(Pool):
    """`watch` is called while results are awaited, with the count so far. `window` limits the tasks sent at a time."""

    distributed = True

    def __init__(self, client: Any, watch: Callable[[int], None], window: float = inf) -> None:
        from distributed import as_completed

        super().__init__()
        self._client, self._watch, self._window = client, watch, window
        self._finished, self._task = as_completed(loop=client.loop), _portable_task()
        self._tags: dict[Any, Any] = {}
        self._count = self._lost = 0

    def results(self) -> Iterator[tuple[Any, Any]]:
        while self._send():
            while not self._finished.has_ready():
                self._watch(self._count)
                time.sleep(0.02)
            future = next(self._finished)
            result, tag = self._fetch(future), self._tags.pop(future)
            self._count += 1
            self._lost = self._lost + 1 if isinstance(result, LostWorkError) else 0
            self._send()
            yield tag, result
            if self._lost >= _LOST_IN_A_ROW and (self._tags or self._waiting):
                raise ClusterError(f"The workers keep dying: {self._lost} tasks in a row were lost. {_MEMORY}")

    def cancel(self) -> None:
        """Leave nothing queued on a cluster that outlives the pool."""
        for future in self._tags:
            future.release()

    def _send(self) -> bool:
        """Whether any task is out. Each goes as bytes, in which Dask looks for no keys and imports nothing."""
        import cloudpickle

        while self._waiting and len(self._tags) < self._window:
            tag, *work = self._waiting.popleft()
            future = self._client.submit(
                self._task, __version__, cloudpickle.dumps((_with_mechanisms, (REGISTERED, *work))), pure=False
            )
            self._tags[future] = tag
            self._finished.add(future)
        return bool(self._tags)

    def _fetch(self, future: Any) -> Any:
        from distributed import KilledWorker

        async def fetch() -> Any:
            return await future

        # If its worker dies now, the result is computed again, and the cluster must be watched meanwhile.
        fetching = asyncio.run_coroutine_threadsafe(fetch(), self._client.loop.asyncio_loop)
        while not wait([fetching], timeout=0.1).done:
            self._watch(self._count)
        try:
            theirs, result = fetching.result()
        except KilledWorker:
            return LostWorkError("Its workers kept dying, probably for lack of memory.")
        except (CancelledError, asyncio.CancelledError):
            raise ClusterError("The scheduler closed, or cancelled the work. Check that it is running.") from None
        if theirs != __version__:
            raise ClusterError(
                f"A worker has {f'natalis {theirs}' if theirs else 'no natalis'}, and this process has natalis "
                f"{__version__}. Install {__version__} for every worker, and start them again."
            )
        return pickle.loads(result)


def _with_mechanisms(mechanisms: list[type[Mechanism]], function: Callable[..., Any], args: tuple[Any, ...]) -> Any:
    """A worker knows nothing of what a script or a notebook registered."""
    register(*mechanisms)
    return function(*args)


def _portable_task() -> Callable[[str, bytes], tuple[str | None, bytes]]:
    """A local function travels as code and not by name, so it needs no natalis on the scheduler, and no particular
    one on the worker. Every task checks the version, as workers can join at any time.
    """

    def natalis_task(version: str, work: bytes) -> tuple[str | None, bytes]:
        import cloudpickle

        try:
            from natalis._version import __version__ as theirs
        except ImportError:
            return None, b""
        if theirs != version:
            return theirs, b""
        import numba

        numba.set_num_threads(1)
        function, args = cloudpickle.loads(work)
        return theirs, cloudpickle.dumps(function(*args))

    return natalis_task


class _LocalWatch:
    """Dask starts a dead worker again for ever, and counts the death only if the worker was running a task."""

    def __init__(self, cluster: Any, patience: float) -> None:
        self._cluster, self._patience = cluster, patience
        self._most_deaths = (_DEATHS_A_TASK + 1) * len(cluster.workers)
        self._count, self._last_seen = -1, 0.0
        self._seen: set[str] = set()

    def __call__(self, count: int) -> None:
        now, alive = time.monotonic(), set(self._cluster.scheduler.workers)
        if count != self._count:
            self._count, self._last_seen, self._seen = count, now, set()
        if alive:
            self._last_seen, self._seen = now, self._seen | alive
        if (deaths := len(self._seen - alive)) > self._most_deaths:
            raise ClusterError(f"The workers keep dying: {deaths} died with no task finished. {_MEMORY}")
        if now - self._last_seen > self._patience:
            raise ClusterError(f"The workers keep dying, and none has started for {self._patience:.0f} s. {_MEMORY}")


class _RemoteWatch:
    """A batch queue may take hours to supply a worker, so having none is no error, but it is said."""

    def __init__(self, client: Any) -> None:
        self._client, self._next = client, time.monotonic() + _PATIENCE

    def __call__(self, count: int) -> None:
        if self._client.status != "running":
            raise ClusterError("The connection to the scheduler was lost. Check that it is running.")
        if time.monotonic() > self._next:
            self._next = time.monotonic() + _PATIENCE
            with suppress(OSError):
                if not self._client.nthreads():
                    self._next = inf
                    print("natalis: the cluster has no workers. Waiting for one.", file=sys.stderr, flush=True)


@contextmanager
def pool(workers: int | None = None, client: Any = None) -> Iterator[Pool]:
    """`client` is a Dask Client or a scheduler's address; `workers` starts that many local processes instead."""
    if workers is not None and client is not None:
        raise InputError("Both workers and a scheduler or client are given. Give one of them.")
    if workers is None and client is None:
        yield Pool()
        return
    try:
        import dask
        from distributed import Client
    except ImportError:
        raise InputError('Workers need Dask. Install the extra, with pip install ".[dask]" in the clone.') from None
    with ExitStack() as stack:
        if workers is not None:
            count, began = argument("workers", workers, Number(least=1, most=1024, whole=True)), time.monotonic()
            # Dask would give up for good on a worker that is down again 15 s after it died, and then wait for it.
            stack.enter_context(dask.config.set({"distributed.deploy.lost-worker-timeout": "365d"}))
            cluster = _local_cluster(count)
            stack.callback(_close, cluster)
            watch = _LocalWatch(cluster, max(_PATIENCE, 5 * (time.monotonic() - began)))
            # A result dies with its worker, so none is given another task before its last is fetched.
            runner = DaskPool(stack.enter_context(Client(cluster)), watch, window=count)
        else:
            if isinstance(client, str):
                try:
                    client = stack.enter_context(Client(client, timeout=10))
                except (OSError, ValueError, RuntimeError) as error:
                    message = f"Cannot reach a scheduler at {client}: {error}. Check that it is running."
                    raise InputError(message) from None
            runner = DaskPool(client, _RemoteWatch(client))
        stack.callback(runner.cancel)
        yield runner


def _local_cluster(count: int) -> Any:
    from distributed import LocalCluster

    scheduler = {"allowed_failures": _DEATHS_A_TASK - 1, "dashboard_address": "127.0.0.1:0"}
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": logging.CRITICAL, "memory_limit": 0}
    try:
        # Older versions of Dask hang on a worker that dies as it starts, so see first that a process can start.
        trial = multiprocessing.get_context("spawn").Process()
        trial.start()
        trial.join()
        if trial.exitcode:
            raise RuntimeError(f"exit status {trial.exitcode}")
        return LocalCluster(n_workers=count, threads_per_worker=1, scheduler_kwargs=scheduler, **options)
    except (OSError, RuntimeError) as error:
        raise ClusterError(
            f"The workers died as they started ({error}). Each imports the running script, so call "
            'natalis there under `if __name__ == "__main__":`. If memory is short, use fewer workers.'
        ) from None


def _close(cluster: Any) -> None:
    """Older versions of Dask wait for ever to close a worker that died as it started."""
    with suppress(TimeoutError):
        cluster.close(timeout=_PATIENCE)
