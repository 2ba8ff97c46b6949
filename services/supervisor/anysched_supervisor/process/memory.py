"""The resident memory of a solver's processes, which share their libraries and often more."""

import contextlib
import functools
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

import psutil

from anysched.internal.limits import MAX_SLOTS, MIB

_QUICKLY_VISITED = 512 * MIB
_FILES = re.compile(rb"\nRssFile:\s*(\d+)")

# Making one takes as long as asking it. It reads by id each time, so a reused id does no harm.
_inspected = functools.lru_cache(maxsize=MAX_SLOTS)(psutil.Process)


def resident_bytes(pids: Sequence[int], cap: int | None = None) -> int:
    """Exact where that is cheap or decides whether they pass the cap, and else on the high side."""
    rough = _rough_bytes(pids)
    exact = rough < _QUICKLY_VISITED if cap is None else rough > cap
    return _proportional_bytes(pids) if exact and len(pids) > 1 else rough


def pinned_bytes(pids: Sequence[int]) -> int:
    """Less a lone process's libraries, which its peers share and the kernel can read in again."""
    files_kib = 0
    with contextlib.suppress(OSError):
        if len(pids) == 1 and (
            found := _FILES.search(Path(f"/proc/{pids[0]}/status").read_bytes())
        ):
            files_kib = int(found[1])
    return max(resident_bytes(pids) - 1024 * files_kib, 0)


def _rough_bytes(pids: Iterable[int]) -> int:
    """Mapped files count once, but what a fork shares with its parent counts for both."""
    own, mapped = 0, 0
    for pid in pids:
        with contextlib.suppress(psutil.Error):
            memory = _inspected(pid).memory_info()
            shared = getattr(memory, "shared", 0)
            own, mapped = own + memory.rss - shared, max(mapped, shared)
    return own + mapped


def _proportional_bytes(pids: Iterable[int]) -> int:
    """Counts every page once, for which the kernel has to visit them all."""
    total = 0
    for pid in pids:
        try:
            total += _inspected(pid).memory_full_info().pss
        except (psutil.Error, AttributeError):
            total += _rough_bytes([pid])
    return total
