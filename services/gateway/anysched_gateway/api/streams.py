"""The routes whose answers go on while a task does: its changes and its log."""

import asyncio
import contextlib
import json
from collections.abc import AsyncGenerator
from dataclasses import asdict
from typing import Annotated

from fastapi import APIRouter, Header, Query, Response
from fastapi.responses import StreamingResponse
from starlette.types import Receive, Scope, Send

from anysched.client.decoding import decode_task
from anysched.client.documents import to_document
from anysched.client.text import LogText
from anysched.errors import RequestError
from anysched.v1 import scheduler_pb2 as api
from anysched_gateway.api import openapi
from anysched_gateway.api.queries import Following
from anysched_gateway.errors import describe
from anysched_gateway.upstream import Scheduler, Upstream

router = APIRouter()

_QUIET_SECONDS = 15
"""Proxies close a connection that is silent for much longer."""
_LAST_ID = "final"

Chunks = AsyncGenerator[bytes, None]


@router.get("/tasks/{id}/events", response_class=Response, responses=openapi.EVENTS)
async def watch_task(
    scheduler: Scheduler,
    id: str,
    last_event_id: Annotated[str | None, Header(include_in_schema=False)] = None,
) -> Response:
    """Server-sent events: the task as it is, then after each change, up to its final state."""
    await scheduler.call("GetTask", api.GetTaskRequest(id=id))
    if last_event_id == _LAST_ID:
        # Nothing else keeps a browser's EventSource from dialling again.
        return Response(status_code=204)
    return _Stream(_with_heartbeats(_events(scheduler, id)), "text/event-stream")


@router.get("/tasks/{id}/log", response_class=Response, responses=openapi.LOG)
async def get_log(scheduler: Scheduler, id: str, query: Annotated[Following, Query()]) -> Response:
    """What the solver has printed. Only the end of a long log is kept."""
    if query.follow:
        await scheduler.call("GetTask", api.GetTaskRequest(id=id))
        return _Stream(_log(scheduler, id, follow=True), "text/plain")
    pieces = [piece async for piece in _log(scheduler, id, follow=False)]
    return Response(b"".join(pieces), media_type="text/plain")


class _Stream(StreamingResponse):
    """Ends the scheduler's stream as soon as the caller leaves."""

    def __init__(self, chunks: Chunks, media_type: str) -> None:
        super().__init__(chunks, headers={"X-Accel-Buffering": "no"}, media_type=media_type)
        self._chunks = chunks

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async with contextlib.aclosing(self._chunks):
            await super().__call__(scope, receive, send)


async def _events(scheduler: Upstream, task_id: str) -> Chunks:
    stream = scheduler.stream("WatchTask", api.WatchTaskRequest(id=task_id))
    try:
        async with contextlib.aclosing(stream):
            async for response in stream:
                task = decode_task(response.task)
                mark = f"id: {_LAST_ID}\n" if task.done else ""
                yield f"{mark}data: {json.dumps(to_document(task))}\n\n".encode()
    except RequestError as error:
        yield f"event: error\ndata: {json.dumps(asdict(describe(error)))}\n\n".encode()


async def _with_heartbeats(events: Chunks) -> Chunks:
    waiting: asyncio.Queue[bytes] = asyncio.Queue(1)

    async def pump() -> None:
        async with contextlib.aclosing(events):
            async for event in events:
                await waiting.put(event)
        await waiting.put(b"")

    pumping = asyncio.create_task(pump())
    try:
        while True:
            try:
                event = await asyncio.wait_for(waiting.get(), _QUIET_SECONDS)
            except TimeoutError:
                if pumping.done():
                    pumping.result()
                event = b": waiting\n\n"
            if not event:
                return
            yield event
    finally:
        pumping.cancel()


async def _log(scheduler: Upstream, task_id: str, follow: bool) -> Chunks:
    asked, text = api.ReadLogRequest(id=task_id, follow=follow), LogText()
    stream = scheduler.stream("ReadLog", asked)
    async with contextlib.aclosing(stream):
        async for piece in stream:
            asked.offset = piece.end_offset
            yield text.read(piece.data, piece.skipped_bytes).encode()
    yield text.finish().encode()
