"""Large payloads are copied in turn, and the core is told what stalls to expect of them."""

import asyncio

from anysched_common.runtime.clock import Alarm
from anysched_common.runtime.copies import COPIED_BYTES_A_MS, LARGE_BYTES, between_copies
from anysched_scheduler.core import events
from anysched_scheduler.driver import Driver

_COPIES_IN_A_STALL = 6
_REMEMBERED_SECONDS = 30.0


class Copies:
    def __init__(self, driver: Driver) -> None:
        self._driver = driver
        self._turns, self._stall_ms = asyncio.Lock(), 0.0
        self._forgetting = Alarm(lambda: self._expect(0.0))

    async def make_way(self, size: int) -> None:
        """Call between copies: other work gets its turn, and tasks stop earlier for a while."""
        if size <= LARGE_BYTES:
            return
        if (stall_ms := _COPIES_IN_A_STALL * size / COPIED_BYTES_A_MS) > self._stall_ms / 2:
            self._forgetting.cancel()
            self._forgetting.ring_in(_REMEMBERED_SECONDS)
            if stall_ms > self._stall_ms:
                self._expect(stall_ms)
        async with self._turns:
            await between_copies(size)

    def _expect(self, stall_ms: float) -> None:
        self._stall_ms = stall_ms
        self._driver.send(events.StallsExpected(stall_ms))
