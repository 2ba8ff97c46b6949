"""What every service does: listen, answer health and reflection, export metrics, and drain."""

import asyncio
import contextlib
import logging
import signal
from collections.abc import AsyncIterator, Callable, Coroutine, Sequence
from dataclasses import dataclass
from typing import Any

import grpc
from google.protobuf.descriptor import ServiceDescriptor
from grpc_health.v1 import health_pb2
from grpc_reflection.v1alpha import reflection, reflection_pb2

from anysched.errors import AnyschedError
from anysched.internal.channels import COMMON_OPTIONS, PATIENT
from anysched.internal.endpoints import Listen, join_address
from anysched_common.runtime.accepting import make_server
from anysched_common.runtime.access import Tokens
from anysched_common.runtime.handlers import open_handler, service_handler
from anysched_common.runtime.health import Health
from anysched_common.runtime.in_flight import InFlight
from anysched_common.runtime.loop import Loop
from anysched_common.runtime.metrics_server import export_metrics
from anysched_common.runtime.tls import grpc_credentials

log = logging.getLogger(__name__)

_HEALTH = health_pb2.DESCRIPTOR.services_by_name["Health"]
_REFLECTION = reflection_pb2.DESCRIPTOR.services_by_name["ServerReflection"]
_GRACE_SECONDS = 0.5
_OPTIONS = [
    *COMMON_OPTIONS,
    # A client may be slow. A supervisor that has died is noticed by its lease.
    *PATIENT,
    # What a call may send before its token has been checked.
    ("grpc.http2.lookahead_bytes", 64 * 1024),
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
    tokens, health, in_flight = Tokens(listen.tokens_file), Health(), InFlight()
    names = [service.descriptor.full_name for service in services]
    async with contextlib.AsyncExitStack() as stack:
        server = _server(health, in_flight)
        for name, service in zip(names, services, strict=True):
            handler = service_handler(
                service.descriptor, service.servicer, tokens, service.internal_only, in_flight
            )
            server.add_generic_rpc_handlers([handler])
            health.set(name, service.serving)
        mirror = reflection.aio.ReflectionServicer(
            [*names, _HEALTH.full_name, _REFLECTION.full_name]
        )
        server.add_generic_rpc_handlers([open_handler(_REFLECTION, mirror, in_flight)])
        port = await _start(stack, server, listen.host, listen.port, grpc_credentials(listen))
        metrics_port = await stack.enter_async_context(side_ports(listen, health))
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


@contextlib.asynccontextmanager
async def side_ports(listen: Listen, health: Health) -> AsyncIterator[int]:
    """Serves the metrics, and the port that is only for health checks. Gives the metrics' port."""
    async with contextlib.AsyncExitStack() as stack:
        if listen.health_port is not None:
            await _start(stack, _server(health, InFlight()), listen.host, listen.health_port, None)
        yield await stack.enter_async_context(export_metrics(listen))


def run_until_signal(main: Callable[[asyncio.Event], Coroutine[Any, Any, None]]) -> None:
    """Run a service. SIGTERM or SIGINT sets the event, and `main` returns once it has drained."""

    async def run() -> None:
        stop = asyncio.Event()
        for number in (signal.SIGTERM, signal.SIGINT):
            asyncio.get_running_loop().add_signal_handler(number, stop.set)
        await main(stop)

    with asyncio.Runner(loop_factory=Loop) as runner:
        runner.run(run())


def _server(health: Health, in_flight: InFlight) -> grpc.aio.Server:
    return make_server([open_handler(_HEALTH, health, in_flight)], _OPTIONS)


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
