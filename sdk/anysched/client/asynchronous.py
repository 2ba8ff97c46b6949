"""The client for asyncio. Each method is described on its blocking twin."""

import builtins
from collections.abc import AsyncGenerator, Iterable
from typing import Self, Unpack

from anysched.client.listing import ListOptions
from anysched.client.operations import ClientBase, HandleBase, TaskOrId
from anysched.client.records import Status, Task
from anysched.client.submission import Payload, Seconds, Submission, SubmitOptions
from anysched.client.transports import AsyncTransport

Tasks = AsyncGenerator[Task, None]


class AsyncTaskHandle(HandleBase):
    """TaskHandle for asyncio. Cancelling a coroutine that waits leaves the task running."""

    async def result(self, timeout: Seconds | None = None) -> Task:
        return await self._do.result(self.id, timeout)

    def incumbents(self, timeout: Seconds | None = None) -> Tasks:
        return self._do.incumbents(self.id, timeout)

    def watch(self, timeout: Seconds | None = None, *, solution: bool = False) -> Tasks:
        return self._do.watch(self.id, timeout, solution)

    async def cancel(self) -> Task:
        return await self._do.cancel(self.id)

    async def stop(self) -> Task:
        return await self._do.stop(self.id)

    def logs(
        self, timeout: Seconds | None = None, *, follow: bool = False
    ) -> AsyncGenerator[str, None]:
        return self._do.logs(self.id, follow, timeout)

    async def delete(self) -> None:
        await self._do.delete(self.id)


class AsyncClient(ClientBase):
    """Client for asyncio. It belongs to the event loop of its first call."""

    _transport = AsyncTransport

    async def submit(
        self, problem: str, instance: Payload, *, within: Seconds, **options: Unpack[SubmitOptions]
    ) -> AsyncTaskHandle:
        submission = Submission(problem, instance, within=within, **options)
        return AsyncTaskHandle(self._do, await self._do.submit(submission))

    async def submit_many(
        self, submissions: Iterable[Submission]
    ) -> builtins.list[AsyncTaskHandle]:
        return [AsyncTaskHandle(self._do, task) for task in await self._do.submit_many(submissions)]

    async def rerun(
        self,
        task: TaskOrId,
        *,
        within: Seconds,
        request_id: str | None = None,
        worst_case_time: Seconds | None = None,
    ) -> AsyncTaskHandle:
        again = await self._do.rerun(task, within, request_id, worst_case_time)
        return AsyncTaskHandle(self._do, again)

    def handle(self, task_id: str) -> AsyncTaskHandle:
        return AsyncTaskHandle(self._do, task_id)

    async def get(self, task_id: str, *, solution: bool = True, curve: bool = False) -> Task:
        return await self._do.get(task_id, solution, curve)

    def list(self, **options: Unpack[ListOptions]) -> Tasks:
        return self._do.tasks(options)

    async def wait(
        self, tasks: Iterable[TaskOrId], timeout: Seconds | None = None, *, solutions: bool = True
    ) -> builtins.list[Task]:
        return await self._do.wait(tasks, timeout, solutions)

    def as_completed(
        self, tasks: Iterable[TaskOrId], timeout: Seconds | None = None, *, solutions: bool = True
    ) -> Tasks:
        return self._do.as_completed(tasks, timeout, solutions)

    async def status(self) -> Status:
        return await self._do.status()

    async def close(self) -> None:
        await self._do.close()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()
