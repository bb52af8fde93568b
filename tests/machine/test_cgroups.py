import os
from pathlib import Path

import pytest

from nn4pdes import Simulation, cases
from nn4pdes._machine import cgroups, devices

MB = 10**6
# /proc/self/cgroup; each mount's root, place, and type and options; and the files under them.
SYSTEMS = {
    "container": (
        "0::/",
        [("/", "fs", "cgroup2 cgroup rw")],
        {"fs/cpu.max": "250000 100000", "fs/memory.max": 20 * MB},
    ),
    "batch job": (
        "0::/slurm/job 1/step",
        [("/", r"my\040fs", "cgroup2 cgroup2 rw")],
        {
            "my fs/slurm/cpu.max": "800000 100000",
            "my fs/slurm/job 1/cpu.max": "300000 100000",
            "my fs/slurm/job 1/memory.max": 20 * MB,
            "my fs/slurm/job 1/step/cpu.max": "max 100000",
            "my fs/slurm/job 1/step/memory.max": "max",
            "my fs/slurm/job 2/memory.max": MB,
        },
    ),
    "version 1": (
        "5:cpu,cpuacct:/job\n4:memory:/other/job\n3:cpuset:/\n0::/",
        [("/", "cpu", "cgroup cgroup rw,cpu,cpuacct"), ("/", "memory", "cgroup cgroup rw,memory")],
        {
            "cpu/cpu.cfs_quota_us": -1,
            "cpu/cpu.cfs_period_us": 100000,
            "cpu/job/cpu.cfs_quota_us": 150000,
            "cpu/job/cpu.cfs_period_us": 50000,
            "memory/memory.limit_in_bytes": 2**63 - 4096,
            "memory/other/job/memory.limit_in_bytes": 20 * MB,
        },
    ),
    "container that sees the host's names": (
        "0::/docker/abc/inner",
        [("/docker/abc", "fs", "cgroup2 cgroup rw")],
        {"fs/cpu.max": "300000 100000", "fs/inner/memory.max": 20 * MB},
    ),
}


@pytest.fixture(autouse=True)
def _large_host(monkeypatch):
    monkeypatch.setattr(cgroups, "PROCESS", Path())
    monkeypatch.setattr(os, "cpu_count", lambda: 64)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    for name in ("OMP_NUM_THREADS", "NN4PDES_THREADS"):
        monkeypatch.delenv(name, raising=False)


@pytest.mark.parametrize("name", SYSTEMS)
def test_threads_and_memory_follow_the_limits(name):
    groups, mounts, files = SYSTEMS[name]
    lines = [f"30 2 0:26 {root} {place} rw shared:4 - {kind}" for root, place, kind in mounts]
    for file, text in (files | {"cgroup": groups, "mountinfo": "\n".join(lines)}).items():
        Path(file).parent.mkdir(parents=True, exist_ok=True)
        Path(file).write_text(f"{text}\n")
    assert (Simulation(cases.dam_break(8)).threads, devices.thread_count(None, 2)) == (3, 1)
    with pytest.raises(MemoryError, match=r"has 0\.02 GB"):
        Simulation(cases.dam_break(1024))


def test_without_control_groups():
    assert devices.thread_count(None) == 64
    assert devices.host_memory() == os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
