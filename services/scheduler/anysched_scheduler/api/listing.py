"""Pages of tasks."""

from anysched.internal.limits import PROBLEM_NAME, STREAM_BATCH_BYTES
from anysched.v1.scheduler_pb2 import ListTasksRequest, ListTasksResponse
from anysched.v1.task_pb2 import TASK_STATE_QUEUED, TASK_STATE_RUNNING
from anysched_common.runtime.access import Caller
from anysched_scheduler.leadership.leader import Leader
from anysched_scheduler.records.directory import parse_stored
from anysched_scheduler.records.validation import check_listing
from anysched_scheduler.store import queries

_DEFAULT_SIZE = 100
_LARGEST_SIZE = 1000


async def list_tasks(
    leader: Leader, request: ListTasksRequest, caller: Caller
) -> ListTasksResponse:
    check_listing(request)
    page, pending = ListTasksResponse(), leader.directory.pending
    if request.problem and not PROBLEM_NAME.fullmatch(request.problem):
        return page
    size = min(request.page_size or _DEFAULT_SIZE, _LARGEST_SIZE)
    # One more than a page shows whether there is another.
    ids = await _find(leader, request, caller, size + 1)
    shown = {each: leader.pending_task(pending[each]) for each in ids[:size] if each in pending}
    rest = [each for each in ids[:size] if each not in shown]
    stored = await leader.storage.scan(queries.read, rest, request.include_curves) if rest else {}
    shown |= {each: parse_stored(row, request.include_curves) for each, row in stored.items()}
    total = 0
    for index, task_id in enumerate(ids):
        task = shown.get(task_id)
        total += task.ByteSize() if task else 0
        if index == size or (page.tasks and total > STREAM_BATCH_BYTES):
            page.next_page_token = ids[index - 1]
            break
        # It may have been deleted, or have changed its state, since it was found.
        if task and request.state in (0, task.state):
            page.tasks.append(task)
    return page


async def _find(leader: Leader, request: ListTasksRequest, caller: Caller, size: int) -> list[str]:
    storage, view, now_ms = leader.storage, leader.view, leader.driver.now_ms()
    tenants = None if caller.internal else [caller.tenant]
    if caller.internal and request.request_id:
        tenants = list(storage.store.stored_bytes)  # Request ids are indexed by tenant.
    if request.state not in (TASK_STATE_QUEUED, TASK_STATE_RUNNING):
        return await storage.scan(queries.find, request, size, tenants)
    # The store learns of starts late, so it cannot tell queued from running.
    running = {each for each in view.not_queued() if view.task(each, now_ms).under_way}
    if request.state == TASK_STATE_RUNNING:
        return await storage.scan(queries.find, request, size, tenants, sorted(running)[::-1])
    ids = await storage.scan(queries.find, request, size + len(running), tenants)
    return [each for each in ids if each not in running][:size]
