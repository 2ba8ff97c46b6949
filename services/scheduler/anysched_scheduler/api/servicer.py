"""The two gRPC services of the scheduler. Only the leader answers them."""

import asyncio
import contextlib
from collections.abc import AsyncIterator, Callable, Iterator, Sequence

from anysched.v1 import scheduler_pb2 as pb
from anysched.v1.supervisor_pb2 import AttachRequest, AttachResponse
from anysched_common.runtime.access import Caller
from anysched_scheduler.api.accepted import Accepted
from anysched_scheduler.api.intake import Intake, current
from anysched_scheduler.api.listing import list_tasks
from anysched_scheduler.api.validation import check_count
from anysched_scheduler.core import events
from anysched_scheduler.core.view import Phase
from anysched_scheduler.leadership.leader import Leader, not_leader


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
        leader, changed = self._leader(), asyncio.Event()
        if accepted := leader.directory.accepted(request.id, caller):
            with _listening([accepted], lambda _: changed.set()):
                while request.id in leader.directory.pending:
                    _check_leading(leader)
                    changed.clear()
                    task = leader.pending_task(accepted, request.include_solution)
                    yield pb.WatchTaskResponse(task=task)
                    await changed.wait()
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
        if leader.directory.accepted(request.id, caller):
            leader.driver.send(events.CancelRequested(request.id))
            await leader.flush()
        return pb.CancelTaskResponse(task=await leader.directory.final(request.id, caller))

    async def StopTask(self, request: pb.StopTaskRequest, caller: Caller) -> pb.StopTaskResponse:
        leader = self._leader()
        if accepted := leader.directory.accepted(request.id, caller):
            leader.driver.send(events.StopRequested(request.id))
            if leader.view.phase(request.id) < Phase.ENDING:
                leader.note_progress(accepted)
            await leader.flush()
        return pb.StopTaskResponse(task=await current(leader, request.id, caller))

    async def RerunTask(self, request: pb.RerunTaskRequest, caller: Caller) -> pb.RerunTaskResponse:
        raise NotImplementedError

    async def DeleteTask(
        self, request: pb.DeleteTaskRequest, caller: Caller
    ) -> pb.DeleteTaskResponse:
        raise NotImplementedError

    async def ReadLog(
        self, request: pb.ReadLogRequest, caller: Caller
    ) -> AsyncIterator[pb.ReadLogResponse]:
        raise NotImplementedError
        yield

    async def GetStatus(self, request: pb.GetStatusRequest, caller: Caller) -> pb.GetStatusResponse:
        return self._leader().status(caller)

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


async def _until_final(leader: Leader, accepted: Accepted) -> None:
    over = asyncio.Event()

    def on_change(task_id: str) -> None:
        if leader.ended or task_id not in leader.directory.pending:
            over.set()

    with _listening([accepted], on_change):
        await over.wait()
    _check_leading(leader)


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
