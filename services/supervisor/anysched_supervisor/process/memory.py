"""The resident memory of a solver's processes, which share their libraries and often more."""

import math
import re
from collections.abc import Sequence

import psutil

from anysched.internal.limits import MIB
from anysched_supervisor.process.family import read_proc

_QUICKLY_VISITED = 512 * MIB
_PARTS = re.compile(rb"RssAnon:\s*(\d+) kB\nRssFile:\s*(\d+) kB\nRssShmem:\s*(\d+)")


def used_bytes(pids: Sequence[int], cap: float = math.inf) -> int:
    """Exact where that is cheap or decides whether they pass the cap, and else on the high side.

    A lone process's libraries do not count: its peers share them, and the kernel can drop them.
    """
    own, files, shared = zip(*map(_parts, pids), strict=True)
    if len(pids) == 1:
        return int(own[0] + shared[0])
    # What a fork shares with its parent counts for both.
    rough = sum(own) + max(files) + max(shared)
    return rough if _QUICKLY_VISITED <= rough <= cap else sum(map(_proportional_bytes, pids))


def _parts(pid: int) -> tuple[int, int, int]:
    """Its own memory, mapped files and shared memory."""
    if found := _PARTS.search(read_proc(f"{pid}/status")):
        return 1024 * int(found[1]), 1024 * int(found[2]), 1024 * int(found[3])
    try:
        return psutil.Process(pid).memory_info().rss, 0, 0
    except psutil.Error:
        return 0, 0, 0


def _proportional_bytes(pid: int) -> int:
    """Counts every page once among those who share it, for which the kernel visits them all."""
    try:
        return psutil.Process(pid).memory_full_info().pss
    except (psutil.Error, AttributeError):
        return sum(_parts(pid))
