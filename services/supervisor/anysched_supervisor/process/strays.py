"""Tells what a run has left behind from the helpers that its solver keeps between runs."""

import os
from collections.abc import Iterable

from anysched_supervisor.process.family import Family, stat_fields

_MOST_HELPERS = max(64, 2 * (os.cpu_count() or 1))
"""A solver that opens a pool in every run and closes none would fill the machine."""
_BUSY_LOOKS = 3
_BUSY_TICKS = os.sysconf("SC_CLK_TCK")
"""A second of CPU time, which lets a worker that nobody waited for finish starting."""


class Strays:
    def __init__(self, family: Family) -> None:
        self._family = family
        self._prepared: set[int] = set()
        self._declared: set[int] = set()
        self._busy: dict[int, tuple[int, int]] = {}
        """For how many looks in a row each has been working, and its CPU time at the first."""

    def keep_present(self) -> None:
        """What the solver started before it was ready is its own business."""
        self._prepared = self._family.members()

    def keep_while_idle(self, pids: Iterable[int]) -> None:
        self._declared = set(pids)

    @property
    def need_watching(self) -> bool:
        return bool(self._declared - self._prepared)

    def exist(self) -> bool:
        """Look, at a time when no run is under way."""
        left = self._family.members() - self._prepared
        if not left <= self._declared or len(left) > _MOST_HELPERS:
            return True
        earlier, self._busy = self._busy, {}
        for pid in filter(_is_working, left):
            ticks = _cpu_ticks(pid)
            looks, since = earlier.get(pid, (0, ticks))
            self._busy[pid] = looks + 1, since
            if looks + 1 >= _BUSY_LOOKS and ticks - since >= _BUSY_TICKS:
                return True
        return False


def _is_working(pid: int) -> bool:
    try:
        threads = os.listdir(f"/proc/{pid}/task")
    except OSError:
        return False
    return any(stat_fields(f"{pid}/task/{thread}")[:1] == [b"R"] for thread in threads)


def _cpu_ticks(pid: int) -> int:
    return sum(map(int, stat_fields(str(pid))[11:13]))
