"""One channel to one address, blocking or under asyncio. All that the two clients differ in."""

import asyncio
import time
from collections.abc import AsyncGenerator
from typing import Any, Protocol

from anysched.internal.channels import call_metadata, open_async_channel, open_channel
from anysched.internal.endpoints import Credentials
from anysched.v1.scheduler_pb2_grpc import SchedulerServiceStub


class Transport(Protocol):
    def __init__(self, address: str, credentials: Credentials) -> None: ...

    async def call(self, method: str, request: object, timeout: float) -> Any: ...

    def stream(
        self, method: str, request: object, timeout: float | None
    ) -> AsyncGenerator[Any, None]: ...

    async def close(self) -> None: ...

    @staticmethod
    async def sleep(seconds: float) -> None: ...


class BlockingTransport:
    """Its coroutines block instead of suspending."""

    def __init__(self, address: str, credentials: Credentials) -> None:
        self._channel = open_channel(address, credentials)
        self._stub = SchedulerServiceStub(self._channel)
        self._metadata = call_metadata(credentials)

    async def call(self, method: str, request: object, timeout: float) -> Any:
        return getattr(self._stub, method)(request, timeout=timeout, metadata=self._metadata)

    async def stream(
        self, method: str, request: object, timeout: float | None
    ) -> AsyncGenerator[Any, None]:
        call = getattr(self._stub, method)(request, timeout=timeout, metadata=self._metadata)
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
        self._stub = SchedulerServiceStub(self._channel)
        self._metadata = call_metadata(credentials)

    async def call(self, method: str, request: object, timeout: float) -> Any:
        return await getattr(self._stub, method)(request, timeout=timeout, metadata=self._metadata)

    async def stream(
        self, method: str, request: object, timeout: float | None
    ) -> AsyncGenerator[Any, None]:
        call = getattr(self._stub, method)(request, timeout=timeout, metadata=self._metadata)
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
