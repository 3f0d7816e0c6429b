"""Where compiled kernels are kept between runs.

numba's own cache stamps a function with its own file only, so it misses edits to a callee elsewhere. It trusts whatever
file it finds. Its files are numbered as they come, so two processes that compile at once can each leave their code
under the other's processor or argument types. Here a file is named after all that its code depends on, and holds a
checksum.
"""

from __future__ import annotations

import inspect
import os
import pickle
import stat
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import Any

import llvmlite
import numba
from numba.core.caching import IndexDataCacheFile, NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps
from platformdirs import user_cache_path

from natalis.household.fast import ahead
from natalis.household.ledger import STOCKS
from natalis.household.model import LARGEST_SURPLUS

_SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
# numba also freezes globals, and these are the ones that kernels take from elsewhere.
_DIGEST = sha256(_SOURCES + repr((STOCKS, LARGEST_SURPLUS)).encode()).hexdigest()[:16]
_USUAL = Path(os.environ.get("NUMBA_CACHE_DIR") or user_cache_path("natalis"), _DIGEST).absolute()
_REMEDY = "Set NUMBA_CACHE_DIR to a folder that can be written."


class KernelCache(NullCache):
    """What a numba dispatcher loads from and saves to. A function with no source file, or a closure, is not kept."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._name, self._stamp = function.__name__, ""
        with suppress(OSError):
            if not function.__closure__:
                source = sha256(Path(inspect.getfile(function)).read_bytes()).hexdigest()
                versions = numba.__version__, llvmlite.__version__, sys.implementation.cache_tag
                self._stamp = repr((function.__module__, function.__code__.co_firstlineno, source, versions))

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        # The usual folder comes first even if it is read-only, as in an image that was built with its kernels.
        for folder in (lambda: _USUAL, _writable):
            with suppress(Exception):  # a missing file gives None, and unpickling a damaged one can raise anything
                checksum, code = self._file(folder(), signature, context.codegen()).load(self._stamp)
                if sha256(code).digest() == checksum:
                    return CompileResult._rebuild(context, *pickle.loads(code))
        _say_once("compiling the kernels. This takes under a minute, once.")
        if self._name == "hjb_steps" and _writable():  # the first kernel of a pass
            ahead.start()
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        if self._stamp and not result.library.has_dynamic_globals and (folder := _writable()):
            code, file = dumps(result._reduce()), self._file(folder, signature, result.codegen)
            try:
                folder.mkdir(parents=True, exist_ok=True)
                file.flush()  # saving reads the index, which may be the damaged file
                file.save(self._stamp, (sha256(code).digest(), code))
            except OSError as error:
                _say_once(f"cannot write the cache {folder} ({error.strerror}), so each run compiles. {_REMEDY}")

    def _file(self, folder: Path | None, signature: Any, codegen: Any) -> Any:
        key = sha256(repr((self._stamp, str(signature), codegen.magic_tuple())).encode()).hexdigest()[:24]
        return folder and IndexDataCacheFile(str(folder), f"{self._name}-{key}", key)


@cache
def _writable() -> Path | None:
    """The usual folder, or else one among the temporary files that only this user can enter."""
    try:
        return _probed(_USUAL)
    except OSError as error:
        problem = f"cannot write the cache {_USUAL.parent} ({error.strerror})"
    with suppress(OSError):
        user = os.getuid() if hasattr(os, "getuid") else None  # Windows gives each user a temporary folder
        private = Path(tempfile.gettempdir(), f"natalis-cache-{user or 0}")
        private.mkdir(mode=0o700, exist_ok=True)
        found = private.lstat()
        # The cache holds code that will be run, so a folder that someone else could have filled is not used.
        if user is None or (stat.S_ISDIR(found.st_mode) and found.st_uid == user and not found.st_mode & 0o077):
            folder = _probed(private / _DIGEST)
            _say_once(f"{problem}, so using a private temporary one, {private}. {_REMEDY}")
            return folder
    _say_once(f"{problem} or a private temporary one, so each run compiles. {_REMEDY}")
    return None


def _probed(folder: Path) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    probe = folder / f".{os.urandom(8).hex()}"
    probe.touch()
    probe.unlink()
    return folder


@cache
def _say_once(message: str) -> None:
    print(f"natalis: {message}", file=sys.stderr, flush=True)
