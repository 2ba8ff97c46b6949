"""One channel to one address, blocking or under asyncio. All that the two clients differ in."""

import asyncio
import time
from collections.abc import AsyncGenerator
from typing import Any, Protocol

from anysched.internal.channels import call_metadata, open_async_channel, open_channel
from anysched.internal.endpoints import Credentials
from anysched.v1.scheduler_pb2 import GetTaskRequest, WaitTasksRequest, WaitTasksResponse
from anysched.v1.scheduler_pb2_grpc import SchedulerServiceStub


class Transport(Protocol):
    def __init__(self, address: str, credentials: Credentials) -> None: ...

    async def call(self, method: str, request: object, timeout: float | None) -> Any: ...

    def stream(
        self, method: str, request: object, timeout: float | None
    ) -> AsyncGenerator[Any, None]: ...

    async def close(self) -> None: ...

    @staticmethod
    async def sleep(seconds: float) -> None: ...


class _Methods:
    def __init__(self, channel: Any, credentials: Credentials) -> None:
        self._metadata = call_metadata(credentials)
        self._methods = vars(SchedulerServiceStub(channel))

    def begin(self, method: str, request: object, timeout: float | None) -> Any:
        return self._methods[method](request, timeout=timeout, metadata=self._metadata)


def responses(
    transport: Transport, method: str, request: object, timeout: float | None
) -> AsyncGenerator[Any, None]:
    """The messages of a streaming method."""
    if isinstance(request, WaitTasksRequest) and len(request.ids) == 1:
        return _wait_for_one(transport, request, timeout)
    return transport.stream(method, request, timeout)


async def _wait_for_one(
    transport: Transport, request: WaitTasksRequest, timeout: float | None
) -> AsyncGenerator[Any, None]:
    # A unary call costs gRPC's Python far less than a stream, at both ends.
    one = GetTaskRequest(id=request.ids[0], include_solution=request.include_solutions, wait=True)
    yield WaitTasksResponse(tasks=[(await transport.call("GetTask", one, timeout)).task])


class BlockingTransport:
    """Its coroutines block instead of suspending."""

    def __init__(self, address: str, credentials: Credentials) -> None:
        self._channel = open_channel(address, credentials)
        self._begin = _Methods(self._channel, credentials).begin

    async def call(self, method: str, request: object, timeout: float | None) -> Any:
        return self._begin(method, request, timeout)

    async def stream(
        self, method: str, request: object, timeout: float | None
    ) -> AsyncGenerator[Any, None]:
        call = self._begin(method, request, timeout)
        try:
            for response in call:
                yield response
        finally:
            call.cancel()

    async def close(self) -> None:
        self._channel.close()

    @staticmethod
    async def sleep(seconds: float) -> None:
        time.sleep(seconds)


class AsyncTransport:
    def __init__(self, address: str, credentials: Credentials) -> None:
        self._channel = open_async_channel(address, credentials)
        self._begin = _Methods(self._channel, credentials).begin

    async def call(self, method: str, request: object, timeout: float | None) -> Any:
        return await self._begin(method, request, timeout)

    async def stream(
        self, method: str, request: object, timeout: float | None
    ) -> AsyncGenerator[Any, None]:
        call = self._begin(method, request, timeout)
        try:
            async for response in call:
                yield response
        finally:
            call.cancel()

    async def close(self) -> None:
        await self._channel.close(None)

    @staticmethod
    async def sleep(seconds: float) -> None:
        await asyncio.sleep(seconds)
