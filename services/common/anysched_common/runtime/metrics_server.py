"""Prometheus's endpoint. The library's own server shakes hands in the thread that accepts."""

import asyncio
import contextlib
import socket
import socketserver
import ssl
import threading
from collections.abc import AsyncIterator
from typing import Any

import prometheus_client

from anysched.errors import AnyschedError
from anysched.internal.endpoints import Listen, is_loopback, join_address
from anysched_common.runtime.tls import server_context

_SILENCE_SECONDS = 10.0


@contextlib.asynccontextmanager
async def export_metrics(listen: Listen) -> AsyncIterator[int]:
    """Gives the port."""
    prometheus_client.disable_created_metrics()  # type: ignore[no-untyped-call]
    tls = None if is_loopback(listen.metrics_host) else server_context(listen)
    try:
        server = _Server(listen.metrics_host, listen.metrics_port, tls)
    except OSError as error:
        address = join_address(listen.metrics_host, listen.metrics_port)
        raise AnyschedError(f"cannot serve metrics on {address}: {error.strerror}") from None
    with server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield server.server_address[1]
        finally:
            await asyncio.to_thread(server.shutdown)


class _Server(socketserver.ThreadingTCPServer):
    allow_reuse_address = daemon_threads = True
    request_queue_size = 128

    def __init__(self, host: str, port: int, tls: ssl.SSLContext | None) -> None:
        self._tls = tls
        found: Any = socket.getaddrinfo(host.strip("[]"), port, type=socket.SOCK_STREAM)[0]
        self.address_family = found[0]
        super().__init__(found[4], prometheus_client.MetricsHandler)

    def finish_request(self, request: Any, client_address: Any) -> None:
        """Runs in the connection's own thread."""
        request.settimeout(_SILENCE_SECONDS)
        # A peer that is silent, leaves or is not trusted is no fault of this service.
        with (
            contextlib.suppress(OSError),
            self._tls.wrap_socket(request, server_side=True)
            if self._tls
            else request as connection,
        ):
            super().finish_request(connection, client_address)
