"""Reads a solver's requests: on the main thread while it is idle, and on another while it works.

Handing each request from one thread to the other would make a busy machine find a core for both.
"""

import contextlib
import io
import os
import selectors
import sys
import threading
import traceback
from collections.abc import Callable, Iterator
from typing import Any

from anysched.solver.protocol import read_message


class Incoming:
    """The process exits at the stream's end, even while it solves: its supervisor has gone."""

    def __init__(
        self, stream: io.BufferedReader, receive: Callable[[dict[str, Any]], None]
    ) -> None:
        self._stream, self._descriptor, self._receive = stream, stream.fileno(), receive
        # With epoll and kqueue, a thread that is waiting need not wake for a change of interest.
        self._selector = selectors.DefaultSelector()
        self._turn = threading.Lock()
        threading.Thread(target=self._watch, daemon=True).start()

    def read(self) -> None:
        """Wait for one request."""
        self._receive(self._next())

    @contextlib.contextmanager
    def watched(self) -> Iterator[None]:
        with self._turn:
            for request in self._buffered():
                self._receive(request)
            self._selector.register(self._descriptor, selectors.EVENT_READ)
        try:
            yield
        finally:
            with self._turn:
                self._selector.unregister(self._descriptor)

    def _watch(self) -> None:
        try:
            while True:
                self._pass_on()
        finally:
            traceback.print_exc()
            os._exit(1)

    def _pass_on(self) -> None:
        self._selector.select()
        with self._turn:
            # The main thread may have read it meanwhile.
            if self._selector.select(0):
                # All reading first, or a run that stops would wait for this turn to end.
                for request in [self._next(), *self._buffered()]:
                    self._receive(request)

    def _next(self) -> dict[str, Any]:
        if (request := read_message(self._stream)) is None:
            os._exit(0)
        return request

    def _buffered(self) -> Iterator[dict[str, Any]]:
        """A stop can come in one chunk with its run, where no selector sees it."""
        while self._has_buffered():
            yield self._next()

    def _has_buffered(self) -> bool:
        waiting = b""
        if sys.platform != "win32":
            os.set_blocking(self._descriptor, False)
            waiting = self._stream.peek(1)
            os.set_blocking(self._descriptor, True)
        return bool(waiting)


class Relayed(Incoming):
    """Reads on the other thread alone, since Windows cannot poll a pipe."""

    def __init__(
        self, stream: io.BufferedReader, receive: Callable[[dict[str, Any]], None]
    ) -> None:
        self._arrived = threading.Semaphore(0)
        super().__init__(stream, receive)

    def read(self) -> None:
        self._arrived.acquire()

    @contextlib.contextmanager
    def watched(self) -> Iterator[None]:
        yield

    def _pass_on(self) -> None:
        self._receive(self._next())
        self._arrived.release()


def open_incoming(stream: io.BufferedReader, receive: Callable[[dict[str, Any]], None]) -> Incoming:
    return (Relayed if sys.platform == "win32" else Incoming)(stream, receive)
