"""The guard against a request that would not fit."""

import sys

import pytest

import qutip_sch as sch
from qutip_sch._base import memory

V1 = "36 32 0:33 {} /sys/fs/cgroup/memory rw,relatime shared:5 - cgroup cgroup rw,memory\n"
V2 = "42 32 0:39 {} /sys/fs/cgroup rw,relatime - cgroup2 cgroup2 rw\n"
NO_LIMIT = 9223372036854771712  # as version 1 writes it


@pytest.mark.skipif(sys.platform != "linux", reason="others do not enforce these limits")
@pytest.mark.parametrize(
    ("kind", "counted", "flag"), [("AS", "VmSize", "v"), ("DATA", "VmData", "d")]
)
def test_ulimit(kind, counted, flag):
    import resource

    sch.displace(2, 1)  # compiling needs room too
    which = getattr(resource, f"RLIMIT_{kind}")
    before = resource.getrlimit(which)
    with open("/proc/self/status") as status:
        [used] = (1024 * int(line.split()[1]) for line in status if line.startswith(counted))
    resource.setrlimit(which, (used + 300_000_000, before[1]))
    try:
        for N in (22_000, 4600):  # the second fits the limit, but not what is left of it
            with pytest.raises(ValueError, match=f"GB of memory, and ulimit -{flag} leaves 0.3 GB"):
                sch.displace(N, 1)
        assert sch.displace(2200, 1).shape == (2200, 2200)
    finally:
        resource.setrlimit(which, before)


@pytest.mark.parametrize(
    ("groups", "mounts", "files"),
    [
        ("0::/", V2.format("/"), {"memory.max": 3 * 10**8}),
        ("0::/a/b", V2.format("/"), {"a/memory.max": 10**9, "a/b/memory.max": 3 * 10**8}),
        ("0::/a/b", V2.format("/"), {"a/memory.max": 3 * 10**8, "a/b/memory.max": "max"}),
        ("0::/../a", V2.format("/"), {"memory.max": 3 * 10**8, "c/memory.max": 1}),
        (
            "5:cpu:/c\n4:memory:/a/b\n0::/",
            V1.format("/") + V2.format("/"),
            {
                "memory/a/memory.limit_in_bytes": 3 * 10**8,
                "memory/a/b/memory.limit_in_bytes": NO_LIMIT,
                "memory/c/memory.limit_in_bytes": 1,
            },
        ),
        (
            "4:cpu,memory:/docker/id/job",
            V1.format("/docker/id"),
            {"memory/job/memory.limit_in_bytes": 3 * 10**8},
        ),
        (
            "4:memory:/docker/id",
            V1.format("/docker/id"),
            {
                "memory/memory.limit_in_bytes": NO_LIMIT,
                "memory/memory.stat": "cache 1\nhierarchical_memory_limit 300000000",
            },
        ),
    ],
)
def test_control_groups(groups, mounts, files, tmp_path, monkeypatch):
    tree = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    tree |= {"proc/self/cgroup": groups, "proc/self/mountinfo": mounts}
    tree["proc/self/status"] = "RssAnon:\t  100000 kB"
    for name, text in tree.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    monkeypatch.setattr(memory, "_ROOT", tmp_path)
    with pytest.raises(ValueError, match=r"7.7 GB of memory, and the container's .* leaves 0.2 GB"):
        sch.displace(22_000, 1)


def test_a_system_without_these_files(tmp_path, monkeypatch):
    monkeypatch.setattr(memory, "_ROOT", tmp_path)
    assert sch.displace(2200, 1).shape == (2200, 2200)
    with pytest.raises(ValueError, match="GB of memory"):
        sch.displace(10**7, 1)
