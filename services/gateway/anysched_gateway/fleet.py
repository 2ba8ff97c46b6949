"""What the console draws of the fleet: the status, and the caller's tasks that had a slot."""

import asyncio
import time
from typing import Annotated, Any

from fastapi import APIRouter, Query, Response
from fastapi.responses import JSONResponse
from google.protobuf.timestamp_pb2 import Timestamp

from anysched.client.decoding import decode_status, decode_task
from anysched.client.documents import to_document, to_plain
from anysched.v1 import scheduler_pb2 as api
from anysched.v1 import task_pb2
from anysched_gateway.upstream import Scheduler, Upstream

router = APIRouter()

_MOST_TASKS = 1000
_LONGEST_SECONDS = 24 * 3600
_SHOWN = (
    *("id", "problem", "display_name", "state", "paused", "pause_count", "turns"),
    *("objective", "estimated_quality", "requested_quality", "normalized_lateness"),
    *("create_time", "due_time", "end_time"),
)


@router.get("/console/fleet")
async def console_fleet(
    scheduler: Scheduler, seconds: Annotated[float, Query(ge=0, le=_LONGEST_SECONDS)]
) -> Response:
    """Running tasks, and those that ended in the last `seconds`. The console adds them up."""
    now = time.time()
    since = Timestamp(seconds=int(now - seconds))
    # In this order, a task that ends meanwhile is in both lists and not in neither.
    running = await _page(scheduler, state=task_pb2.TASK_STATE_RUNNING)
    ended, status = await asyncio.gather(
        _page(scheduler, ended_after=since), scheduler.call("GetStatus", api.GetStatusRequest())
    )
    return JSONResponse(
        {
            "now_ms": now * 1000,
            "status": to_document(decode_status(status)),
            "tasks": [_outline(task) for task in (*running.tasks, *ended.tasks)],
            "complete": not (running.next_page_token or ended.next_page_token),
        }
    )


async def _page(scheduler: Upstream, **filters: Any) -> Any:
    return await scheduler.call("ListTasks", api.ListTasksRequest(page_size=_MOST_TASKS, **filters))


def _outline(message: task_pb2.Task) -> dict[str, Any]:
    task = decode_task(message)
    return {name: to_plain(getattr(task, name)) for name in _SHOWN}
