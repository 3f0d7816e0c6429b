"""How kernels are compiled and cached.

numba stamps a cached function with its own file only, so it misses edits to a callee elsewhere. The cache folder
is therefore named after a digest of every kernel's source. It lies in the user's cache, not in the install.
"""

from __future__ import annotations

import hashlib
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import wraps
from pathlib import Path
from typing import Any

import numba
from numba.core import event
from platformdirs import user_cache_path

from natalis.household.ledger import STOCKS
from natalis.household.model import LARGEST_SURPLUS

Function = Callable[..., Any]

_HERE = Path(__file__).parent
_SOURCES = b"".join(path.read_bytes() for path in sorted(_HERE.glob("*.py")))
# numba also freezes globals, and these are the ones that kernels take from elsewhere.
_DIGEST = hashlib.sha256(_SOURCES + repr((STOCKS, LARGEST_SURPLUS)).encode()).hexdigest()[:16]
_CACHE = Path(os.environ.get("NUMBA_CACHE_DIR") or user_cache_path("natalis"), _DIGEST)
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}

_forked = False


def _note_fork() -> None:
    global _forked
    _forked = True


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_note_fork)


def inline(function: Function) -> Any:
    """A small piece of a kernel."""
    return numba.njit(function, forceinline=True, no_cpython_wrapper=True, **_OPTIONS)


def routine(function: Function) -> Any:
    """A large piece of a kernel, which is called rather than copied."""
    return numba.njit(function, no_cpython_wrapper=True, **_OPTIONS)


def kernel(function: Function) -> Function:
    """A function for Python to call, whose `prange` loops use all cores.

    OpenMP kills a forked process that starts threads, so one of those gets a serial version.
    """
    compiled: dict[bool, Function] = {}

    @wraps(function)
    def call(*args: Any) -> Any:
        if _forked in compiled:
            return compiled[_forked](*args)
        compiled[_forked] = _compile(function, parallel=not _forked)
        with _announcing():
            return compiled[_forked](*args)

    return call


def _compile(function: Function, parallel: bool) -> Function:
    loops_only = {"prange": True} | dict.fromkeys(
        ("comprehension", "reduction", "inplace_binop", "setitem", "numpy", "stencil", "fusion"), False
    )
    dispatcher = numba.njit(function, parallel=loops_only if parallel else False, **_OPTIONS)
    config: Any = numba.config
    usual, config.CACHE_DIR = config.CACHE_DIR, str(_CACHE / ("threads" if parallel else "serial"))
    try:
        with suppress(RuntimeError):  # nowhere to write: compile on every run
            dispatcher.enable_caching()
    finally:
        config.CACHE_DIR = usual
    return dispatcher


class _Announcer(event.Listener):
    said = False

    def on_start(self, event: event.Event) -> None:
        if not self.said:
            self.said = True
            print("natalis: compiling the kernels. This takes under a minute, once.", file=sys.stderr, flush=True)

    def on_end(self, event: event.Event) -> None:
        pass


announcer = _Announcer()


@contextmanager
def _announcing() -> Iterator[None]:
    with event.install_listener("numba:compile", announcer):
        yield
