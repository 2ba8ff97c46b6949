"""From a client's requests to tasks that are stored and scheduled."""

import asyncio
import hashlib
from collections import Counter
from collections.abc import Sequence
from typing import TypeVar

from anysched.internal.access import Caller
from anysched.internal.limits import MAX_MESSAGE_BYTES
from anysched.internal.refusals import Reason, Refusal
from anysched.v1.scheduler_pb2 import SubmitTaskRequest
from anysched.v1.task_pb2 import Task
from anysched_scheduler.shell.entries import new_task, pending_view
from anysched_scheduler.shell.storage import PATIENCE_SECONDS, store_unavailable
from anysched_scheduler.shell.term import Term, not_leader
from anysched_scheduler.shell.validation import check_submission
from anysched_scheduler.store.rows import NewTask, Submission

T = TypeVar("T")


async def stored(term: Term, commit: "asyncio.Future[T]") -> T:
    """Wait for a commit. It goes ahead whether or not the caller is still there."""
    await asyncio.wait(
        [commit, term.ended], timeout=PATIENCE_SECONDS, return_when=asyncio.FIRST_COMPLETED
    )
    if not commit.done():
        raise not_leader() if term.ended.done() else store_unavailable("it does not answer")
    return commit.result()


async def current(term: Term, task_id: str, caller: Caller, with_solution: bool = False) -> Task:
    if entry := term.ledger.entry(task_id, caller):
        return pending_view(entry, term.state, with_solution)
    return await term.ledger.final(task_id, caller, with_solution)


class Intake:
    def __init__(self, term: Term) -> None:
        self._term = term
        self._reserved: Counter[str] = Counter()
        """By tenant, tasks that are on their way into the store."""

    async def submit(self, requests: Sequence[SubmitTaskRequest], caller: Caller) -> list[Task]:
        term, now_ms = self._term, self._term.driver.now_ms()
        for index, request in enumerate(requests):
            try:
                check_submission(request, term.reporter.problems)
            except Refusal as refusal:
                which = request.display_name[:80] or f"request {index + 1}"
                prefix = f"{which}: " if len(requests) > 1 else ""
                raise Refusal(refusal.reason, f"{prefix}{refusal}") from None
        inputs = await self._inputs(requests, caller)
        tasks = [new_task(term.ledger.new_id(now_ms), request, now_ms) for request in requests]
        rows = [
            NewTask(
                task.id,
                request.request_id or None,
                fingerprint,
                task.problem,
                request.stop_when_negligible,
                task.SerializeToString(),
                data,
            )
            for task, request, (fingerprint, data) in zip(tasks, requests, inputs, strict=True)
        ]
        answer = await stored(term, self._store(caller, tasks, rows))
        if isinstance(answer, Refusal):
            raise answer
        return [await current(term, task_id, caller) for task_id in answer]

    def _store(
        self, caller: Caller, tasks: list[Task], rows: list[NewTask]
    ) -> "asyncio.Future[list[str] | Refusal]":
        term, tenant = self._term, caller.tenant
        commit: asyncio.Future[list[str] | Refusal] = asyncio.get_running_loop().create_future()

        def on_submitted(answer: list[str] | Refusal) -> None:
            self._reserved[tenant] -= len(rows)
            if not isinstance(answer, Refusal):
                for task, row, task_id in zip(tasks, rows, answer, strict=True):
                    if task_id == task.id:
                        term.admit(tenant, task, row.stop_when_negligible, row.request)
                        term.reporter.submitted(task, tenant)
            commit.set_result(answer)

        term.storage.submit(Submission(tenant, rows, self._room(caller)), on_submitted)
        self._reserved[tenant] += len(rows)
        return commit

    def _room(self, caller: Caller) -> int:
        config, ledger = self._term.config, self._term.ledger
        cap = caller.max_pending
        if cap is None:
            cap = config.max_pending if caller.internal else config.max_pending_per_tenant
        own = ledger.tenant_counts[caller.tenant] + self._reserved[caller.tenant]
        return min(cap - own, config.max_pending - len(ledger.entries) - self._reserved.total())

    async def _inputs(
        self, requests: Sequence[SubmitTaskRequest], caller: Caller
    ) -> list[tuple[bytes, bytes]]:
        """Each request's fingerprint, and the request with an earlier task's solution filled in."""
        inputs, size = [], 0
        for request in requests:
            data = request.SerializeToString(deterministic=True)
            fingerprint = hashlib.sha256(data).digest()[:16]
            if request.HasField("warm_start_task_id"):
                earlier = await current(self._term, request.warm_start_task_id, caller, True)
                if earlier.problem != request.problem or not earlier.solution:
                    message = f"task {earlier.id} has no {request.problem} solution to start from"
                    raise Refusal(Reason.NO_SOLUTION, message)
                request.warm_start_solution = earlier.solution
                data = request.SerializeToString()
            size += len(data)
            if size > MAX_MESSAGE_BYTES:
                message = "with its warm starts, the batch is larger than 256 MiB"
                raise Refusal(Reason.LIMIT_EXCEEDED, message)
            inputs.append((fingerprint, data))
        return inputs
