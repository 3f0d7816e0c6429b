"""Writing results so that a crash or a full disk leaves what was there before."""

from __future__ import annotations

import json
import os
from collections.abc import Callable, Mapping
from contextlib import suppress
from math import isfinite, nan
from pathlib import Path
from typing import Any, BinaryIO
from uuid import uuid4

from natalis.errors import InputError

Content = str | Callable[[BinaryIO], None]

_RESOLVED = "# Resolved by natalis: every key, with no base."


def to_json(data: Any) -> str:
    """Strict JSON, in which a number that is not finite is null."""
    return json.dumps(_finite(data), indent=2, ensure_ascii=False, allow_nan=False) + "\n"


def from_json(text: str) -> Any:
    """The inverse of `to_json`, for numbers held in dicts."""
    return json.loads(text, object_hook=lambda data: {key: nan if x is None else x for key, x in data.items()})


def _finite(data: Any) -> Any:
    if isinstance(data, Mapping):
        return {key: _finite(value) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return [_finite(value) for value in data]
    return None if isinstance(data, float) and not isfinite(data) else data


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
    partial = {name: folder / f".{name}.{uuid4().hex}.partial" for name in contents}
    try:
        for name, content in contents.items():
            with partial[name].open("w+b", buffering=-1 if isinstance(content, str) else 0) as file:
                file.write(content.encode()) if isinstance(content, str) else content(file)
                file.flush()
                os.fsync(file.fileno())
        for name in set(outdated) - set(contents):
            (folder / name).unlink(missing_ok=True)
        for name, path in partial.items():
            path.replace(folder / name)
    except OSError as error:
        raise InputError(
            f"Cannot write to {folder}: {error.strerror or error}. Free some space, or choose another folder."
        ) from None
    finally:
        for path in partial.values():
            with suppress(OSError):
                path.unlink(missing_ok=True)
