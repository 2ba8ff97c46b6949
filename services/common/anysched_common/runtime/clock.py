"""The monotonic clock, and an alarm."""

import asyncio
import math
import time
from collections.abc import Callable


def now_ms() -> float:
    return time.monotonic() * 1e3


class Alarm:
    """Rings once, at the earliest of the times that it has been given since it last rang.

    It may be a little early: uvloop counts in whole milliseconds, so callers look again.
    """

    def __init__(self, ring: Callable[[], object], clock: Callable[[], float] = now_ms) -> None:
        self._ring, self._clock, self._time_ms = ring, clock, math.inf
        self._timer: asyncio.TimerHandle | None = None

    def ring_by(self, time_ms: float) -> None:
        if time_ms < self._time_ms:
            self.cancel()
            self._time_ms, pause_ms = time_ms, math.ceil(max(time_ms - self._clock(), 1))
            self._timer = asyncio.get_running_loop().call_later(pause_ms / 1e3, self._go_off)

    def ring_in(self, seconds: float) -> None:
        self.ring_by(self._clock() + seconds * 1e3)

    def cancel(self) -> None:
        if self._timer is not None:
            self._timer.cancel()
        self._timer, self._time_ms = None, math.inf

    def _go_off(self) -> None:
        self.cancel()
        self._ring()
