"""The two gRPC services of the scheduler. Only the leader answers them."""

import asyncio
import contextlib
from collections.abc import AsyncIterator, Callable, Iterator, Sequence

from anysched.internal.refusals import Reason, Refusal
from anysched.v1 import scheduler_pb2 as pb
from anysched.v1.supervisor_pb2 import AttachRequest, AttachResponse
from anysched_common.model.log import Log
from anysched_common.runtime.access import Caller
from anysched_scheduler.api.intake import Intake, current
from anysched_scheduler.api.listing import list_tasks
from anysched_scheduler.core import events
from anysched_scheduler.leadership.leader import Leader
from anysched_scheduler.records.accepted import Accepted
from anysched_scheduler.records.validation import check_count
from anysched_scheduler.store import queries
from anysched_scheduler.store.rows import StoredLog
from anysched_scheduler.store.threads import not_leader


class Api:
    def __init__(self) -> None:
        self._leading: tuple[Leader, Intake] | None = None

    def lead(self, leader: Leader | None) -> None:
        self._leading = None if leader is None else (leader, Intake(leader))

    async def SubmitTask(
        self, request: pb.SubmitTaskRequest, caller: Caller
    ) -> pb.SubmitTaskResponse:
        [task] = await self._both()[1].submit([request], caller)
        return pb.SubmitTaskResponse(task=task)

    async def BatchSubmitTasks(
        self, request: pb.BatchSubmitTasksRequest, caller: Caller
    ) -> pb.BatchSubmitTasksResponse:
        check_count(len(request.requests), "tasks")
        tasks = await self._both()[1].submit(request.requests, caller)
        return pb.BatchSubmitTasksResponse(tasks=tasks)

    async def GetTask(self, request: pb.GetTaskRequest, caller: Caller) -> pb.GetTaskResponse:
        leader = self._leader()
        accepted = leader.directory.accepted(request.id, caller)
        if accepted and request.wait:
            await _until_final(leader, accepted)
        if accepted and not request.wait:
            task = leader.pending_task(accepted, request.include_solution, request.include_curve)
        else:
            task = await leader.directory.final(
                request.id, caller, request.include_solution, request.include_curve
            )
        return pb.GetTaskResponse(task=task)

    async def ListTasks(self, request: pb.ListTasksRequest, caller: Caller) -> pb.ListTasksResponse:
        return await list_tasks(self._leader(), request, caller)

    async def WatchTask(
        self, request: pb.WatchTaskRequest, caller: Caller
    ) -> AsyncIterator[pb.WatchTaskResponse]:
        leader = self._leader()
        if accepted := leader.directory.accepted(request.id, caller):
            with _changes(leader, accepted) as changes:
                async for _ in changes:
                    task = leader.pending_task(accepted, request.include_solution)
                    yield pb.WatchTaskResponse(task=task)
        task = await leader.directory.final(request.id, caller, request.include_solution)
        yield pb.WatchTaskResponse(task=task)

    async def WaitTasks(
        self, request: pb.WaitTasksRequest, caller: Caller
    ) -> AsyncIterator[pb.WaitTasksResponse]:
        check_count(len(request.ids), "task ids")
        leader, changed = self._leader(), asyncio.Event()
        known = {task_id: leader.directory.accepted(task_id, caller) for task_id in request.ids}
        ready = [task_id for task_id, accepted in known.items() if accepted is None]

        def on_change(task_id: str) -> None:
            if task_id not in leader.directory.pending:
                ready.append(task_id)
                changed.set()
            elif leader.ended:
                changed.set()

        with _listening([accepted for accepted in known.values() if accepted], on_change):
            owed = len(known)
            while owed:
                _check_leading(leader)
                if not ready:
                    changed.clear()
                    await changed.wait()
                ids, ready[:] = ready[:], []
                owed -= len(ids)
                async for tasks in leader.directory.finals(ids, caller, request.include_solutions):
                    yield pb.WaitTasksResponse(tasks=tasks)

    async def CancelTask(
        self, request: pb.CancelTaskRequest, caller: Caller
    ) -> pb.CancelTaskResponse:
        leader = self._leader()
        if accepted := leader.directory.accepted(request.id, caller):
            leader.driver.send(events.CancelRequested(request.id))
            await leader.flush()
            await _until_final(leader, accepted)
        return pb.CancelTaskResponse(task=await leader.directory.final(request.id, caller))

    async def StopTask(self, request: pb.StopTaskRequest, caller: Caller) -> pb.StopTaskResponse:
        leader = self._leader()
        if accepted := leader.directory.accepted(request.id, caller):
            leader.driver.send(events.StopRequested(request.id))
            leader.note_progress(accepted)
            await leader.flush()
        return pb.StopTaskResponse(task=await current(leader, request.id, caller))

    async def RerunTask(self, request: pb.RerunTaskRequest, caller: Caller) -> pb.RerunTaskResponse:
        return pb.RerunTaskResponse(task=await self._both()[1].rerun(request, caller))

    async def DeleteTask(
        self, request: pb.DeleteTaskRequest, caller: Caller
    ) -> pb.DeleteTaskResponse:
        directory = self._leader().directory
        if directory.accepted(request.id, caller):
            raise Refusal(Reason.NOT_FINAL, f"task {request.id} has not ended; cancel it, or wait")
        [stored] = await directory.look_up([request.id], caller)
        await directory.remove([(stored.id, stored.result_bytes)])
        return pb.DeleteTaskResponse()

    async def ReadLog(
        self, request: pb.ReadLogRequest, caller: Caller
    ) -> AsyncIterator[pb.ReadLogResponse]:
        leader, offset = self._leader(), request.offset
        if accepted := leader.directory.accepted(request.id, caller):
            if request.follow:
                with _changes(leader, accepted) as changes:
                    async for _ in changes:
                        if piece := _log_since(accepted.log, offset):
                            offset = piece.end_offset
                            yield piece
            log = accepted.log
        else:
            await leader.directory.look_up([request.id], caller)
            log = await leader.storage.read(queries.log, request.id)
        if piece := _log_since(log, offset):
            yield piece

    async def GetStatus(self, request: pb.GetStatusRequest, caller: Caller) -> pb.GetStatusResponse:
        leader = self._leader()
        leader.note_share(caller)
        return leader.status(caller)

    async def Attach(
        self, requests: AsyncIterator[AttachRequest], caller: Caller
    ) -> AsyncIterator[AttachResponse]:
        requests = aiter(requests)
        first = await anext(requests, AttachRequest())
        leader = self._leader()
        async with contextlib.aclosing(leader.supervisors.serve(first, requests)) as responses:
            async for response in responses:
                yield response
        _check_leading(leader)

    def _both(self) -> tuple[Leader, Intake]:
        if self._leading is None or self._leading[0].ended:
            raise not_leader()
        return self._leading

    def _leader(self) -> Leader:
        return self._both()[0]


