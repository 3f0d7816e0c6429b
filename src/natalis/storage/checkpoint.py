"""What a long job has done so far, kept in checkpoint.json."""

from __future__ import annotations

from contextlib import suppress
from hashlib import sha256
from pathlib import Path
from typing import Any

from natalis._version import SAME_RESULTS_SINCE
from natalis.storage import files


class Checkpoint:
    """One left by another problem is ignored. The repr of `problem` must tell problems apart."""

    def __init__(self, folder: Path | None, problem: Any) -> None:
        self.folder = folder
        self.done: dict[str, Any] = {}
        self._stamp = {"format_version": 1, "problem": sha256(repr((SAME_RESULTS_SINCE, problem)).encode()).hexdigest()}
        with suppress(OSError, ValueError, KeyError, TypeError):
            saved = files.from_json((folder / "checkpoint.json").read_text(encoding="utf-8")) if folder else {}
            if all(saved[key] == value for key, value in self._stamp.items()) and isinstance(saved["done"], dict):
                self.done = saved["done"]

    def keep(self, name: str, record: Any) -> None:
        self.done[name] = record
        if self.folder:
            files.write_together(self.folder, {"checkpoint.json": files.to_json(self._stamp | {"done": self.done})})
