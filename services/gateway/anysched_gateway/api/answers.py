"""A task as an answer, now or once it is final."""

import asyncio
from collections.abc import Coroutine
from typing import Any, TypeVar

from fastapi import Request
from fastapi.responses import JSONResponse
from starlette.requests import ClientDisconnect

from anysched.client.decoding import decode_task
from anysched.client.documents import to_document
from anysched.v1 import scheduler_pb2 as api
from anysched.v1 import task_pb2
from anysched_gateway.upstream import Upstream

T = TypeVar("T")


def document(task: task_pb2.Task) -> dict[str, Any]:
    return to_document(decode_task(task))


async def accepted(
    request: Request, scheduler: Upstream, task: task_pb2.Task, wait: bool
) -> JSONResponse:
    request.state.accepted = location = f"/v1/tasks/{task.id}"
    if wait:
        task = await fetch(request, scheduler, api.GetTaskRequest(id=task.id, wait=True))
    return JSONResponse(document(task), 200 if wait else 201, {"Location": location})


async def fetch(request: Request, scheduler: Upstream, asked: api.GetTaskRequest) -> task_pb2.Task:
    if asked.wait:
        await _while_connected(request, _until_final(scheduler, asked.id))
    task: task_pb2.Task = (await scheduler.call("GetTask", asked)).task
    return task


async def _until_final(scheduler: Upstream, task_id: str) -> None:
    # A stream, unlike a call, may last for any time and outlasts any number of failovers.
    async for _ in scheduler.stream("WaitTasks", api.WaitTasksRequest(ids=[task_id])):
        pass


async def _while_connected(request: Request, work: Coroutine[Any, Any, T]) -> T:
    """A caller who leaves ends the wait. The task carries on."""

    async def leaving() -> None:
        while (await request.receive())["type"] != "http.disconnect":
            pass

    working, watching = asyncio.create_task(work), asyncio.create_task(leaving())
    try:
        await asyncio.wait([working, watching], return_when=asyncio.FIRST_COMPLETED)
        if not working.done():
            raise ClientDisconnect
        return working.result()
    finally:
        working.cancel()
        watching.cancel()
