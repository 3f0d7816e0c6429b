"""Limits on memory and processor time, read from copies of the files that Linux keeps."""

from math import inf
from types import SimpleNamespace

import psutil
import pytest

import natalis
from natalis.household import cgroups, memory

G = 10**9
UNLIMITED = 9223372036854771712
JOB = "slurm/uid_7/job_42"
SLURM_1 = {
    "proc/self/cgroup": f"9:memory:/{JOB}/step_0\n4:cpu,cpuacct:/{JOB}/step_0\n1:name=systemd:/system.slice\n0::/\n",
    "proc/self/mountinfo": "33 32 0:30 / /sys/fs/cgroup/cpu,cpuacct rw shared:9 - cgroup cgroup rw,cpu,cpuacct\n",
    "sys/fs/cgroup/memory/memory.limit_in_bytes": UNLIMITED,
    f"sys/fs/cgroup/memory/{JOB}/memory.limit_in_bytes": 8 * G,
    f"sys/fs/cgroup/memory/{JOB}/memory.usage_in_bytes": 6 * G,
    f"sys/fs/cgroup/memory/{JOB}/memory.stat": f"inactive_file 0\ntotal_inactive_file {G}\ntotal_active_file 0\n",
    f"sys/fs/cgroup/memory/{JOB}/step_0/memory.limit_in_bytes": UNLIMITED,
    f"sys/fs/cgroup/cpu,cpuacct/{JOB}/cpu.cfs_quota_us": 250000,
    f"sys/fs/cgroup/cpu,cpuacct/{JOB}/cpu.cfs_period_us": 100000,
    f"sys/fs/cgroup/cpu,cpuacct/{JOB}/step_0/cpu.cfs_quota_us": -1,
    f"sys/fs/cgroup/cpu,cpuacct/{JOB}/step_0/cpu.cfs_period_us": 100000,
}
# The higher limit is the tighter one, as other processes use most of it.
NESTED_2 = {
    "proc/self/cgroup": "0::/user:7/job\n",
    "sys/fs/cgroup/user:7/memory.max": 20 * G,
    "sys/fs/cgroup/user:7/memory.current": 20 * G,
    "sys/fs/cgroup/user:7/memory.stat": f"file {3 * G}\nshmem {G}\nactive_file {G}\ninactive_file {G}\n",
    "sys/fs/cgroup/user:7/cpu.max": "400000 100000",
    "sys/fs/cgroup/user:7/job/memory.max": 6 * G,
    "sys/fs/cgroup/user:7/job/memory.current": G,
    "sys/fs/cgroup/user:7/job/cpu.max": "max 100000",
}
DOCKER_1 = {
    "proc/self/cgroup": "4:memory:/docker/abc/inner\n",
    "proc/self/mountinfo": "36 32 0:33 /docker/abc /cgroup/memory ro - cgroup cgroup rw,memory\n",
    "cgroup/memory/inner/memory.limit_in_bytes": UNLIMITED,
    "cgroup/memory/inner/memory.usage_in_bytes": G,
    "cgroup/memory/inner/memory.stat": f"hierarchical_memory_limit {5 * G}\n",
}
THROTTLED_2 = {
    "proc/self/cgroup": "0::/\n",
    "sys/fs/cgroup/memory.max": "max",
    "sys/fs/cgroup/memory.high": 2 * G,
    "sys/fs/cgroup/memory.current": 3 * G,
}


@pytest.mark.parametrize(
    ("files", "free", "cores"),
    [(SLURM_1, 3 * G, 2.5), (NESTED_2, 2 * G, 4), (DOCKER_1, 4 * G, inf), (THROTTLED_2, 0, inf), ({}, 64 * G, inf)],
)
def test_the_tightest_limit_counts_less_its_use(files, free, cores, tmp_path, monkeypatch):
    for name, content in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{content}".rstrip() + "\n")
    monkeypatch.setattr(cgroups, "_ROOT", tmp_path)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=64 * G))
    assert (memory.available(), cgroups.cpu_quota()) == (free, cores)


def test_the_budget_shrinks_to_fit_before_a_grid_is_refused(monkeypatch):
    scenario = natalis.load("us").replace({"grid": {"wealth_points": 240, "steps_per_year": 32}})
    monkeypatch.delenv(memory.BUDGET_VARIABLE, raising=False)
    monkeypatch.setattr(memory, "available", lambda: 64 * G)
    roomy, years = memory.bytes_needed(scenario), memory.years_stored(scenario)
    monkeypatch.setattr(memory, "available", lambda: roomy)
    assert memory.years_stored(scenario) == years
    monkeypatch.setattr(memory, "available", lambda: roomy / 2)
    assert 0 < memory.years_stored(scenario) < years
    assert memory.bytes_needed(scenario) <= roomy / 2
    monkeypatch.setattr(memory, "available", lambda: 0.2 * G)
    with pytest.raises(natalis.InputError, match=r"0\.2 GB is free"):
        natalis.solve(scenario)
