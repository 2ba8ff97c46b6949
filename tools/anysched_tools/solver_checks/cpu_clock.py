"""The CPU time of a solver and of the commands and pools that work for it. Linux only."""

import contextlib
import time

import psutil

_LISTING_SECONDS = 0.05


class CpuClock:
    """Readings are in milliseconds."""

    def __init__(self, pid: int) -> None:
        self._pid = pid
        self._descendants: list[psutil.Process] = []
        self._list_at = 0.0
        self.others_ms = 0.0
        """The part of the last reading that the solver's own process did not use."""

    def read(self) -> float:
        try:
            self.others_ms = max(self.others_ms, self._others_seconds() * 1e3)
            # What clock_getcpuclockid(3) returns. /proc counts only in hundredths of a second.
            return time.clock_gettime_ns((~self._pid << 3) | 2) / 1e6 + self.others_ms
        except (OSError, psutil.Error):
            return 0.0  # The process has gone.

    def _others_seconds(self) -> float:
        solver = psutil.Process(self._pid)
        if time.monotonic() >= self._list_at:
            self._descendants = solver.children(recursive=True)
            self._list_at = time.monotonic() + _LISTING_SECONDS
        # Parents first, so that a child which ends meanwhile is not counted twice.
        own = solver.cpu_times()
        seconds = own.children_user + own.children_system
        for each in self._descendants:
            with contextlib.suppress(psutil.Error):
                seconds += sum(each.cpu_times()[:4])
        return seconds
