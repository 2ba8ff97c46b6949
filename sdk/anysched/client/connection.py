"""Calls that find the leading scheduler, and outlast its restart."""

import contextlib
import math
import threading
import time
from collections.abc import AsyncGenerator, Callable
from dataclasses import dataclass
from typing import Any

import grpc

from anysched.client.failures import Outage, read_failure
from anysched.client.transports import Transport, responses
from anysched.errors import AnyschedError, Refused, TimedOut, Unreachable
from anysched.internal.channels import backoff_seconds, split_addresses
from anysched.internal.endpoints import Credentials

_FIRST_CONTACT_SECONDS = 2.0
_CALL_SECONDS = 300.0
"""Only for a scheduler that hangs yet answers pings."""
_TRANSFER_SECONDS = dict.fromkeys(("SubmitTask", "BatchSubmitTasks", "GetTask"), 3600.0)
"""For calls that may carry 64 MiB over a slow line."""
_SETTLED_SECONDS = 1.0
"""A stream that stays open this long was being served, even if it had nothing to say."""
_SHORTEST_WAIT_SECONDS = 0.1
"""Lets even a timeout of 0 fetch what is already there."""


@dataclass(eq=False)
class _Link:
    """A channel. Once it has been replaced, the last call to leave it closes it."""

    address: str
    transport: Transport
    calls: int = 0


@dataclass
class _Retries:
    """One call's failures since it was last served."""

    since: float
    count: int = 0


class Connection:
    """Any number of threads, or of asyncio tasks, may share it."""

    def __init__(
        self, addresses: str, credentials: Credentials, retry_for: float, kind: type[Transport]
    ) -> None:
        self._addresses = split_addresses(addresses)
        self._credentials = credentials
        self._retry_for = retry_for
        self._kind = kind
        # The garbage collector may close an abandoned stream while the lock is held.
        self._lock = threading.RLock()
        self._current: _Link | None = None
        self._open: set[_Link] = set()
        self._turn = 0
        self._reached = False
        self._closed = False

    async def call(self, method: str, request: object) -> Any:
        retries = _Retries(time.monotonic())
        timeout = _TRANSFER_SECONDS.get(method, _CALL_SECONDS)
        while True:
            link = self._enter()
            try:
                response = await link.transport.call(method, request, timeout)
                self._reached = True
                return response
            except grpc.RpcError as error:
                outage = self._outage(error, link)
            finally:
                await self._leave(link)
            if outage.connected and not retries.count:
                retries.since = time.monotonic()  # A long upload was no part of the outage.
            await self._back_off(outage, retries)

    async def stream(
        self,
        method: str,
        request: Callable[[], object | None],
        deadline: float = math.inf,
        *,
        once: bool = False,
    ) -> AsyncGenerator[Any, None]:
        """Call again and again, until `request` has nothing more to ask for.

        With `once`, also until a call has come to its end without an error.
        """
        retries = _Retries(time.monotonic())
        message = request()
        while message is not None:
            link, began = self._enter(), time.monotonic()
            left = max(deadline - began, _SHORTEST_WAIT_SECONDS) if deadline < math.inf else None
            outage = Outage(True, "it ended the stream early")
            try:
                async with contextlib.aclosing(
                    responses(link.transport, method, message, left)
                ) as each:
                    async for response in each:
                        self._reached = True
                        yield response
                        retries = _Retries(time.monotonic())
                if once:
                    return
            except grpc.RpcError as error:
                if error.code() is grpc.StatusCode.DEADLINE_EXCEEDED:
                    deadline = began
                else:
                    outage = self._outage(error, link)
            finally:
                await self._leave(link)
            if (message := request()) is not None:
                now = time.monotonic()
                if now >= deadline:
                    raise TimedOut("the timeout passed; the work carries on")
                if outage.connected and now - began >= _SETTLED_SECONDS:
                    retries = _Retries(now)
                await self._back_off(outage, retries, deadline - now)

    async def close(self) -> None:
        with self._lock:
            self._closed = True
            links, self._open, self._current = self._open, set(), None
        for link in links:
            await link.transport.close()

    def _enter(self) -> _Link:
        with self._lock:
            if self._closed:
                raise AnyschedError("the client is closed")
            if self._current is None:
                address = self._addresses[self._turn % len(self._addresses)]
                self._current = _Link(address, self._kind(address, self._credentials))
                self._open.add(self._current)
            self._current.calls += 1
            return self._current

    async def _leave(self, link: _Link) -> None:
        with self._lock:
            link.calls -= 1
            if link.calls or link is self._current or link not in self._open:
                return
            self._open.remove(link)
        await link.transport.close()

    def _outage(self, error: grpc.RpcError, link: _Link) -> Outage:
        """Raise a refusal; otherwise have the next call dial the next address afresh."""
        failure = read_failure(error, link.address)
        if isinstance(failure, Refused):
            self._reached = True
            raise failure from None
        with self._lock:
            self._reached |= failure.connected
            if link is self._current and not failure.busy:
                self._current = None
                self._turn += 1
        return failure

    async def _back_off(self, outage: Outage, retries: _Retries, most: float = math.inf) -> None:
        retries.count += 1
        rounds, within_round = divmod(retries.count, len(self._addresses))
        patience = (
            self._retry_for if self._reached else min(self._retry_for, _FIRST_CONTACT_SECONDS)
        )
        left = retries.since + patience - time.monotonic()
        if rounds and left <= 0:
            where = ",".join(self._addresses)
            raise Unreachable(f"cannot reach the scheduler at {where}: {outage.cause}")
        if outage.busy or not within_round:
            await self._kind.sleep(min(backoff_seconds(rounds), left, most))
