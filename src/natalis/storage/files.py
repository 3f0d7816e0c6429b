"""Writing results so that a crash or a full disk leaves what was there before."""

from __future__ import annotations

import errno
import json
import os
import shutil
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from math import isfinite, nan
from pathlib import Path
from typing import Any, BinaryIO
from uuid import uuid4

from natalis.errors import InputError

Content = str | Callable[[BinaryIO], None]

_RESOLVED = "# Resolved by natalis: every key, with no base."
_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def to_json(data: Any) -> str:
    """Strict JSON, in which a number that is not finite is null."""
    return json.dumps(with_leaves(data, _finite), indent=2, ensure_ascii=False, allow_nan=False) + "\n"


def from_json(text: str) -> Any:
    """The inverse of `to_json`, for numbers held in dicts."""
    return json.loads(text, object_hook=lambda data: {key: nan if x is None else x for key, x in data.items()})


def with_leaves(data: Any, change: Callable[[Any], Any]) -> Any:
    """Nested dicts and lists, with each of their other values changed."""
    if isinstance(data, Mapping):
        return {key: with_leaves(value, change) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return [with_leaves(value, change) for value in data]
    return change(data)


def _finite(value: Any) -> Any:
    return None if isinstance(value, float) and not isfinite(value) else value


def resolved(toml: str) -> str:
    return f"{_RESOLVED}\n\n{toml}"


def make_folder(folder: str | os.PathLike[str]) -> Path:
    """Make the folder, or refuse it if it cannot be written."""
    path = Path(folder).expanduser()
    try:
        path.mkdir(parents=True, exist_ok=True)
        probe = path / f".{uuid4().hex}.partial"
        probe.touch()
        probe.unlink()
    except OSError as error:
        raise InputError(f"Cannot write to {path}: {error.strerror}. Choose another folder.") from None
    return path


def prepare_folder(folder: str | os.PathLike[str]) -> Path:
    """A folder for a solution, unless it has a scenario.toml that is the user's own."""
    own = make_folder(folder) / "scenario.toml"
    if own.is_dir() or (own.exists() and not own.read_bytes().startswith(_RESOLVED.encode())):
        raise InputError(f"{own} was not written by natalis, and saving would replace it. Choose another folder.")
    return own.parent


def folder_for_failure(folder: Path, kind: str = "solution") -> Path:
    """Where a last iterate goes: in the folder, unless that would replace an equilibrium."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        if (
            json.loads((folder / f"{'summary' if kind == 'solution' else kind}.json").read_bytes())["converged"]
            is False
        ):
            return folder
    return folder / "unconverged" if (folder / f"{kind}.h5").exists() else folder


def write_together(folder: Path, contents: Mapping[str, Content], outdated: tuple[str, ...] = ()) -> None:
    """No file is replaced, and no outdated one removed, until all of them are complete and on disk."""
    partial = {folder / name: _hidden(folder / name) for name in contents}
    try:
        for path, content in zip(partial.values(), contents.values(), strict=True):
            with path.open("w+b", buffering=-1 if isinstance(content, str) else 0) as file:
                file.write(content.encode()) if isinstance(content, str) else content(file)
                file.flush()
                os.fsync(file.fileno())
        _swap({folder / name: None for name in outdated if name not in contents} | partial)
    except OSError as error:
        remedy = "Free some space, or choose" if error.errno in _FULL else "Choose"
        raise InputError(f"Cannot write to {folder}: {error.strerror or error}. {remedy} another folder.") from None
    finally:
        _discard(partial.values())


def _swap(changes: Mapping[Path, Path | None]) -> None:
    """Put each file's successor in its place, or remove it if it has none. If one fails, the others are put back."""
    earlier = {path: _hidden(path) for path in changes if os.path.lexists(path)} if len(changes) > 1 else {}
    done = []
    try:
        for path in earlier:
            os.replace(path, path)  # does nothing, but Windows refuses it for a file that is open
        for path, spare in earlier.items():
            try:
                os.link(path, spare)
            except OSError:  # not every file system has links
                shutil.copy2(path, spare, follow_symlinks=False)
        for path, successor in changes.items():
            path.unlink(missing_ok=True) if successor is None else os.replace(successor, path)
            done.append(path)
    except BaseException as error:
        state = "".join(_put_back(each, earlier.pop(each, None)) for each in done) or "Nothing was replaced. "
        if not isinstance(error, OSError):
            raise
        if path.is_dir():
            cause, remedy = "it is a folder", "Move it"
        elif isinstance(error, PermissionError):
            cause, remedy = "it is open in another program, or is read-only", "Close it and save again"
        else:
            cause, remedy = error.strerror or str(error), "Free some space" if error.errno in _FULL else "Save again"
        raise InputError(f"Cannot replace {path}: {cause}. {state}{remedy}, or choose another folder.") from None
    finally:
        _discard(earlier.values())


def _put_back(path: Path, spare: Path | None) -> str:
    """What the user must know if that fails too."""
    try:
        path.unlink(missing_ok=True) if spare is None else os.replace(spare, path)
    except OSError:
        return f"{path.name} is new" + (f", and the earlier one is now {spare.name}. " if spare else ". ")
    return ""


def _hidden(path: Path) -> Path:
    return path.with_name(f".{path.name}.{uuid4().hex}.partial")


def _discard(paths: Iterable[Path]) -> None:
    for path in paths:
        with suppress(OSError):
            path.unlink(missing_ok=True)
