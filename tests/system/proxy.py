"""A loopback TCP relay whose connections can be dropped, be slow or stall."""

import contextlib
import math
import socket
import threading
import time


class Proxy:
    def __init__(self, target_port, bits_per_second=None):
        self._rate = bits_per_second
        self._target = ("127.0.0.1", target_port)
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._sockets = set()
        self.address = f"127.0.0.1:{self._listener.getsockname()[1]}"
        self.refusing = False
        self.stall_after = math.inf
        """Bytes, in one direction of one connection."""
        self.stalled, self._closed = threading.Event(), threading.Event()
        threading.Thread(target=self._accept, daemon=True).start()

    def drop(self):
        for each in list(self._sockets):
            with contextlib.suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()
        self.drop()
        self._closed.set()

    def _accept(self):
        with contextlib.suppress(OSError):
            while True:
                near, _ = self._listener.accept()
                threading.Thread(target=self._relay, args=[near], daemon=True).start()

    def _relay(self, near):
        with near, contextlib.suppress(OSError):
            if self.refusing:
                return
            with socket.create_connection(self._target) as far:
                self._sockets |= {near, far}
                back = threading.Thread(target=self._copy, args=[far, near], daemon=True)
                back.start()
                self._copy(near, far)
                back.join()
                self._sockets -= {near, far}

    def _copy(self, source, sink):
        passed = 0
        with contextlib.suppress(OSError):
            sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while data := source.recv(1 << 13 if self._rate else 1 << 16):
                sink.sendall(data)
                if self._rate:
                    time.sleep(8 * len(data) / self._rate)
                if (passed := passed + len(data)) > self.stall_after:
                    self.stalled.set()
                    self._closed.wait()
        for each in (source, sink):
            with contextlib.suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)
