"""One channel to one address, blocking or under asyncio. All that the two clients differ in."""

import asyncio
import time
from collections.abc import AsyncGenerator, Callable, Iterator
from typing import Any, Protocol

from anysched.internal.channels import UPLOAD_BYTES, call_metadata, open_async_channel, open_channel
from anysched.internal.endpoints import Credentials
from anysched.v1.scheduler_pb2 import (
    GetStatusRequest,
    GetTaskRequest,
    WaitTasksRequest,
    WaitTasksResponse,
)
from anysched.v1.scheduler_pb2_grpc import SchedulerServiceStub

_CHECK_SECONDS = 5.0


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
    """Large requests get a connection of their own, on which pings may wait behind them."""

    def __init__(self, dial: Callable[..., Any], address: str, credentials: Credentials) -> None:
        self._credentials = credentials
        self.channels = [dial(address, credentials, patient) for patient in (False, True)]
        self._stubs = [vars(SchedulerServiceStub(each)) for each in self.channels]

    def begin(
        self, method: str, request: object, timeout: float | None, large: bool = False
    ) -> Any:
        metadata = call_metadata(self._credentials)
        return self._stubs[large][method](request, timeout=timeout, metadata=metadata)

    def steps(self, method: str, request: Any, timeout: float | None) -> Iterator[Any]:
        """The calls that make up a unary one. The last gives its response."""
        large = request.ByteSize() > UPLOAD_BYTES
        if large:
            # Finds out, before megabytes are sent, whether the scheduler is frozen or a standby.
            yield self.begin("GetStatus", GetStatusRequest(), _CHECK_SECONDS, large)
        yield self.begin(method, request, timeout, large)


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
        self._methods = _Methods(open_channel, address, credentials)

    async def call(self, method: str, request: object, timeout: float | None) -> Any:
        return list(self._methods.steps(method, request, timeout))[-1]

    async def stream(
        self, method: str, request: object, timeout: float | None
    ) -> AsyncGenerator[Any, None]:
        call = self._methods.begin(method, request, timeout)
        try:
            for response in call:
                yield response
        finally:
            call.cancel()

    async def close(self) -> None:
        for channel in self._methods.channels:
            channel.close()

    @staticmethod
    async def sleep(seconds: float) -> None:
        time.sleep(seconds)


class AsyncTransport:
    def __init__(self, address: str, credentials: Credentials) -> None:
        self._methods = _Methods(open_async_channel, address, credentials)

    async def call(self, method: str, request: object, timeout: float | None) -> Any:
        return [await step for step in self._methods.steps(method, request, timeout)][-1]

    async def stream(
        self, method: str, request: object, timeout: float | None
    ) -> AsyncGenerator[Any, None]:
        call = self._methods.begin(method, request, timeout)
        try:
            async for response in call:
                yield response
        finally:
            call.cancel()

    async def close(self) -> None:
        for channel in self._methods.channels:
            await channel.close(None)

    @staticmethod
    async def sleep(seconds: float) -> None:
        await asyncio.sleep(seconds)
