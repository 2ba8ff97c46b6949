"""Has the kernel kill a process group when this process dies, however it dies.

A frozen solver cannot see its input end, and the guard may be killed along with the supervisor.
A parent-death signal reaches only one child, and the kernel's hang-up for orphaned groups none in
another session. But Linux sends a pipe's owner any chosen signal when its other end closes.
"""

import contextlib
import fcntl
import os
import signal
import sys


class Tripwire:
    """Does nothing outside Linux, or if the group has gone."""

    def __init__(self, group: int) -> None:
        self._ends: tuple[int, ...] = ()
        if sys.platform == "linux":
            with contextlib.suppress(OSError):
                self._ends = os.pipe()
                # Both ends, since either may be the first to close.
                for end in self._ends:
                    fcntl.fcntl(end, fcntl.F_SETOWN, -group)
                    fcntl.fcntl(end, fcntl.F_SETSIG, signal.SIGKILL)
                    fcntl.fcntl(end, fcntl.F_SETFL, os.O_ASYNC)

    def remove(self) -> None:
        ends, self._ends = self._ends, ()
        for end in ends:
            fcntl.fcntl(end, fcntl.F_SETFL, 0)
        for end in ends:
            os.close(end)
