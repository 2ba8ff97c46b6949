"""Pipes on the event loop that never block it, and never let one process keep it busy."""

import asyncio
import os
from collections import deque
from collections.abc import Callable, Iterable
from typing import IO

_CHUNK = 64 * 1024
_DRAINED_CHUNKS = 32


class Reader:
    """Passes on each chunk, and an empty one at the end."""

    def __init__(self, pipe: IO[bytes], receive: Callable[[bytes], None]) -> None:
        self._pipe, self._receive = pipe, receive
        self._loop = asyncio.get_running_loop()
        os.set_blocking(pipe.fileno(), False)
        self._listening = False
        self._listen()

    def rest(self, seconds: float) -> None:
        # uvloop's remove_reader, unlike asyncio's, does not say whether there was one.
        if self._listening and not self._pipe.closed:
            self._listening = False
            self._loop.remove_reader(self._pipe.fileno())
            self._loop.call_later(seconds, self._listen)

    def drain(self) -> None:
        """Pass on what has been written so far."""
        for _ in range(_DRAINED_CHUNKS):
            if self._pipe.closed or not self._read():
                return

    def close(self) -> None:
        if not self._pipe.closed:
            self._loop.remove_reader(self._pipe.fileno())
            self._pipe.close()

    def _listen(self) -> None:
        self._listening = True
        if not self._pipe.closed:
            self._loop.add_reader(self._pipe.fileno(), self._read)

    def _read(self) -> bool:
        try:
            data = os.read(self._pipe.fileno(), _CHUNK)
        except BlockingIOError:
            return False
        if not data:
            self.close()
        self._receive(data)
        return bool(data)


class Writer:
    def __init__(self, pipe: IO[bytes]) -> None:
        self._pipe = pipe
        self._loop = asyncio.get_running_loop()
        self._pieces: deque[memoryview] = deque()
        self._waiting = False
        os.set_blocking(pipe.fileno(), False)

    def write(self, pieces: Iterable[bytes]) -> None:
        if not self._pipe.closed:
            self._pieces.extend(memoryview(piece) for piece in pieces if piece)
            self._flush()

    def close(self) -> None:
        if not self._pipe.closed:
            self._pieces.clear()
            self._loop.remove_writer(self._pipe.fileno())
            self._pipe.close()

    def _flush(self) -> None:
        try:
            written = os.writev(self._pipe.fileno(), self._pieces)
        except BlockingIOError:
            written = 0
        except OSError:
            self.close()  # The process's exit is reported by other means.
            return
        while self._pieces and written >= len(self._pieces[0]):
            written -= len(self._pieces.popleft())
        if self._pieces:
            self._pieces[0] = self._pieces[0][written:]
            if not self._waiting:
                self._loop.add_writer(self._pipe.fileno(), self._flush)
        elif self._waiting:
            self._loop.remove_writer(self._pipe.fileno())
        self._waiting = bool(self._pieces)
