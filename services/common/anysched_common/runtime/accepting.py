"""A gRPC server that admits waiting calls together.

grpc.aio asks its core for one call at a time, and takes several turns over each. A busy service
then falls seconds behind, with its calls queued where nothing can see them. There is no option for
this, so private methods are overridden. A gRPC that lacks them is left to its own pace.
"""

import asyncio
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextvars import Context
from typing import Any, Self

import grpc
from grpc._cython import cygrpc

_MOST_AHEAD = 32
_LONG_TURN_SECONDS = 0.1
"""Then the service cannot keep up, and the work that it has admitted comes first."""
_OVERRIDDEN = ("_request_call", "_server_main_loop")


def make_server(
    handlers: Sequence[grpc.GenericRpcHandler], options: Sequence[tuple[str, Any]]
) -> grpc.aio.Server:
    own = cygrpc.AioServer
    if all(hasattr(own, name) for name in _OVERRIDDEN):
        cygrpc.AioServer = _Server
    try:
        return grpc.aio.server(handlers=handlers, options=options)
    finally:
        cygrpc.AioServer = own


class _Request(asyncio.Task[Any]):
    """For one call. If that has come, `asyncio.wait` returns without a turn of the loop."""

    def add_done_callback(
        self, fn: Callable[[Self], object], /, *, context: Context | None = None
    ) -> None:
        if self.done():
            fn(self)
        else:
            super().add_done_callback(fn, context=context)


class _Server(cygrpc.AioServer):  # type: ignore[misc]
    def __init__(self, *args: object, **kwargs: object) -> None:
        super().__init__(*args, **kwargs)
        self._requests: deque[_Request] = deque()
        self._ahead = _MOST_AHEAD

    def _make_request_call_future(self, *_: object) -> _Request:
        """Some releases ask here, and others below."""
        while len(self._requests) < self._ahead:
            self._requests.append(_Request(self._ask(time.monotonic())))
        return self._requests.popleft()

    async def _ask(self, a_turn_ago: float) -> object:
        keeps_up = time.monotonic() - a_turn_ago < _LONG_TURN_SECONDS
        self._ahead = min(self._ahead + 1, _MOST_AHEAD) if keeps_up else max(self._ahead - 1, 1)
        return await super()._request_call()

    async def _request_call(self) -> object:
        return await self._make_request_call_future()

    async def _server_main_loop(self, *args: object) -> None:
        try:
            await super()._server_main_loop(*args)
        finally:
            # A call that is kept would hold the shutdown up. The open requests fail by themselves.
            while self._requests:
                self._requests.pop().add_done_callback(_disregard)


def _disregard(request: _Request) -> None:
    if not request.cancelled():
        request.exception()
