"""What a solver prints: its end for a failure's message, and a run's share for the task's log."""

from collections.abc import Callable
from typing import IO

from anysched.internal.limits import MAX_LOG_BYTES
from anysched_common.runtime.clock import Alarm
from anysched_supervisor.core.replies import Printed
from anysched_supervisor.process.pipes import Reader

_TAIL_BYTES = 4096
_FLOOD_BYTES = 16 * 1024
_INTERVAL = 0.1


class Printing:
    def __init__(self, pipe: IO[bytes]) -> None:
        self._reader = Reader(pipe, self._receive)
        self._deliver: Callable[[Printed], None] | None = None
        self._tail = self._waiting = b""
        self._skipped = 0
        self._alarm = Alarm(self._flush)

    def begin(self, deliver: Callable[[Printed], None] | None) -> None:
        """Drop what came before, which may be another tenant's business."""
        self._reader.drain()
        self._tail, self._deliver = b"", deliver

    def end(self) -> None:
        """Deliver all that has been printed, and nothing later."""
        if self._deliver is not None:
            self._reader.drain()
            self._flush()
            self._deliver = None

    def tail(self) -> str:
        self._reader.drain()
        return self._tail.decode(errors="replace").replace("\0", "")

    def close(self) -> None:
        self._reader.drain()
        self.end()
        self._reader.close()

    def _receive(self, data: bytes) -> None:
        self._tail = (self._tail + data[-_TAIL_BYTES:])[-_TAIL_BYTES:]
        self._reader.rest(0.002 if len(data) > _FLOOD_BYTES else 0.01)
        if self._deliver is not None and data:
            self._skipped += max(len(self._waiting) + len(data) - MAX_LOG_BYTES, 0)
            self._waiting = (self._waiting + data)[-MAX_LOG_BYTES:]
            self._alarm.ring_in(_INTERVAL)

    def _flush(self) -> None:
        self._alarm.cancel()
        if self._waiting and self._deliver is not None:
            printed, self._waiting, self._skipped = Printed(self._waiting, self._skipped), b"", 0
            self._deliver(printed)
