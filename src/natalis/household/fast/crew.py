"""Many lives at once, one to a thread. Where kernels are short, that is faster than sharing each among the cores."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import TypeVar

import numpy as np

from natalis.household.backends import Backend
from natalis.household.fast import baton
from natalis.household.fast.jit import threads
from natalis.household.memory import GB, available, policy_bytes
from natalis.household.model import Model

T = TypeVar("T")
_MOST = 8  # Python is a sixth of a small life, and runs on one thread at a time
_LARGEST, _MEMORY = 0.3 * GB, 0.6 * GB  # the policies of one life, and of all the other threads' lives


def size(model: Model) -> int:
    """How many lives to solve at once. Unless there is room for one on each core, the cores share one."""
    wanted = min(threads(), _MOST)
    if wanted == 1 or model.years_stored < len(model.space.ages):
        return 1
    each = policy_bytes(model.scenario)
    return wanted if each <= _LARGEST and (wanted - 1) * each <= min(_MEMORY, available() / 4) else 1


def deal(
    work: Callable[[Backend, T], None], tasks: Iterable[T], backends: Sequence[Backend], tick: Callable[[], None]
) -> None:
    """The caller's thread takes the first back end, and ticks for all. After an error no further task is begun."""
    waiting, turn, on_errors = deque(tasks), baton.new(), np.geterr()
    done: deque[T] = deque()

    def take() -> list[T]:
        with suppress(IndexError):
            return [waiting.popleft()]
        return []

    def ticks() -> None:
        while done:
            done.popleft()
            tick()

    def labour(backend: Backend, between: Callable[[], None]) -> None:
        baton.thread.baton = turn
        try:
            while taken := take():
                with np.errstate(**on_errors):
                    work(backend, *taken)
                done.extend(taken)
                between()
        finally:
            waiting.clear()
            turn[0] = 0
            del baton.thread.baton

    with ThreadPoolExecutor(len(backends) - 1, "natalis") as pool:
        others = [pool.submit(labour, backend, lambda: None) for backend in backends[1:]]
        labour(backends[0], ticks)
    for other in others:
        other.result()
    ticks()
