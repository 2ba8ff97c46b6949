"""How many bytes each of gRPC's connections has received, which only the kernel will tell."""

import contextlib
import os
import socket
import struct
from collections.abc import Iterator
from urllib.parse import unquote

_TCP_INFO = struct.Struct("128xQ")
"""Linux's `struct tcp_info`, as far as `tcpi_bytes_received`."""


class Sockets:
    """This process's connections, by the peer's name in gRPC."""

    def __init__(self) -> None:
        self._descriptors: dict[str, int] = {}

    def received(self, peers: set[str]) -> dict[str, int]:
        """Leaves out those that have closed, and all of them on another system than Linux."""
        counts = self._count(peers)
        if len(counts) < len(peers):
            with contextlib.suppress(OSError):
                self._find()
            counts = self._count(peers)
        return counts

    def _count(self, peers: set[str]) -> dict[str, int]:
        counts = {}
        for peer in peers:
            name = unquote(peer).partition(":")[2]
            with contextlib.suppress(KeyError, OSError), _borrowed(self._descriptors[name]) as each:
                # The descriptor may have gone to another connection since.
                if self._name(each) == name:
                    info = each.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, _TCP_INFO.size)
                    counts[peer] = _TCP_INFO.unpack(info.ljust(_TCP_INFO.size, b"\0"))[0]
        return counts

    def _find(self) -> None:
        self._descriptors = {}
        for descriptor in map(int, os.listdir("/proc/self/fd")):
            with contextlib.suppress(OSError), _borrowed(descriptor) as connection:
                self._descriptors[self._name(connection)] = descriptor

    def _name(self, connection: socket.socket) -> str:
        if connection.family not in (socket.AF_INET, socket.AF_INET6):
            return ""
        host, port = connection.getpeername()[:2]
        host = host.removeprefix("::ffff:")
        return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


@contextlib.contextmanager
def _borrowed(descriptor: int) -> Iterator[socket.socket]:
    # Not a duplicate: closing one would drop the process's locks, were the file SQLite's.
    connection = socket.socket(fileno=descriptor)
    try:
        yield connection
    finally:
        connection.detach()
