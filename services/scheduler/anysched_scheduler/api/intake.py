"""From a client's requests to tasks that are stored and scheduled."""

import asyncio
import functools
from collections import Counter, deque
from collections.abc import Callable, Sequence

from anysched.internal.limits import MAX_MESSAGE_BYTES
from anysched.internal.refusals import Reason, Refusal
from anysched.v1.scheduler_pb2 import RerunTaskRequest, SubmitTaskRequest
from anysched.v1.task_pb2 import Task
from anysched_common.runtime.access import Caller
from anysched_scheduler.leadership.leader import Leader
from anysched_scheduler.records.messages import new_task
from anysched_scheduler.records.validation import check_submission
from anysched_scheduler.store.rows import NewTask, Submission
from anysched_scheduler.store.storage import OnSubmitted

_SLICE = 100
"""The tasks handled in one turn of the loop, so that a large batch makes no other task late."""


async def current(
    leader: Leader, task_id: str, caller: Caller, with_solution: bool = False
) -> Task:
    if accepted := leader.directory.accepted(task_id, caller):
        return leader.pending_task(accepted, with_solution)
    return await leader.directory.final(task_id, caller, with_solution)


class Intake:
    def __init__(self, leader: Leader) -> None:
        self._leader = leader
        self._reserved: Counter[str] = Counter()
        """By tenant, the room held for tasks that are on their way into the store."""
        self._steps: deque[Callable[[], None]] = deque()
        """Admissions and answers, in order: a repeated request finds its task admitted."""

    async def submit(self, requests: Sequence[SubmitTaskRequest], caller: Caller) -> list[Task]:
        leader, now_ms = self._leader, self._leader.driver.now_ms()
        leader.note_share(caller)
        rows, size = [], 0
        for number, request in enumerate(requests, 1):
            try:
                rows.append(await self._row(request, caller, now_ms))
            except Refusal as refusal:
                which = request.display_name[:80] or f"request {number}"
                prefix = f"{which}: " if len(requests) > 1 else ""
                raise Refusal(refusal.reason, f"{prefix}{refusal}") from None
            if (size := size + len(rows[-1].request)) > MAX_MESSAGE_BYTES:
                message = "with its warm starts, the batch is larger than 256 MiB"
                raise Refusal(Reason.LIMIT_EXCEEDED, message)
            await _pause_after(number)
        submission = Submission(caller.tenant, rows)
        if not leader.storage.takes_whole(size):
            await self._write_pieces(submission)
        answer: list[str] | Refusal = await leader.stored(
            functools.partial(self._store, caller, submission)
        )
        if isinstance(answer, Refusal):
            raise answer
        await asyncio.sleep(0)  # A start goes out first, since the client has yet to ask for more.
        tasks = []
        for task_id in answer:
            tasks.append(await current(leader, task_id, caller))
            await _pause_after(len(tasks))
        return tasks

    async def rerun(self, wanted: RerunTaskRequest, caller: Caller) -> Task:
        directory = self._leader.directory
        if directory.accepted(wanted.id, caller):
            raise Refusal(Reason.NOT_FINAL, f"task {wanted.id} has not ended; stop it, or wait")
        earlier = await directory.final(wanted.id, caller, with_solution=True)
        if (request := await directory.input(wanted.id)) is None:
            message = f"the instance of task {wanted.id} is no longer kept; submit it again"
            raise Refusal(Reason.INSTANCE_EXPIRED, message)
        request.request_id = wanted.request_id
        request.requested_response_time.CopyFrom(wanted.requested_response_time)
        if wanted.HasField("worst_case_time"):
            request.worst_case_time.CopyFrom(wanted.worst_case_time)
        if solution := earlier.solution:
            request.warm_start_solution = solution
        [task] = await self.submit([request], caller)
        return task

    async def _row(self, request: SubmitTaskRequest, caller: Caller, now_ms: float) -> NewTask:
        make_way = self._leader.directory.copies.make_way
        await make_way(check_submission(request, self._leader.reporter.problems))
        data = as_sent = request.SerializeToString(deterministic=True)
        await make_way(len(data))
        if request.HasField("warm_start_task_id"):
            earlier = await current(self._leader, request.warm_start_task_id, caller, True)
            if earlier.problem != request.problem or not earlier.solution:
                message = f"task {earlier.id} has no {request.problem} solution to start from"
                raise Refusal(Reason.NO_SOLUTION, message)
            request.warm_start_solution = earlier.solution
            data = request.SerializeToString()
        task = new_task(self._leader.directory.new_id(now_ms), request, now_ms)
        return NewTask(task, request.stop_when_negligible, data, as_sent)

    async def _write_pieces(self, submission: Submission) -> None:
        bulk, submission.in_pieces = self._leader.storage.bulk, True
        requests = {row.task.id: row.request for row in submission.tasks}
        await asyncio.to_thread(submission.fingerprints)
        try:
            await bulk.write(submission.tenant, "request", requests)
        except BaseException:
            bulk.sweep(list(requests))
            raise

    def _store(self, caller: Caller, submission: Submission, done: OnSubmitted) -> None:
        tenant, rows, config = caller.tenant, submission.tasks, self._leader.config
        submission.room = room = self._room(caller)
        submission.max_stored_bytes = caller.max_stored_bytes
        if caller.max_stored_bytes is None and not caller.internal:
            submission.max_stored_bytes = config.max_stored_per_tenant
        held = min(len(rows), room)
        self._reserved[tenant] += held

        def answer_caller(answer: list[str] | Refusal) -> None:
            self._reserved[tenant] -= held
            done(answer)

        def on_submitted(answer: list[str] | Refusal) -> None:
            idle = not self._steps
            if not isinstance(answer, Refusal):
                new = (row for row, found in zip(rows, answer, strict=True) if row.task.id == found)
                self._steps.extend(functools.partial(self._admit, tenant, row) for row in new)
            if submission.in_pieces and answer != (ids := [row.task.id for row in rows]):
                self._leader.storage.bulk.sweep(ids)
            self._steps.append(functools.partial(answer_caller, answer))
            if idle:
                self._take_steps()

        self._leader.storage.submit(submission, on_submitted)

    def _take_steps(self) -> None:
        if self._leader.ended:
            return
        for _ in range(min(_SLICE, len(self._steps))):
            self._steps.popleft()()
        if self._steps:
            asyncio.get_running_loop().call_soon(self._take_steps)

    def _admit(self, tenant: str, row: NewTask) -> None:
        self._leader.admit(tenant, row.task, row.stop_when_negligible, row.request)
        self._leader.reporter.submitted(row.task, tenant)

    def _room(self, caller: Caller) -> int:
        config, directory = self._leader.config, self._leader.directory
        cap = caller.max_pending
        if cap is None:
            cap = config.max_pending if caller.internal else config.max_pending_per_tenant
        count = (
            len(directory.pending) if caller.internal else directory.pending_counts[caller.tenant]
        )
        own = cap - count - self._reserved[caller.tenant]
        return max(
            min(own, config.max_pending - len(directory.pending) - self._reserved.total()), 0
        )


async def _pause_after(count: int) -> None:
    if count % _SLICE == 0:
        await asyncio.sleep(0)
