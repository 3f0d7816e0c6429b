"""Whether this process is a fork, which must not start OpenMP threads. `import natalis` starts the watch."""

from __future__ import annotations

import os

_FORKED_WITHOUT_EXEC = 0x40  # PF_FORKNOEXEC, among the flags that Linux keeps for a process


def _forked_before_import() -> bool:
    """Only Linux tells, and only there is numba's OpenMP unsafe after a fork."""
    try:
        with open("/proc/self/stat", "rb") as file:
            return bool(int(file.read().rpartition(b")")[2].split()[6]) & _FORKED_WITHOUT_EXEC)
    except (OSError, IndexError, ValueError):
        return False


def _note_fork() -> None:
    global forked
    forked = True


forked = _forked_before_import()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_note_fork)
