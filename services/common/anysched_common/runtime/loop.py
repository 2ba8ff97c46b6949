"""The services' event loop: uvloop's, but it lets gRPC finish any number of operations in a turn.

gRPC's polling thread writes a byte to a socket for each operation that ends, and its callback takes
one byte in each turn of the loop. On a busy loop that socket fills, the thread blocks, and every
read and every new call then waits for hundreds of turns.
"""

import contextlib
import socket
from collections.abc import Callable
from typing import Any, TypeVarTuple

import uvloop

Ts = TypeVarTuple("Ts")

_MOST_BYTES = 4096


class Loop(uvloop.Loop):
    def add_reader(self, fd: Any, callback: Callable[[*Ts], object], *args: *Ts) -> None:
        owner = getattr(getattr(callback, "func", callback), "__self__", None)
        if type(owner).__name__ == "PollerCompletionQueue" and isinstance(fd, socket.socket):
            super().add_reader(fd, _wake_once, fd, callback, *args)
        else:
            super().add_reader(fd, callback, *args)


def _wake_once(wakeups: socket.socket, callback: Callable[..., object], *args: object) -> None:
    """The callback sees to all that has ended, but must find a byte."""
    with contextlib.suppress(BlockingIOError):
        if surplus := len(wakeups.recv(_MOST_BYTES, socket.MSG_PEEK)[1:]):
            wakeups.recv(surplus)
    callback(*args)
