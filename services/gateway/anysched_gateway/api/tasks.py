"""The routes that read, end and delete tasks, and the status."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import JSONResponse

from anysched.client.decoding import decode_status, decode_task
from anysched.client.documents import to_document
from anysched.errors import Refused
from anysched.v1 import scheduler_pb2 as api
from anysched_gateway.api import openapi
from anysched_gateway.api.answers import document, fetch
from anysched_gateway.api.queries import Listing, Reading, Waiting, as_mapping
from anysched_gateway.upstream import Scheduler

router = APIRouter()


@router.get("/tasks", responses=openapi.TASKS)
async def list_tasks(
    request: Request, scheduler: Scheduler, query: Annotated[Listing, Query()]
) -> Response:
    """A page of the caller's tasks, newest first. The Link header names the next page."""
    asked = api.ListTasksRequest(
        page_size=query.limit,
        page_token=query.page_token,
        state=f"TASK_STATE_{(query.state or 'unspecified').upper()}",
        problem=query.problem,
        labels=as_mapping(query.label),
        display_name=query.name,
        request_id=query.request_id,
        created_after=query.created_after,
        created_before=query.created_before,
        ended_after=query.ended_after,
    )
    page = await scheduler.call("ListTasks", asked)
    response = JSONResponse([document(task) for task in page.tasks])
    if page.next_page_token:
        following = request.url.include_query_params(page_token=page.next_page_token)
        response.headers["Link"] = f'</v1/tasks?{following.query}>; rel="next"'
    return response


@router.get("/tasks/{id}", responses=openapi.TASK)
async def get_task(
    request: Request, scheduler: Scheduler, id: str, query: Annotated[Reading, Query()]
) -> Response:
    """A task, with what it waits for or why it stopped."""
    asked = api.GetTaskRequest(id=id, include_curve=query.curve, wait=query.wait)
    return JSONResponse(document(await fetch(request, scheduler, asked)))


@router.get("/tasks/{id}/solution", response_class=Response, responses=openapi.SOLUTION)
async def get_solution(
    request: Request, scheduler: Scheduler, id: str, query: Annotated[Waiting, Query()]
) -> Response:
    """The best solution so far, in the problem's format."""
    asked = api.GetTaskRequest(id=id, include_solution=True, wait=query.wait)
    task = decode_task(await fetch(request, scheduler, asked))
    if task.solution is None:
        why = f": {task.error or task.state}" if task.done else " yet"
        raise Refused(f"task {task.id} has no solution{why}", "NO_SOLUTION")
    headers = {"Content-Disposition": "attachment", "Anysched-State": task.state}
    return Response(task.solution, headers=headers, media_type="application/octet-stream")


@router.post("/tasks/{id}/stop", responses=openapi.TASK)
async def stop_task(
    request: Request, scheduler: Scheduler, id: str, query: Annotated[Waiting, Query()]
) -> Response:
    """Ends a task with its best solution. One that has none ends at its first."""
    task = (await scheduler.call("StopTask", api.StopTaskRequest(id=id))).task
    if query.wait:
        task = await fetch(request, scheduler, api.GetTaskRequest(id=id, wait=True))
    return JSONResponse(document(task))


@router.post("/tasks/{id}/cancel", responses=openapi.TASK)
async def cancel_task(scheduler: Scheduler, id: str) -> Response:
    """Ends a task and discards its work. A final task is returned unchanged."""
    response = await scheduler.call("CancelTask", api.CancelTaskRequest(id=id))
    return JSONResponse(document(response.task))


@router.delete("/tasks/{id}", status_code=204)
async def delete_task(scheduler: Scheduler, id: str) -> None:
    """Deletes a final task with its instance, solution and log."""
    await scheduler.call("DeleteTask", api.DeleteTaskRequest(id=id))


@router.get("/status", responses=openapi.STATUS)
async def get_status(scheduler: Scheduler) -> Response:
    """The slots, the queue and the recent quality, over all tenants."""
    status = await scheduler.call("GetStatus", api.GetStatusRequest())
    return JSONResponse(to_document(decode_status(status)))
