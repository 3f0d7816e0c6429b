"""The limits that Linux's control groups put on this process, as containers and batch queues set them.

A limit binds its group and every group below, so each group from the process's own up to the root counts.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from math import inf
from pathlib import Path, PurePosixPath

_ROOT = Path("/")


def memory_room(own_use: float) -> float:
    """Bytes left under the tightest limit. `own_use` stands in where a group does not say what it uses."""
    rooms = [inf]
    for group in _groups("memory"):
        words = _read(group / "memory.stat").split()
        stat = dict(zip(words[::2], map(float, words[1::2]), strict=False))
        # The kernel drops cached files before it kills. In version 1, only the totals count the groups below.
        cached = sum(stat.get(f"total_{key}", stat.get(key, 0.0)) for key in ("active_file", "inactive_file"))
        limit = min(stat.get("hierarchical_memory_limit", inf), _least(group, "max", "high", "limit_in_bytes"))
        used = _least(group, "current", "usage_in_bytes")
        rooms.append(limit - (own_use if used == inf else max(used - cached, 0.0)))
    return min(rooms)


def cpu_quota() -> float:
    """How many cores' worth of time the tightest quota allows."""
    quotas = [inf]
    for group in _groups("cpu"):
        written = (
            _read(group / "cpu.max") or f"{_read(group / 'cpu.cfs_quota_us')} {_read(group / 'cpu.cfs_period_us')}"
        )
        with suppress(ValueError):
            time, period = map(int, written.split())
            quotas.append(time / period if time > 0 else inf)
    return min(quotas)


def _least(group: Path, *names: str) -> float:
    texts = (_read(group / f"memory.{name}").strip() for name in names)
    return min((float(text) for text in texts if text.isdigit()), default=inf)


def _groups(controller: str) -> set[Path]:
    return _folders(controller, _read(_ROOT / "proc/self/cgroup"), _ROOT)


@lru_cache(maxsize=4)
def _folders(controller: str, memberships: str, root: Path) -> set[Path]:
    folders: set[Path] = set()
    for line in memberships.splitlines():
        _, controllers, name = line.split(":", 2)
        if controllers and controller not in controllers.split(","):
            continue
        group = PurePosixPath(name)
        for top, mount in _mounts(controller if controllers else None, root):
            if group.is_relative_to(top) and ".." not in group.parts:
                below = group.relative_to(top)
                folders.update(root / mount.lstrip("/") / level for level in (below, *below.parents))
    return folders


def _mounts(controller: str | None, root: Path) -> Iterator[tuple[str, str]]:
    """Each mount's top group and folder, for a controller of version 1 or, with None, for version 2."""
    yield "/", f"/sys/fs/cgroup/{controller or ''}"
    for line in _read(root / "proc/self/mountinfo").splitlines():
        mount, _, system = (part.split() for part in line.partition(" - "))
        if system[:1] == ["cgroup" if controller else "cgroup2"] and controller in (None, *system[-1].split(",")):
            yield mount[3], mount[4]


def _read(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8", errors="surrogateescape")
    except OSError:
        return ""
