"""The two gRPC services of the scheduler. Only the leader answers them."""

import asyncio
import contextlib
from collections.abc import AsyncIterator, Callable, Iterator, Sequence

from anysched.v1 import scheduler_pb2 as pb
from anysched.v1.supervisor_pb2 import AttachRequest, AttachResponse
from anysched_common.runtime.access import Caller
from anysched_scheduler.api.accepted import Entry, pending_view
from anysched_scheduler.api.intake import Intake, current
from anysched_scheduler.api.listing import list_tasks
from anysched_scheduler.api.validation import check_count
from anysched_scheduler.core import events
from anysched_scheduler.leadership.leader import Term, not_leader


class Api:
    def __init__(self) -> None:
        self._leading: tuple[Term, Intake] | None = None

    def lead(self, term: Term | None) -> None:
        self._leading = None if term is None else (term, Intake(term))

    async def SubmitTask(
        self, request: pb.SubmitTaskRequest, caller: Caller
    ) -> pb.SubmitTaskResponse:
        [task] = await self._leader()[1].submit([request], caller)
        return pb.SubmitTaskResponse(task=task)

    async def BatchSubmitTasks(
        self, request: pb.BatchSubmitTasksRequest, caller: Caller
    ) -> pb.BatchSubmitTasksResponse:
        check_count(len(request.requests), "tasks")
        tasks = await self._leader()[1].submit(request.requests, caller)
        return pb.BatchSubmitTasksResponse(tasks=tasks)

    async def GetTask(self, request: pb.GetTaskRequest, caller: Caller) -> pb.GetTaskResponse:
        term = self._term()
        entry = term.ledger.entry(request.id, caller)
        if entry and request.wait:
            await _until_final(term, entry)
        if entry and not request.wait:
            task = pending_view(entry, term.state, request.include_solution)
        else:
            task = await term.ledger.final(
                request.id, caller, request.include_solution, request.include_curve
            )
        return pb.GetTaskResponse(task=task)

    async def ListTasks(self, request: pb.ListTasksRequest, caller: Caller) -> pb.ListTasksResponse:
        return await list_tasks(self._term(), request, caller)

    async def WatchTask(
        self, request: pb.WatchTaskRequest, caller: Caller
    ) -> AsyncIterator[pb.WatchTaskResponse]:
        term, changed = self._term(), asyncio.Event()
        if entry := term.ledger.entry(request.id, caller):
            with _listening([entry], lambda _: changed.set()):
                while request.id in term.ledger.entries:
                    _check_leading(term)
                    changed.clear()
                    task = pending_view(entry, term.state, request.include_solution)
                    yield pb.WatchTaskResponse(task=task)
                    await changed.wait()
        task = await term.ledger.final(request.id, caller, request.include_solution)
        yield pb.WatchTaskResponse(task=task)

    async def WaitTasks(
        self, request: pb.WaitTasksRequest, caller: Caller
    ) -> AsyncIterator[pb.WaitTasksResponse]:
        check_count(len(request.ids), "task ids")
        term, changed = self._term(), asyncio.Event()
        entries = {task_id: term.ledger.entry(task_id, caller) for task_id in request.ids}
        ready = [task_id for task_id, entry in entries.items() if entry is None]

        def on_change(task_id: str) -> None:
            if task_id not in term.ledger.entries:
                ready.append(task_id)
                changed.set()
            elif term.ended:
                changed.set()

        with _listening([entry for entry in entries.values() if entry], on_change):
            owed = len(entries)
            while owed:
                _check_leading(term)
                if not ready:
                    changed.clear()
                    await changed.wait()
                ids, ready[:] = ready[:], []
                owed -= len(ids)
                async for tasks in term.ledger.finals(ids, caller, request.include_solutions):
                    yield pb.WaitTasksResponse(tasks=tasks)

    async def CancelTask(
        self, request: pb.CancelTaskRequest, caller: Caller
    ) -> pb.CancelTaskResponse:
        term = self._term()
        if term.ledger.entry(request.id, caller):
            term.driver.send(events.CancelRequested(request.id))
            await term.flush()
        return pb.CancelTaskResponse(task=await term.ledger.final(request.id, caller))

    async def StopTask(self, request: pb.StopTaskRequest, caller: Caller) -> pb.StopTaskResponse:
        term = self._term()
        if entry := term.ledger.entry(request.id, caller):
            term.driver.send(events.StopRequested(request.id))
            if not entry.closing:
                term.note_progress(entry)
            await term.flush()
        return pb.StopTaskResponse(task=await current(term, request.id, caller))

    async def GetStatus(self, request: pb.GetStatusRequest, caller: Caller) -> pb.GetStatusResponse:
        return self._term().status()

    async def Attach(
        self, requests: AsyncIterator[AttachRequest], caller: Caller
    ) -> AsyncIterator[AttachResponse]:
        requests = aiter(requests)
        first = await anext(requests, AttachRequest())
        term = self._term()
        async with contextlib.aclosing(term.supervisors.serve(first, requests)) as responses:
            async for response in responses:
                yield response
        _check_leading(term)

    def _leader(self) -> tuple[Term, Intake]:
        if self._leading is None or self._leading[0].ended:
            raise not_leader()
        return self._leading

    def _term(self) -> Term:
        return self._leader()[0]


def _check_leading(term: Term) -> None:
    if term.ended:
        raise not_leader()


async def _until_final(term: Term, entry: Entry) -> None:
    over = asyncio.Event()

    def on_change(task_id: str) -> None:
        if term.ended or task_id not in term.ledger.entries:
            over.set()

    with _listening([entry], on_change):
        await over.wait()
    _check_leading(term)


@contextlib.contextmanager
def _listening(entries: Sequence[Entry], listener: Callable[[str], None]) -> Iterator[None]:
    """A listener only takes note, so a slow client holds nobody up."""
    for entry in entries:
        entry.listeners = [*(entry.listeners or ()), listener]
    try:
        yield
    finally:
        for entry in entries:
            entry.listeners = [each for each in entry.listeners or () if each is not listener]
