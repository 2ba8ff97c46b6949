"""The gRPC health service.

grpcio-health-checking's asyncio servicer stops updating every watcher once one of them leaves.
"""

import asyncio
from collections.abc import AsyncIterator
from typing import Any

import grpc
from grpc_health.v1 import health_pb2


class Health:
    """The name "" says that the process is alive; a service's name, that it takes requests."""

    def __init__(self) -> None:
        self._serving = {"": True}
        self._changed = asyncio.Event()

    def set(self, service: str, serving: bool) -> None:
        self._serving[service] = serving
        self._changed.set()
        self._changed = asyncio.Event()

    async def Check(self, request: Any, context: grpc.aio.ServicerContext[Any, Any]) -> Any:
        if request.service not in self._serving:
            await context.abort(grpc.StatusCode.NOT_FOUND, "no such service")
        return self._answer(request.service)

    async def List(self, request: object, context: object) -> Any:
        """Served only where grpcio-health-checking is recent enough to have it."""
        statuses = {service: self._answer(service) for service in self._serving}
        return health_pb2.HealthListResponse(statuses=statuses)

    async def Watch(self, request: Any, context: object) -> AsyncIterator[Any]:
        sent = None
        while True:
            changed, answer = self._changed, self._answer(request.service)
            if answer != sent:
                yield (sent := answer)
            await changed.wait()

    def _answer(self, service: str) -> Any:
        names = {True: "SERVING", False: "NOT_SERVING", None: "SERVICE_UNKNOWN"}
        return health_pb2.HealthCheckResponse(status=names[self._serving.get(service)])
