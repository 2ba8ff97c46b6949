"""What every service does: listen, answer health and reflection, export metrics, and drain."""

import asyncio
import contextlib
import logging
import signal
import ssl
from collections.abc import AsyncIterator, Callable, Coroutine, Sequence
from dataclasses import dataclass
from typing import Any

import grpc
import prometheus_client
import uvloop
from google.protobuf.descriptor import ServiceDescriptor
from grpc_health.v1 import health_pb2_grpc
from grpc_reflection.v1alpha import reflection

from anysched.errors import AnyschedError
from anysched.internal.channels import COMMON_OPTIONS
from anysched.internal.endpoints import Listen, is_loopback, join_address, read_secret
from anysched_common.runtime.access import Tokens
from anysched_common.runtime.handlers import service_handler
from anysched_common.runtime.health import Health

log = logging.getLogger(__name__)

_GRACE_SECONDS = 0.5
_OPTIONS = [
    *COMMON_OPTIONS,
    # With SO_REUSEPORT, two servers would share a port without a word.
    ("grpc.so_reuseport", 0),
    # Clients in other languages ping as they please; none is dropped for "too_many_pings".
    ("grpc.keepalive_permit_without_calls", 1),
    ("grpc.http2.max_ping_strikes", 0),
    # A burst of calls waits for the event loop; by default, those past 1,000 are cancelled.
    ("grpc.server.max_pending_requests", 50_000),
    ("grpc.server.max_pending_requests_hard_limit", 100_000),
]


@dataclass(frozen=True)
class Service:
    descriptor: ServiceDescriptor
    servicer: object
    """Has a method for each RPC, as anysched_common.runtime.handlers describes."""
    internal_only: bool = True
    serving: bool = True
    """What health checks of the service's name are told at first."""


@dataclass(frozen=True)
class Server:
    port: int
    metrics_port: int
    health: Health


@contextlib.asynccontextmanager
async def serve(listen: Listen, services: Sequence[Service]) -> AsyncIterator[Server]:
    tokens, health = Tokens(listen.tokens_file), Health()
    names = [service.descriptor.full_name for service in services]
    async with contextlib.AsyncExitStack() as stack:
        server = _server(health)
        for name, service in zip(names, services, strict=True):
            handler = service_handler(
                service.descriptor, service.servicer, tokens, service.internal_only
            )
            server.add_generic_rpc_handlers([handler])
            health.set(name, service.serving)
        reflection.enable_server_reflection(
            [*names, "grpc.health.v1.Health", reflection.SERVICE_NAME], server
        )
        port = await _start(stack, server, listen.host, listen.port, _tls(listen))
        if listen.health_port is not None:
            await _start(stack, _server(health), listen.host, listen.health_port, None)
        metrics_port = _export_metrics(stack, listen)
        log.info(
            "listening",
            extra={
                "address": join_address(listen.host, port),
                "metrics": join_address(listen.metrics_host, metrics_port),
            },
        )
        try:
            yield Server(port, metrics_port, health)
        finally:
            for name in names:
                health.set(name, False)


def run_until_signal(main: Callable[[asyncio.Event], Coroutine[Any, Any, None]]) -> None:
    """Run a service. SIGTERM or SIGINT sets the event, and `main` returns once it has drained."""

    async def run() -> None:
        stop = asyncio.Event()
        for number in (signal.SIGTERM, signal.SIGINT):
            asyncio.get_running_loop().add_signal_handler(number, stop.set)
        await main(stop)

    uvloop.run(run())


def _server(health: Health) -> grpc.aio.Server:
    server = grpc.aio.server(options=_OPTIONS)
    health_pb2_grpc.add_HealthServicer_to_server(health, server)
    return server


async def _start(
    stack: contextlib.AsyncExitStack,
    server: grpc.aio.Server,
    host: str,
    port: int,
    tls: grpc.ServerCredentials | None,
) -> int:
    address = join_address(host, port)
    try:
        bound = server.add_secure_port(address, tls) if tls else server.add_insecure_port(address)
    except RuntimeError:
        raise AnyschedError(f"cannot listen on {address}; is the port in use?") from None
    await server.start()
    stack.push_async_callback(server.stop, _GRACE_SECONDS)
    return bound


def _tls(listen: Listen) -> grpc.ServerCredentials | None:
    identity = listen.credentials
    if identity.tls_cert is None or identity.tls_key is None:
        return None
    pair = (read_secret(identity.tls_key), read_secret(identity.tls_cert))
    try:
        # gRPC would report a bad pair as a port that cannot be bound.
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.load_cert_chain(identity.tls_cert, identity.tls_key, password="")
    except ssl.SSLError:
        raise AnyschedError(
            f"{identity.tls_cert} and {identity.tls_key} are not a PEM certificate and its key"
        ) from None
    authority = identity.tls_ca if listen.require_client_cert else None
    return grpc.ssl_server_credentials(
        [pair], read_secret(authority) if authority else None, listen.require_client_cert
    )


def _export_metrics(stack: contextlib.AsyncExitStack, listen: Listen) -> int:
    identity = listen.credentials
    tls: dict[str, Any] = {}
    if identity.tls_cert is not None and not is_loopback(listen.metrics_host):
        tls = {"certfile": str(identity.tls_cert), "keyfile": str(identity.tls_key)}
        if listen.require_client_cert:
            tls |= {"client_cafile": str(identity.tls_ca), "client_auth_required": True}
    prometheus_client.disable_created_metrics()  # type: ignore[no-untyped-call]
    try:
        server, _ = prometheus_client.start_http_server(
            listen.metrics_port, listen.metrics_host, **tls
        )
    except OSError as error:
        address = join_address(listen.metrics_host, listen.metrics_port)
        raise AnyschedError(f"cannot serve metrics on {address}: {error.strerror}") from None
    stack.callback(server.server_close)
    stack.push_async_callback(asyncio.to_thread, server.shutdown)
    return server.server_port
