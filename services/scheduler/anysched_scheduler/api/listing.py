"""Pages of tasks."""

import bisect
import itertools

from anysched.internal.limits import PROBLEM_NAME, STREAM_BATCH_BYTES
from anysched.internal.refusals import Reason, Refusal
from anysched.v1.scheduler_pb2 import ListTasksRequest, ListTasksResponse
from anysched.v1.task_pb2 import TASK_STATE_QUEUED, TASK_STATE_RUNNING, Task
from anysched_common.runtime.access import Caller
from anysched_scheduler.api.directory import TASK_ID, may_see, parse_stored
from anysched_scheduler.leadership.leader import Leader

_DEFAULT_SIZE = 100
_LARGEST_SIZE = 1000


async def list_tasks(
    leader: Leader, request: ListTasksRequest, caller: Caller
) -> ListTasksResponse:
    if request.page_size < 0:
        raise Refusal(Reason.INVALID_FIELD, "the page size is negative")
    if request.page_token and not TASK_ID.fullmatch(request.page_token):
        raise Refusal(Reason.INVALID_FIELD, "the page token is not from ListTasks")
    if request.problem and not PROBLEM_NAME.fullmatch(request.problem):
        return ListTasksResponse()
    size = min(request.page_size or _DEFAULT_SIZE, _LARGEST_SIZE)
    # One more than a page shows whether there is another.
    if request.state in (TASK_STATE_QUEUED, TASK_STATE_RUNNING):
        tasks = _from_memory(leader, request, caller, size + 1)
    else:
        tasks = await _from_store(leader, request, caller, size + 1)
    sizes = itertools.accumulate(task.ByteSize() for task in tasks[:size])
    count = max(sum(total <= STREAM_BATCH_BYTES for total in sizes), 1)
    token = tasks[count - 1].id if len(tasks) > count else ""
    return ListTasksResponse(tasks=tasks[:count], next_page_token=token)


def _from_memory(
    leader: Leader, request: ListTasksRequest, caller: Caller, size: int
) -> list[Task]:
    """The store learns of starts late, so it cannot tell queued from running."""
    view, tasks, now_ms = leader.view, leader.directory.pending, leader.driver.now_ms()
    running = request.state == TASK_STATE_RUNNING
    ids = sorted(view.not_queued()) if running else leader.directory.pending_ids(caller)
    end = bisect.bisect_left(ids, request.page_token) if request.page_token else len(ids)
    matching = (
        accepted
        for accepted in (tasks[ids[index]] for index in reversed(range(end)))
        if may_see(caller, accepted.tenant)
        and request.problem in ("", accepted.spec.problem)
        and view.task(accepted.id, now_ms).under_way == running
    )
    return [leader.pending_task(accepted) for accepted in itertools.islice(matching, size)]


async def _from_store(
    leader: Leader, request: ListTasksRequest, caller: Caller, size: int
) -> list[Task]:
    rows = await leader.storage.scan(
        leader.storage.store.page,
        size,
        before_id=request.page_token,
        tenant=None if caller.internal else caller.tenant,
        state=request.state,
        problem=request.problem,
        with_curves=request.include_curves,
    )
    return [
        leader.pending_task(accepted)
        if not request.state and (accepted := leader.directory.pending.get(row.id))
        else parse_stored(row, request.include_curves)
        for row in rows
    ]
