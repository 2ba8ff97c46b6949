"""The client for ordinary code."""

import builtins
from collections.abc import AsyncGenerator, Awaitable, Generator, Iterable
from typing import Self, TypeVar, Unpack, cast

from anysched.client.listing import ListOptions
from anysched.client.operations import ClientBase, HandleBase, TaskOrId
from anysched.client.records import Status, Task
from anysched.client.submission import Payload, Seconds, Submission, SubmitOptions
from anysched.client.transports import BlockingTransport

T = TypeVar("T")
Tasks = Generator[Task, None, None]


class TaskHandle(HandleBase):
    """A task on the scheduler. Dropping the handle leaves the task as it is."""

    def result(self, timeout: Seconds | None = None) -> Task:
        """Wait for the task, and log its warnings. Raises TaskFailed, TaskCancelled or TimedOut."""
        return _run(self._do.result(self.id, timeout))

    def incumbents(self, timeout: Seconds | None = None) -> Tasks:
        """The task with each better solution, until it ends. Raises as `result` does."""
        return _iterate(self._do.incumbents(self.id, timeout))

    def watch(self, timeout: Seconds | None = None, *, solution: bool = False) -> Tasks:
        """The task as it is, then after each change, up to its final state."""
        return _iterate(self._do.watch(self.id, timeout, solution))

    def cancel(self) -> Task:
        """End the task and discard its work. A final task is returned unchanged."""
        return _run(self._do.cancel(self.id))

    def stop(self) -> Task:
        """Ask for the best solution now, which `result` then returns."""
        return _run(self._do.stop(self.id))

    def logs(
        self, timeout: Seconds | None = None, *, follow: bool = False
    ) -> Generator[str, None, None]:
        """What the solver printed, in pieces that are safe to print. `follow` lasts to its end."""
        return _iterate(self._do.logs(self.id, follow, timeout))

    def delete(self) -> None:
        """Delete a final task, with its instance, solution and log."""
        _run(self._do.delete(self.id))


class Client(ClientBase):
    """A connection to the scheduler, which threads may share."""

    _transport = BlockingTransport

    def submit(
        self, problem: str, instance: Payload, *, within: Seconds, **options: Unpack[SubmitOptions]
    ) -> TaskHandle:
        """Ask for an answer within this many seconds. `Submission` describes the options."""
        submission = Submission(problem, instance, within=within, **options)
        return TaskHandle(self._do, _run(self._do.submit(submission)))

    def submit_many(self, submissions: Iterable[Submission]) -> builtins.list[TaskHandle]:
        """Submit in as few batches as fit. Each batch is accepted whole or not at all."""
        return [TaskHandle(self._do, task) for task in _run(self._do.submit_many(submissions))]

    def rerun(
        self,
        task: TaskOrId,
        *,
        within: Seconds,
        request_id: str | None = None,
        worst_case_time: Seconds | None = None,
    ) -> TaskHandle:
        """A new task that goes on from a final one's best solution, with its options."""
        return TaskHandle(self._do, _run(self._do.rerun(task, within, request_id, worst_case_time)))

    def handle(self, task_id: str) -> TaskHandle:
        """A handle on a task that was submitted earlier, or elsewhere."""
        return TaskHandle(self._do, task_id)

    def get(self, task_id: str, *, solution: bool = True, curve: bool = False) -> Task:
        """The task as it is now, with its best solution so far."""
        return _run(self._do.get(task_id, solution, curve))

    def list(self, **options: Unpack[ListOptions]) -> Tasks:
        """The caller's tasks, newest first, without solutions. Pages are fetched as needed."""
        return _iterate(self._do.tasks(options))

    def wait(
        self, tasks: Iterable[TaskOrId], timeout: Seconds | None = None, *, solutions: bool = True
    ) -> builtins.list[Task]:
        """The tasks in the order given, once all are final, whether they succeeded or not."""
        return _run(self._do.wait(tasks, timeout, solutions))

    def as_completed(
        self, tasks: Iterable[TaskOrId], timeout: Seconds | None = None, *, solutions: bool = True
    ) -> Tasks:
        """Each task once, as it becomes final, whether it succeeded or not."""
        return _iterate(self._do.as_completed(tasks, timeout, solutions))

    def status(self) -> Status:
        """The resources, the queue and the recent quality."""
        return _run(self._do.status())

    def close(self) -> None:
        """Drop the connection. The tasks carry on."""
        _run(self._do.close())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _run(operation: Awaitable[T]) -> T:
    try:
        next(operation.__await__())
    except StopIteration as end:
        return cast(T, end.value)
    raise AssertionError("an operation on the blocking transport suspended")


def _iterate(items: AsyncGenerator[T, None]) -> Generator[T, None, None]:
    try:
        while True:
            yield _run(items.asend(None))
    except StopAsyncIteration:
        return
    finally:
        _run(items.aclose())
