"""Running solves in this process or on a Dask cluster, behind one interface."""

from __future__ import annotations

import logging
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from natalis.errors import InputError
from natalis.scenario.fields import Number, argument


class LostWorkError(Exception):
    """A task killed every worker that tried it."""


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
    distributed = True

    def __init__(self, client: Any) -> None:
        from distributed import as_completed

        self._client, self._finished = client, as_completed(loop=client.loop)
        self._tags: dict[Any, Any] = {}

    def submit(self, tag: Any, function: Callable[..., Any], *args: Any) -> None:
        future = self._client.submit(_on_one_thread, _Task(function, args), pure=False)
        self._tags[future] = tag
        self._finished.add(future)

    def results(self) -> Iterator[tuple[Any, Any]]:
        from distributed import KilledWorker

        for future in self._finished:
            try:
                result = future.result()
            except KilledWorker:
                result = LostWorkError("Its workers kept dying, probably for lack of memory.")
            yield self._tags.pop(future), result


class _Task:
    """Opaque, so that Dask does not look for tasks and keys within the arguments."""

    def __init__(self, function: Callable[..., Any], args: tuple[Any, ...]) -> None:
        self.function, self.args = function, args


def _on_one_thread(task: _Task) -> Any:
    import numba

    numba.set_num_threads(1)
    return task.function(*task.args)


@contextmanager
def pool(workers: int | None = None, client: Any = None) -> Iterator[Pool]:
    """`client` is a Dask Client or a scheduler's address; `workers` starts that many local processes instead."""
    if workers is not None and client is not None:
        raise InputError("Both workers and a scheduler or client are given. Give one of them.")
    if workers is None and client is None:
        yield Pool()
        return
    try:
        from distributed import Client, LocalCluster
    except ImportError:
        raise InputError('Workers need Dask. Install the extra, with pip install ".[dask]" in the clone.') from None
    if workers is not None:
        count = argument("workers", workers, Number(least=1, most=1024, whole=True))
        options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": logging.ERROR, "memory_limit": 0}
        with LocalCluster(n_workers=count, threads_per_worker=1, **options) as cluster, Client(cluster) as own:
            yield DaskPool(own)
    elif isinstance(client, str):
        try:
            connected = Client(client, timeout=10)
        except (OSError, ValueError, RuntimeError) as error:
            raise InputError(f"Cannot reach a scheduler at {client}: {error}. Check that it is running.") from None
        with connected:
            yield DaskPool(connected)
    else:
        yield DaskPool(client)
