"""Turns at Python, for threads that each run short kernels by themselves.

A thread that finds the GIL taken goes to sleep, and takes about as long to wake as a kernel does to run. So it stays in
the kernel until the other thread has entered one. The baton guards no data, and nobody waits long for it.
"""

from __future__ import annotations

from threading import local
from typing import Any

import numba
import numpy as np
from numba import types
from numba.extending import intrinsic

from natalis.household.space import Array

_PATIENCE = 1_000_000  # looks at the baton, which take under a millisecond


class _Thread(local):
    baton: Array = np.zeros(0, np.int64)  # empty in a thread that shares its kernels among the cores


thread = _Thread()


def new() -> Array:
    """The first entry says whether it is held. The rest keep other data off its cache line."""
    return np.zeros(16, np.int64)[8:]


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return context.make_array(signature.args[0])(context, builder, args[0]).data


@intrinsic
def _exchange(_: Any, baton: Any, held: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.atomic_rmw("xchg", _address(context, builder, signature, args), args[1], "monotonic")

    return types.int64(baton, types.int64), emit


@intrinsic
def _is_held(_: Any, baton: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load_atomic(_address(context, builder, signature, args), "monotonic", 8)

    return types.int64(baton), emit


@numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, _nrt=False)
def put_down(baton: Array) -> None:
    _exchange(baton, 0)


@numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, _nrt=False)
def pick_up(baton: Array) -> None:
    for _ in range(_PATIENCE):
        if not _is_held(baton) and not _exchange(baton, 1):
            return
