"""Freezes and thaws a solver process with everything that it has started."""

import asyncio
import contextlib
import os
import signal
import time
from collections.abc import Callable

from anysched_supervisor.process.family import Family, signal_groups
from anysched_supervisor.process.tripwire import Tripwire

_ROUNDS = 20
_SECOND_LOOKS = (0.01, 0.1, 1.0)
"""A signal takes a moment to stop every thread, and one of them may be halfway through a fork."""


class Freezer:
    """Works on whole process groups, since a signal to one also reaches a child being forked."""

    def __init__(self, leader: int, family: Family, on_thaw: Callable[[float], None]) -> None:
        """`on_thaw` gets the pause's milliseconds, while the processes are still frozen."""
        self._on_thaw, self._since = on_thaw, 0.0
        self._leader, self._family = leader, family
        self._frozen: dict[int, Tripwire] = {}
        self._timers: list[asyncio.TimerHandle] = []

    def freeze(self) -> None:
        if not self._frozen:
            self._stop({self._leader})
            self._since = time.monotonic()
            self._stop_the_rest()
            loop = asyncio.get_running_loop()
            self._timers = [loop.call_later(delay, self._stop_the_rest) for delay in _SECOND_LOOKS]

    def thaw(self) -> None:
        if self._frozen:
            self._on_thaw((time.monotonic() - self._since) * 1e3)
            # A stopped process may have changed its group as the signal arrived. Children go
            # first, so that no parent sees one stopped.
            signal_groups(
                [*(self._groups() - self._frozen.keys()), *reversed(self._frozen)], signal.SIGCONT
            )
            self.forget()

    def forget(self) -> None:
        """The processes are running again, or have been killed."""
        for timer in self._timers:
            timer.cancel()
        while self._frozen:
            self._frozen.popitem()[1].remove()

    def _stop_the_rest(self) -> None:
        for _ in range(_ROUNDS):
            if not (running := self._groups() - self._frozen.keys()):
                break
            self._stop(running)

    def _stop(self, groups: set[int]) -> None:
        for group in sorted(groups):
            self._frozen[group] = Tripwire(group)
            signal_groups([group], signal.SIGSTOP)

    def _groups(self) -> set[int]:
        groups = set()
        for pid in self._family.members():
            with contextlib.suppress(OSError):
                groups.add(os.getpgid(pid))
        return groups
