"""The routes that make a task."""

import secrets
from typing import Annotated

from fastapi import APIRouter, Header, Query, Request, Response

from anysched.client.submission import Submission, encode_submission
from anysched.errors import Refused
from anysched.internal.limits import MAX_DURATION_MS
from anysched.v1 import scheduler_pb2 as api
from anysched.v1 import task_pb2
from anysched_gateway.api.answers import accepted
from anysched_gateway.api.openapi import INSTANCE_BODY, NEW_TASK
from anysched_gateway.api.queries import Running, Submitting, as_mapping, as_numbers
from anysched_gateway.upstream import Scheduler, Upstream

router = APIRouter(responses=NEW_TASK)

Key = Annotated[
    str | None,
    Header(
        alias="Idempotency-Key",
        description="The request id. A repeated one returns the task that the first request made.",
    ),
]


@router.post("/problems/{problem}/tasks", openapi_extra=INSTANCE_BODY)
async def submit_task(
    request: Request,
    scheduler: Scheduler,
    problem: str,
    query: Annotated[Submitting, Query()],
    key: Key = None,
) -> Response:
    """The body is the instance, or a form with the files `instance` and `warm_start`."""
    task = await _submit(request, scheduler, problem, query, _request_id(key, query))
    return await accepted(request, scheduler, task, query.wait)


@router.post("/tasks/{id}/rerun")
async def rerun_task(
    request: Request,
    scheduler: Scheduler,
    id: str,
    query: Annotated[Running, Query()],
    key: Key = None,
) -> Response:
    """Submits a final task's instance again, with its options, from its best solution."""
    asked = api.RerunTaskRequest(id=id, request_id=_request_id(key, query))
    durations = {"requested_response_time": query.within, "worst_case_time": query.worst_case_time}
    for field, seconds in durations.items():
        if seconds is not None:
            # The scheduler refuses what is too long, but it must fit in the message.
            getattr(asked, field).FromNanoseconds(round(min(seconds, MAX_DURATION_MS) * 1e9))
    task = (await scheduler.call("RerunTask", asked)).task
    return await accepted(request, scheduler, task, query.wait)


async def _submit(
    request: Request, scheduler: Upstream, problem: str, query: Submitting, request_id: str
) -> task_pb2.Task:
    """A function of its own, so that the instance is freed before any wait."""
    features = as_numbers(query.feature)
    async with request.app.state.uploads.receive(request, scheduler) as upload:
        submission = Submission(
            problem,
            upload.instance,
            within=query.within,
            request_id=request_id,
            display_name=query.name or upload.name,
            labels=as_mapping(query.label),
            parameters=as_mapping(query.parameter),
            features=features,
            worst_case_time=query.worst_case_time,
            seed=query.seed,
            warm_start_solution=upload.warm_start,
            warm_start_task_id=query.warm_start_task,
            weight=query.weight,
            min_quality=query.min_quality,
            stop_when_negligible=query.stop_when_negligible,
            hard_deadline=query.hard_deadline,
            target_gap=query.target_gap,
        )
        response = await scheduler.call("SubmitTask", encode_submission(submission))
    task: task_pb2.Task = response.task
    return task


def _request_id(key: str | None, query: Running) -> str:
    # Headers arrive as Latin-1, and the IETF's draft has the key in quotes.
    key = (key or "").encode("latin-1").decode(errors="replace")
    if len(key) > 2 and key[0] == key[-1] == '"':
        key = key[1:-1]
    if key and query.request_id and key != query.request_id:
        raise Refused("Idempotency-Key and request_id differ; give one", "INVALID_FIELD")
    # Without an id, the gateway's own retry could make a second task.
    return key or query.request_id or secrets.token_hex(16)
