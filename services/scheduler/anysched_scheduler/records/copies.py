"""Large payloads are copied in turn, and the core is told what stalls to expect of them."""

import asyncio
from collections.abc import Callable

from anysched_common.runtime.clock import Alarm, now_ms
from anysched_common.runtime.copies import COPIED_BYTES_A_MS, LARGE_BYTES, between_copies
from anysched_scheduler.core import events

_COPIES_IN_A_STALL = 6
_STALLS_IN_A_ROW = 2
_LOOK_MS, _WATCHED_MS, _REMEMBERED_MS = 20.0, 2000.0, 30_000.0


class Copies:
    """A size gives a first guess, and then the loop is watched.

    A copy into memory that a virtual machine has yet to get from its host is several times slower.
    """

    def __init__(
        self, send: Callable[[events.StallsExpected], None], clock: Callable[[], float] = now_ms
    ) -> None:
        self._send, self._clock = send, clock
        self._turns, self._stall_ms = asyncio.Lock(), 0.0
        self._looked_ms: float | None = None
        self._watched_until_ms = 0.0
        self._looking = Alarm(self._look)
        self._forgetting = Alarm(lambda: self._expect(0.0))

    async def make_way(self, size: int) -> None:
        """Call between copies: other work gets its turn, and tasks stop earlier for a while."""
        if size <= LARGE_BYTES:
            return
        self._allow_for(_COPIES_IN_A_STALL * size / COPIED_BYTES_A_MS)
        self._watched_until_ms = self._clock() + _WATCHED_MS
        self._look()
        async with self._turns:
            await between_copies(size)

    def _look(self) -> None:
        now = self._clock()
        if self._looked_ms is not None:
            self._allow_for(_STALLS_IN_A_ROW * (now - self._looked_ms - _LOOK_MS))
        self._looked_ms = now if now < self._watched_until_ms else None
        if self._looked_ms is not None:
            self._looking.ring_in(_LOOK_MS / 1000)

    def _allow_for(self, stall_ms: float) -> None:
        if stall_ms > self._stall_ms / 2:
            self._forgetting.cancel()
            self._forgetting.ring_in(_REMEMBERED_MS / 1000)
            if stall_ms > self._stall_ms:
                self._expect(stall_ms)

    def _expect(self, stall_ms: float) -> None:
        self._stall_ms = stall_ms
        self._send(events.StallsExpected(stall_ms))
