"""How much more memory this process can have: the least of what each limit on it leaves."""

import contextlib
import functools
import math
import os
import re
import sys
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

_ROOT = Path("/")  # tests stand a small tree in its place


def _read(path: Path) -> str:
    try:
        return path.read_text(errors="surrogateescape")
    except OSError:  # not Linux, or no such limit
        return ""


def _in_use(kind: str) -> int:
    """Return the bytes that Linux counts against this process under that name, and else 0."""
    found = re.search(rf"^{kind}:\s*(\d+) kB", _read(_ROOT / "proc/self/status"), re.MULTILINE)
    return 1024 * int(found[1]) if found else 0


def _control_groups(root: Path) -> Iterator[Path]:
    """Yield the directories of this process's control groups and of their visible ancestors."""
    groups = {}  # by the type of file system: version 2 lists no controllers
    for controllers, group in re.findall(r"\d+:(.*?):(.*)", _read(root / "proc/self/cgroup")):
        if not controllers or "memory" in controllers.split(","):
            groups["cgroup" if controllers else "cgroup2"] = PurePosixPath(group)
    mounts = _read(root / "proc/self/mountinfo")
    for top, place, kind in re.findall(r"(?m)^\S+ \S+ \S+ (\S+) /(\S*) .* - (cgroup2?) ", mounts):
        if kind in groups:
            # A container mounts only its own branch, yet may know its group by the full name.
            inside = groups[kind].is_relative_to(top) and ".." not in groups[kind].parts
            steps = groups[kind].relative_to(top).parts if inside else ()
            yield from (root.joinpath(place, *steps[:count]) for count in range(len(steps) + 1))


def _group_limits(root: Path) -> Iterator[int]:
    for group in _control_groups(root):
        if (limit := _read(group / "memory.max").strip()).isdigit():  # version 2
            yield int(limit)
        if (limit := _read(group / "memory.limit_in_bytes").strip()).isdigit():  # version 1
            yield int(limit)
            # This one includes the ancestors that a container cannot see.
            inherited = re.findall(r"hierarchical_memory_limit (\d+)", _read(group / "memory.stat"))
            yield from map(int, inherited)


@functools.cache
def _container_limit(root: Path) -> float:
    return min(_group_limits(root), default=math.inf)


def _limits() -> Iterator[tuple[float, str]]:
    held = _in_use("RssAnon")  # pages that come from files can be dropped
    # Windows has no sysconf, and refuses a large allocation itself.
    with contextlib.suppress(AttributeError, ValueError, OSError):
        if (pages := os.sysconf("SC_PHYS_PAGES")) > 0:
            yield pages * os.sysconf("SC_PAGE_SIZE") - held, "this machine"
    # A process is killed, not refused, when it passes its group's limit.
    yield _container_limit(_ROOT) - held, "the container's limit (cgroup)"
    if sys.platform != "win32":
        import resource

        for kind, counted, name in (
            (resource.RLIMIT_AS, "VmSize", "ulimit -v"),
            (resource.RLIMIT_DATA, "VmData", "ulimit -d"),
        ):
            if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                yield limit - _in_use(counted), name
    else:
        yield 2**40, "this machine"


def room() -> tuple[float, str]:
    """Return the bytes that the tightest limit leaves just now, and the name of that limit."""
    size, name = min(_limits())
    return max(size, 0), name
