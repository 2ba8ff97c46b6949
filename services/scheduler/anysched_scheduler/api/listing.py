"""Pages of tasks."""

import bisect
import itertools

from anysched.internal.limits import PROBLEM_NAME, STREAM_BATCH_BYTES
from anysched.internal.refusals import Reason, Refusal
from anysched.v1.scheduler_pb2 import ListTasksRequest, ListTasksResponse
from anysched.v1.task_pb2 import TASK_STATE_QUEUED, TASK_STATE_RUNNING, Task
from anysched_common.runtime.access import Caller
from anysched_scheduler.api.accepted import is_running, pending_view
from anysched_scheduler.api.directory import TASK_ID, may_see, parse_stored
from anysched_scheduler.leadership.leader import Term

_DEFAULT_SIZE = 100
_LARGEST_SIZE = 1000


async def list_tasks(term: Term, request: ListTasksRequest, caller: Caller) -> ListTasksResponse:
    if request.page_size < 0:
        raise Refusal(Reason.INVALID_FIELD, "the page size is negative")
    if request.page_token and not TASK_ID.fullmatch(request.page_token):
        raise Refusal(Reason.INVALID_FIELD, "the page token is not from ListTasks")
    if request.problem and not PROBLEM_NAME.fullmatch(request.problem):
        return ListTasksResponse()
    size = min(request.page_size or _DEFAULT_SIZE, _LARGEST_SIZE)
    # One more than a page shows whether there is another.
    if request.state in (TASK_STATE_QUEUED, TASK_STATE_RUNNING):
        tasks = _from_memory(term, request, caller, size + 1)
    else:
        tasks = await _from_store(term, request, caller, size + 1)
    sizes = itertools.accumulate(task.ByteSize() for task in tasks[:size])
    count = max(sum(total <= STREAM_BATCH_BYTES for total in sizes), 1)
    token = tasks[count - 1].id if len(tasks) > count else ""
    return ListTasksResponse(tasks=tasks[:count], next_page_token=token)


def _from_memory(term: Term, request: ListTasksRequest, caller: Caller, size: int) -> list[Task]:
    """The store learns of starts late, so it cannot tell queued from running."""
    state, entries = term.state, term.ledger.entries
    running = request.state == TASK_STATE_RUNNING
    ids = sorted([*state.running, *state.awaited]) if running else term.ledger.pending_ids(caller)
    end = bisect.bisect_left(ids, request.page_token) if request.page_token else len(ids)
    matching = (
        entry
        for entry in (entries[ids[index]] for index in reversed(range(end)))
        if may_see(caller, entry.tenant)
        and request.problem in ("", entry.pending.spec.problem)
        and is_running(entry, state) == running
    )
    return [pending_view(entry, state) for entry in itertools.islice(matching, size)]


async def _from_store(
    term: Term, request: ListTasksRequest, caller: Caller, size: int
) -> list[Task]:
    rows = await term.storage.scan(
        term.storage.store.page,
        size,
        before_id=request.page_token,
        tenant=None if caller.internal else caller.tenant,
        state=request.state,
        problem=request.problem,
        with_curves=request.include_curves,
    )
    return [
        pending_view(entry, term.state)
        if not request.state and (entry := term.ledger.entries.get(row.id))
        else parse_stored(row, request.include_curves)
        for row in rows
    ]
