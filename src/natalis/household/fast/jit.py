"""How kernels are compiled, and on how many threads they run."""

from __future__ import annotations

import os
from collections.abc import Callable
from functools import cache, wraps
from inspect import signature
from math import ceil
from threading import Lock
from types import FunctionType
from typing import Any

import numba
from numba.core.compiler_lock import global_compiler_lock

import natalis._forks as forks
from natalis.household.cgroups import cpu_quota
from natalis.household.fast import ahead, baton
from natalis.household.fast.cache import KernelCache

Function = Callable[..., Any]

_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}
_turn = Lock()
# As text, since numba inlines no call with *args.
_BOTH_WAYS = """
def {name}(baton, {arguments}):
    if len(baton) == 0:
        return shared({arguments})
    put_down(baton)
    result = alone({arguments})
    pick_up(baton)
    return result
"""

if hasattr(os, "register_at_fork"):
    # A child that was forked while another thread compiled would wait for this lock for ever.
    _release = global_compiler_lock.release
    os.register_at_fork(before=global_compiler_lock.acquire, after_in_parent=_release, after_in_child=_release)


def inline(function: Function) -> Any:
    """A small piece of a kernel. Like a `routine` it makes no array, and so need not count references to any."""
    return numba.njit(function, forceinline=True, no_cpython_wrapper=True, _nrt=False, **_OPTIONS)


def routine(function: Function) -> Any:
    """A large piece of a kernel, which is called rather than copied."""
    return numba.njit(function, no_cpython_wrapper=True, _nrt=False, **_OPTIONS)


def allocating(function: Function) -> Any:
    """A routine that makes arrays of its own."""
    return numba.njit(function, no_cpython_wrapper=True, **_OPTIONS)


def kernel(function: Function) -> Function:
    """A function for Python to call. Its `prange` loops use all cores, or one in a thread that has a `baton`.

    OpenMP kills a forked process that starts threads, so one of those uses one core too.
    """
    compiled = cache(lambda: _compile(function))
    shared = cache(lambda: _within_quota(_taking_turns(compiled())))

    @wraps(function)
    def call(*args: Any) -> Any:
        if len(own := baton.thread.baton):
            return compiled()(own, *args)
        return compiled()(baton.new(), *args) if forks.forked else shared()(own, *args)

    return call


def early_kernel(function: Function) -> Function:
    """One that a pass needs so soon that the process of `ahead.py` leaves it to the user's. It returns nothing."""
    run = kernel(function)
    return wraps(function)(lambda *args: None if ahead.skipping else run(*args))


def threads() -> int:
    """How many a kernel would use."""
    return 1 if forks.forked or len(baton.thread.baton) else _within_quota(numba.get_num_threads)()


def _compile(function: Function) -> Function:
    """Both ways to run it are compiled together, as they share its routines."""
    alone = FunctionType(function.__code__, function.__globals__ | {"prange": range}, closure=function.__closure__)
    names: dict[str, Any] = {"__name__": function.__module__, "put_down": baton.put_down, "pick_up": baton.pick_up}
    names |= {name: numba.njit(own, inline="always") for name, own in (("shared", function), ("alone", alone))}
    exec(_BOTH_WAYS.format(name=function.__name__, arguments=", ".join(signature(function).parameters)), names)
    loops_only = {"prange": True} | dict.fromkeys(
        ("comprehension", "reduction", "inplace_binop", "setitem", "numpy", "stencil", "fusion"), False
    )
    dispatcher = numba.njit(names[function.__name__], parallel=loops_only, nogil=True, **_OPTIONS)
    dispatcher._cache = KernelCache(function)
    return dispatcher


def _taking_turns(run: Function) -> Function:
    """numba's workqueue layer aborts the process if two threads enter it at once."""

    def call(*args: Any) -> Any:
        with _turn:
            return run(*args)

    numba.get_num_threads()  # chooses the layer
    return call if numba.threading_layer() == "workqueue" else run


def _within_quota(run: Function) -> Function:
    """numba counts the cores that it sees, of which a container may have the time of a few. The user's count stands."""
    cores, quota = numba.config.NUMBA_NUM_THREADS, cpu_quota()

    def call(*args: Any) -> Any:
        if numba.get_num_threads() < cores:
            return run(*args)
        numba.set_num_threads(ceil(quota))
        try:
            return run(*args)
        finally:
            numba.set_num_threads(cores)

    return run if "NUMBA_NUM_THREADS" in os.environ or quota > cores - 1 else call
