"""Dialling a service that may be at any of several addresses."""

import asyncio
import functools
import json
import random
from collections.abc import Callable
from pathlib import Path
from typing import Generic, TypeVar

import grpc

from anysched.errors import AnyschedError
from anysched.internal.endpoints import Credentials, is_loopback, own_token
from anysched.internal.limits import MAX_MESSAGE_BYTES, MIB
from anysched.internal.rotation import Rotating, read_each, rotating_tls

Stub = TypeVar("Stub")

COMMON_OPTIONS: list[tuple[str, int | str]] = [
    ("grpc.max_receive_message_length", MAX_MESSAGE_BYTES),
    ("grpc.max_send_message_length", MAX_MESSAGE_BYTES),
    ("grpc.http2.max_pings_without_data", 0),
    # The probe pings in the middle of a transfer, and widens the windows without any bound.
    ("grpc.http2.bdp_probe", 0),
]
_PINGS = ("grpc.keepalive_time_ms", "grpc.keepalive_timeout_ms", "grpc.http2.ping_timeout_ms")
BRISK = list(zip(_PINGS, (2000, 3000, 3000), strict=True))
"""A frozen peer is noticed within five seconds, about when a standby takes over from it."""
PATIENT = list(zip(_PINGS, (10_000, 60_000, 60_000), strict=True))
"""For an end that may send much over a slow link, since its pings queue behind what it has sent."""
UPLOAD_BYTES = 128 * 1024
"""A larger request needs a patient channel. This much takes a second at 1 Mbit/s."""
_SHUFFLE = {"loadBalancingConfig": [{"pick_first": {"shuffleAddressList": True}}]}
_CLIENT_OPTIONS = [
    *COMMON_OPTIONS,
    ("grpc.http2.lookahead_bytes", 4 * MIB),
    ("grpc.initial_reconnect_backoff_ms", 100),
    ("grpc.max_reconnect_backoff_ms", 1000),
    # Despite its name, this is how long one attempt to connect may take.
    ("grpc.min_reconnect_backoff_ms", 2000),
    # With these two, a new channel is a new connection to any of the name's addresses.
    ("grpc.use_local_subchannel_pool", 1),
    ("grpc.service_config", json.dumps(_SHUFFLE)),
]


def split_addresses(addresses: str) -> list[str]:
    found = [address.strip() for address in addresses.split(",") if address.strip()]
    for address in found or [""]:
        host, _, port = address.rpartition(":")
        if not host or "/" in host or not port.isdecimal() or not 0 < int(port) < 65536:
            raise AnyschedError(f"{address!r} is not an address; write it as HOST:PORT")
    return found


def call_metadata(credentials: Credentials) -> tuple[tuple[str, str], ...]:
    """Ask for each call: the token's file may have changed."""
    token = credentials.token
    if credentials.token_file is not None:
        token = _rotating_token(credentials.token_file, token).get()
    return (("authorization", f"Bearer {token}"),) if token else ()


def backoff_seconds(failures: int) -> float:
    """Capped far below any lease, and spread so that a fleet does not dial in step."""
    return min(0.02 * 2.0 ** min(failures, 8), 0.5) * random.uniform(0.5, 1.0)


def open_channel(address: str, credentials: Credentials, patient: bool = False) -> grpc.Channel:
    tls = _tls(credentials)
    if tls is None:
        return grpc.insecure_channel(address, _options(address, patient))
    return grpc.secure_channel(address, tls, _options(address, patient))


def open_async_channel(
    address: str, credentials: Credentials, patient: bool = False
) -> grpc.aio.Channel:
    tls = _tls(credentials)
    if tls is None:
        return grpc.aio.insecure_channel(address, _options(address, patient))
    return grpc.aio.secure_channel(address, tls, _options(address, patient))


class Dialer(Generic[Stub]):
    """An asyncio stub for one of a comma-separated list of addresses. Pass `metadata` to calls."""

    def __init__(
        self, addresses: str, credentials: Credentials, stub: Callable[[grpc.aio.Channel], Stub]
    ) -> None:
        self._addresses = split_addresses(addresses)
        self._credentials = credentials
        self._make_stub = stub
        self._dial()

    @property
    def metadata(self) -> tuple[tuple[str, str], ...]:
        return call_metadata(self._credentials)

    @property
    def address(self) -> str:
        return self._addresses[0]

    async def redial(self, failed: Stub) -> None:
        """Move on to the next address, unless another caller has already left this stub.

        Other calls on the old channel are cancelled, which they see as CancelledError. So a caller
        that shares a dialer must not redial while others are under way.
        """
        if failed is self.stub:
            old = self._channel
            self._addresses.append(self._addresses.pop(0))
            self._dial()
            await asyncio.shield(old.close(None))

    async def close(self) -> None:
        await self._channel.close(None)

    def _dial(self) -> None:
        self._channel = open_async_channel(self.address, self._credentials)
        self.stub = self._make_stub(self._channel)


def _options(address: str, patient: bool) -> list[tuple[str, int | str]]:
    # A proxy named in the environment cannot reach this machine's loopback.
    proxied = not is_loopback(address.rpartition(":")[0])
    return [
        *_CLIENT_OPTIONS,
        *(PATIENT if patient else BRISK),
        ("grpc.enable_http_proxy", int(proxied)),
    ]


def _tls(credentials: Credentials) -> grpc.ChannelCredentials | None:
    if credentials.tls_ca is None and credentials.tls_cert is None:
        return None
    paths = (credentials.tls_ca, credentials.tls_key, credentials.tls_cert)
    try:
        files = _rotating_tls(*paths).get()
    except AnyschedError:
        # With no good files to keep to, gRPC judges these when it dials.
        return grpc.ssl_channel_credentials(*read_each(*paths))
    return grpc.ssl_channel_credentials(files.ca, files.key, files.cert)


_rotating_tls = functools.lru_cache(rotating_tls)


@functools.lru_cache
def _rotating_token(file: Path, first: str | None) -> Rotating[str | None]:
    def load() -> str | None:
        token = Credentials(token=own_token(file)).token
        if first and not token:
            raise AnyschedError(f"{file} is empty")
        return token

    return Rotating(load, file).starting_from(first)
