"""Runs the gateway: HTTP on its port, beside the health and metrics ports of every service."""

import asyncio
import contextlib
import logging
import socket
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace

import uvicorn

from anysched.errors import AnyschedError
from anysched.internal.endpoints import Listen, is_loopback, join_address
from anysched_common.runtime.access import Tokens
from anysched_common.runtime.serving import serve
from anysched_gateway.app import build_app
from anysched_gateway.origins import Origins
from anysched_gateway.upstream import connect

log = logging.getLogger(__name__)

_GRACE_SECONDS = 1


@dataclass(frozen=True, kw_only=True)
class Settings:
    listen: Listen
    address: str
    """The scheduler's; several with commas."""
    retry_for: float = 10.0
    allowed_hosts: Collection[str] = ()


class _Server(uvicorn.Server):
    @contextlib.contextmanager
    def capture_signals(self) -> Iterator[None]:
        """Signals are left to the caller of `run`."""
        yield


async def run(settings: Settings, stop: asyncio.Event) -> None:
    listen = settings.listen
    async with contextlib.AsyncExitStack() as stack:
        connection = connect(settings.address, listen.credentials, settings.retry_for)
        stack.push_async_callback(connection.close)
        config = uvicorn.Config(
            build_app(connection, Tokens(listen.tokens_file), _origins(settings)),
            ssl_certfile=listen.credentials.tls_cert,
            ssl_keyfile=listen.credentials.tls_key,
            ssl_ca_certs=listen.credentials.tls_ca,
            ssl_cert_reqs=2 * listen.require_client_cert,
            lifespan="off",
            ws="none",
            log_config=None,
            access_log=False,
            proxy_headers=False,
            server_header=False,
            timeout_graceful_shutdown=_GRACE_SECONDS,
        )
        config.load()
        listener = stack.enter_context(_bind(listen.host, listen.port))
        await stack.enter_async_context(serve(replace(listen, port=0), ()))
        server = _Server(config)
        serving = asyncio.create_task(server.serve([listener]))
        serving.add_done_callback(lambda _: stop.set())
        log.info("listening", extra={"address": join_address(*listener.getsockname()[:2])})
        await stop.wait()
        # To uvicorn it is an error that waits and streams outlast the grace.
        logging.getLogger("uvicorn.error").setLevel(logging.CRITICAL)
        server.should_exit = True
        await serving
        if cancelled := server.server_state.tasks:
            await asyncio.wait(cancelled, timeout=_GRACE_SECONDS)


def _origins(settings: Settings) -> Origins | None:
    listen = settings.listen
    if listen.tokens_file is not None:
        # A browser never adds a bearer token by itself, so another site's page has none.
        return None
    names = {name.strip("[]").lower() for name in settings.allowed_hosts}
    return Origins(names if names or is_loopback(listen.host) else None)


def _bind(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host.strip("[]"), port), family=family)
    except OSError as error:
        cause = (error.strerror or str(error)).partition(" (while")[0]
        raise AnyschedError(f"cannot listen on {join_address(host, port)}: {cause}") from None