def _check_leading(leader: Leader) -> None:
    if leader.ended:
        raise not_leader()


def _log_since(log: StoredLog | None, offset: int) -> pb.ReadLogResponse | None:
    if log is None or log.total_bytes <= offset:
        return None
    data = Log(log.data, log.total_bytes).since(offset)
    skipped = log.total_bytes - offset - len(data)
    return pb.ReadLogResponse(data=data, end_offset=log.total_bytes, skipped_bytes=skipped)


async def _until_final(leader: Leader, accepted: Accepted) -> None:
    with _changes(leader, accepted) as changes:
        async for _ in changes:
            pass


@contextlib.contextmanager
def _changes(leader: Leader, accepted: Accepted) -> Iterator[AsyncIterator[None]]:
    """A turn now, and one after each change, for as long as the task is pending."""
    changed = asyncio.Event()

    async def turns() -> AsyncIterator[None]:
        while accepted.id in leader.directory.pending:
            _check_leading(leader)
            changed.clear()
            yield
            await changed.wait()

    with _listening([accepted], lambda _: changed.set()):
        yield turns()


@contextlib.contextmanager
def _listening(tasks: Sequence[Accepted], listener: Callable[[str], None]) -> Iterator[None]:
    """A listener only takes note, so a slow client holds nobody up."""
    for accepted in tasks:
        accepted.listeners = [*(accepted.listeners or ()), listener]
    try:
        yield
    finally:
        for accepted in tasks:
            accepted.listeners = [each for each in accepted.listeners or () if each is not listener]
