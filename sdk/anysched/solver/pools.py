"""Finds the processes of a solver's pools, which the supervisor may leave alone between runs."""

import contextlib
import os
import sys
import time
from typing import Any

_SERVERS = (
    ("multiprocessing.resource_tracker", "_resource_tracker", "_pid"),
    ("multiprocessing.forkserver", "_forkserver", "_forkserver_pid"),
    ("joblib.externals.loky.backend.resource_tracker", "_resource_tracker", "_pid"),
    ("loky.backend.resource_tracker", "_resource_tracker", "_pid"),
)
"""They start with the first pool and never end. No public name gives their ids."""
_SETTLING = 0.05
_STARTING = 1.5
"""The seconds of CPU time that a worker may spend on its imports, unasked."""


def helper_pids() -> list[int]:
    """Without any that is still at abandoned work, which would hold up the next run."""
    multiprocessing: Any = sys.modules.get("multiprocessing")
    if not hasattr(multiprocessing, "active_children"):
        return []
    pids = [child.pid for child in multiprocessing.active_children()]
    patience = time.monotonic() + _SETTLING
    while (working := set(filter(_is_working, pids))) and time.monotonic() < patience:
        time.sleep(0.001)
    pids = [pid for pid in pids if pid not in working]
    for module, server, name in _SERVERS:
        pids.append(getattr(getattr(sys.modules.get(module), server, None), name, None))
    return [pid for pid in pids if isinstance(pid, int)]


def _is_working(pid: int) -> bool:
    if sys.platform == "linux":
        with contextlib.suppress(OSError, IndexError), open(f"/proc/{pid}/stat", "rb") as file:
            fields = file.read().rpartition(b")")[2].split()
            return fields[0] == b"R" and int(fields[11]) > _STARTING * os.sysconf("SC_CLK_TCK")
    return False
