"""The scheduler, called with each caller's own token over one shared connection."""

import asyncio
from collections.abc import AsyncGenerator
from dataclasses import dataclass, replace
from typing import Annotated, Any, NamedTuple

from fastapi import Depends, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from anysched.client.connection import Connection
from anysched.errors import Refused
from anysched.internal.channels import open_async_channel
from anysched.internal.endpoints import Credentials
from anysched.v1.scheduler_pb2_grpc import SchedulerServiceStub

_LONGEST_TOKEN = 4096
_bearer = HTTPBearer(auto_error=False, description="A token from the scheduler's tokens file.")


class _Signed(NamedTuple):
    message: object
    token: str


class _Transport:
    """Takes the token from each request, where a client's transport has one for all."""

    def __init__(self, address: str, credentials: Credentials) -> None:
        self._channel = open_async_channel(address, credentials)
        self._methods = vars(SchedulerServiceStub(self._channel))

    def _begin(self, method: str, request: object, timeout: float | None) -> Any:
        assert isinstance(request, _Signed)
        metadata = [("authorization", f"Bearer {request.token}")] if request.token else []
        return self._methods[method](request.message, timeout=timeout, metadata=metadata)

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


def connect(address: str, credentials: Credentials, retry_for: float) -> Connection:
    # A token of the gateway's own would lend its rights to callers who have none.
    return Connection(address, replace(credentials, token=None), retry_for, _Transport)


@dataclass(frozen=True)
class Upstream:
    """The scheduler as one caller sees it."""

    connection: Connection
    token: str

    async def call(self, method: str, request: object) -> Any:
        return await self.connection.call(method, _Signed(request, self.token))

    def stream(self, method: str, request: object) -> AsyncGenerator[Any, None]:
        """After an outage the request is sent again, with any changes made to it meanwhile."""
        return self.connection.stream(method, lambda: _Signed(request, self.token), once=True)


async def _upstream(
    request: Request, given: Annotated[HTTPAuthorizationCredentials | None, Depends(_bearer)]
) -> Upstream:
    token = given.credentials.strip() if given else ""
    if not (token.isascii() and token.isprintable() and len(token) <= _LONGEST_TOKEN):
        raise Refused("the token is malformed", "BAD_TOKEN")
    request.app.state.tokens.caller([("authorization", f"Bearer {token}")])
    return Upstream(request.app.state.connection, token)


Scheduler = Annotated[Upstream, Depends(_upstream)]
