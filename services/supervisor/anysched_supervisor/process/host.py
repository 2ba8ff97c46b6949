"""The CPUs and memory that this process may use, which in a container are not the node's."""

import contextlib
import math
import os
import resource
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

import psutil

from anysched.internal.limits import MIB
from anysched_supervisor.process.memory import used_bytes

_SOLVERS_SHARE = 0.8
_OWN_MEMORY = 128 * MIB
_LEAST_MEMORY = 512 * MIB


def default_slots(root: Path = Path("/")) -> int:
    cpus = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    quotas = [float(cpus or 1)]
    for folder in _cgroups(root, "cpu"):
        quota = _numbers(folder, "cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us")
        if len(quota) == 2:
            quotas.append(quota[0] / quota[1])
    # Rounding up would have every slot throttled.
    return max(math.floor(min(quotas)), 1)


def default_memory_limit(root: Path = Path("/")) -> int:
    """What the supervisor leaves for its solvers. Beyond it, the kernel may kill them all."""
    return max(int(0.95 * _memory(root)) - _OWN_MEMORY, _memory(root) // 2)


def own_excess() -> int:
    """What the supervisor uses beyond its allowance, as it holds large instances and solutions."""
    return max(used_bytes([os.getpid()]) - _OWN_MEMORY, 0)


def default_memory_per_slot(slots: int, root: Path = Path("/")) -> int:
    usable = _SOLVERS_SHARE * _memory(root)
    # With very many slots, an even share would be too little for any solver.
    return int(max(usable / slots, min(_LEAST_MEMORY, usable)))


def allow_many_files() -> None:
    """Each solver process takes six descriptors, and the usual soft limit is 1,024."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = 65536 if hard == resource.RLIM_INFINITY else min(hard, 65536)
    if 0 <= soft < wanted:
        with contextlib.suppress(OSError, ValueError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))


def _memory(root: Path) -> int:
    limits: list[int] = [psutil.virtual_memory().total]
    for folder in _cgroups(root, "memory"):
        limits += _numbers(folder, "memory.max", "memory.limit_in_bytes")
    return min(limits)


def _cgroups(root: Path, controller: str) -> Iterator[Path]:
    """This process's group and those above it, in version 1 or 2. Any of them may set a limit."""
    for line in _text(root / "proc/self/cgroup").splitlines():
        _, controllers, path = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            group = PurePosixPath(path.lstrip("/"))
            for each in (group, *group.parents):
                yield root / "sys/fs/cgroup" / (controllers and controller) / each


def _numbers(folder: Path, *names: str) -> list[int]:
    """Without "max" and -1, which mean no limit."""
    words = " ".join(_text(folder / name) for name in names).split()
    return [int(word) for word in words if word.isdecimal()]


def _text(path: Path) -> str:
    try:
        return path.read_text()
    except OSError:
        return ""
