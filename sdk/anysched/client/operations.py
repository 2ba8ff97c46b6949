"""Everything that a client does, for the blocking and the asyncio client alike."""

import contextlib
import itertools
import logging
import math
import os
import time
from collections.abc import AsyncGenerator, Iterable
from pathlib import Path
from typing import Protocol

from anysched.client.connection import Connection
from anysched.client.decoding import decode_status, decode_task
from anysched.client.listing import ListOptions, encode_listing
from anysched.client.records import Status, Task
from anysched.client.submission import (
    Seconds,
    Submission,
    batches,
    encode_rerun,
    encode_submission,
    to_seconds,
)
from anysched.client.text import LogText, printable
from anysched.client.transports import Transport
from anysched.errors import Refused, RequestError, TaskCancelled, TaskFailed
from anysched.internal.endpoints import DEFAULT_ADDRESS, Credentials, own_token
from anysched.internal.limits import MAX_BATCH_TASKS, MAX_DURATION_MS
from anysched.v1 import scheduler_pb2 as api

File = str | os.PathLike[str]
_log = logging.getLogger("anysched.client")


class _HasId(Protocol):
    @property
    def id(self) -> str: ...


TaskOrId = str | _HasId


class ClientBase:
    """The settings that both clients take."""

    _transport: type[Transport]

    def __init__(
        self,
        address: str | None = None,
        *,
        token: str | None = None,
        token_file: File | None = None,
        tls_ca: File | None = None,
        tls_cert: File | None = None,
        tls_key: File | None = None,
        retry_for: Seconds = 60.0,
    ) -> None:
        """`address` is HOST:PORT, or several with commas. Nothing is dialled until the first call.

        What is not given comes from ANYSCHED_ADDRESS, ANYSCHED_TOKEN and so on; "" overrides a
        variable with nothing. Once a scheduler has answered, a call outlasts an outage of
        `retry_for` seconds.
        """
        source = _file(token_file, "TOKEN_FILE") if token is None else None
        credentials = Credentials(
            token=own_token(source) if token is None else token.strip() or None,
            token_file=source,
            tls_ca=_file(tls_ca, "TLS_CA"),
            tls_cert=_file(tls_cert, "TLS_CERT"),
            tls_key=_file(tls_key, "TLS_KEY"),
        )
        self.address = address or os.environ.get("ANYSCHED_ADDRESS") or DEFAULT_ADDRESS
        patience = _span(retry_for, "retry_for")
        self._do = Operations(Connection(self.address, credentials, patience, self._transport))


class HandleBase:
    """What both kinds of handle know of their task."""

    def __init__(self, operations: "Operations", task: Task | str) -> None:
        self._do = operations
        self.id = _id(task)
        self.submitted = None if isinstance(task, str) else task
        """The task as it was accepted, if this handle came from submitting it."""

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.id!r})"


class Operations:
    def __init__(self, connection: Connection) -> None:
        self._call = connection.call
        self._stream = connection.stream
        self.close = connection.close

    async def submit(self, submission: Submission) -> Task:
        return decode_task((await self._call("SubmitTask", encode_submission(submission))).task)

    async def submit_many(self, submissions: Iterable[Submission]) -> list[Task]:
        # All are checked before any is sent.
        requests = [encode_submission(each) for each in submissions]
        tasks: list[Task] = []
        try:
            for batch in batches(requests):
                request = api.BatchSubmitTasksRequest(requests=batch)
                tasks += map(decode_task, (await self._call("BatchSubmitTasks", request)).tasks)
        except RequestError as error:
            error.accepted = tuple(tasks)
            raise
        return tasks

    async def rerun(
        self, task: TaskOrId, within: Seconds, request_id: str | None, worst: Seconds | None
    ) -> Task:
        request = encode_rerun(_id(task), within, request_id, worst)
        return decode_task((await self._call("RerunTask", request)).task)

    async def get(self, task_id: str, solution: bool, curve: bool) -> Task:
        request = api.GetTaskRequest(id=task_id, include_solution=solution, include_curve=curve)
        return decode_task((await self._call("GetTask", request)).task)

    async def cancel(self, task_id: str) -> Task:
        return decode_task((await self._call("CancelTask", api.CancelTaskRequest(id=task_id))).task)

    async def stop(self, task_id: str) -> Task:
        return decode_task((await self._call("StopTask", api.StopTaskRequest(id=task_id))).task)

    async def delete(self, task_id: str) -> None:
        # A wrong id is refused here. Below, a missing task means a retry after a lost answer.
        await self._call("GetTask", api.GetTaskRequest(id=task_id))
        try:
            await self._call("DeleteTask", api.DeleteTaskRequest(id=task_id))
        except Refused as error:
            if error.reason != "TASK_NOT_FOUND":
                raise

    async def status(self) -> Status:
        return decode_status(await self._call("GetStatus", api.GetStatusRequest()))

    async def tasks(self, options: ListOptions) -> AsyncGenerator[Task, None]:
        request = encode_listing(options)
        while True:
            page = await self._call("ListTasks", request)
            for task in page.tasks:
                yield decode_task(task)
            if not page.next_page_token:
                return
            request.page_token = page.next_page_token

    async def as_completed(
        self, tasks: Iterable[TaskOrId], timeout: Seconds | None, solutions: bool
    ) -> AsyncGenerator[Task, None]:
        deadline = _deadline(timeout)
        pending = dict.fromkeys(_ids(tasks))

        def request() -> api.WaitTasksRequest | None:
            ids = list(itertools.islice(pending, MAX_BATCH_TASKS))
            return api.WaitTasksRequest(ids=ids, include_solutions=solutions) if ids else None

        async with contextlib.aclosing(self._stream("WaitTasks", request, deadline)) as responses:
            async for response in responses:
                for task in response.tasks:
                    if task.id in pending:
                        del pending[task.id]
                        yield decode_task(task)

    async def wait(
        self, tasks: Iterable[TaskOrId], timeout: Seconds | None, solutions: bool
    ) -> list[Task]:
        ids = _ids(tasks)
        ended = {task.id: task async for task in self.as_completed(ids, timeout, solutions)}
        return [ended[task_id] for task_id in ids]

    async def result(self, task_id: str, timeout: Seconds | None) -> Task:
        (task,) = await self.wait([task_id], timeout, True)
        for warning in task.warnings:
            _log.warning("%s", printable(f"{task.display_name or task.id}: {warning}"))
        _raise_if_unsolved(task)
        return task

    async def watch(
        self, task_id: str, timeout: Seconds | None, solution: bool
    ) -> AsyncGenerator[Task, None]:
        last: Task | None = None

        def request() -> api.WatchTaskRequest | None:
            if last is not None and last.done:
                return None
            return api.WatchTaskRequest(id=task_id, include_solution=solution)

        stream = self._stream("WatchTask", request, _deadline(timeout))
        async with contextlib.aclosing(stream) as responses:
            async for response in responses:
                # A resumed watch begins with the state that may have been seen already.
                if (task := decode_task(response.task)) != last:
                    yield (last := task)

    async def incumbents(self, task_id: str, timeout: Seconds | None) -> AsyncGenerator[Task, None]:
        best: float | None = None
        async with contextlib.aclosing(self.watch(task_id, timeout, True)) as states:
            async for task in states:
                _raise_if_unsolved(task)
                solved = task.solution is not None and not any(task.violations)
                if solved and task.objective is not None:
                    cost = -task.objective if task.sense == "max" else task.objective
                    if best is None or cost < best:
                        best = cost
                        yield task

    async def logs(
        self, task_id: str, follow: bool, timeout: Seconds | None
    ) -> AsyncGenerator[str, None]:
        request, log = api.ReadLogRequest(id=task_id, follow=follow), LogText()
        stream = self._stream("ReadLog", lambda: request, _deadline(timeout), once=True)
        async with contextlib.aclosing(stream) as pieces:
            async for piece in pieces:
                request.offset = piece.end_offset
                if text := log.read(piece.data, piece.skipped_bytes):
                    yield text
        if text := log.finish():
            yield text


def _raise_if_unsolved(task: Task) -> None:
    if task.state == "failed":
        raise TaskFailed(task)
    if task.state == "cancelled":
        raise TaskCancelled(task)


def _id(task: TaskOrId) -> str:
    return task if isinstance(task, str) else task.id


def _ids(tasks: Iterable[TaskOrId]) -> list[str]:
    return [tasks] if isinstance(tasks, str) else [_id(task) for task in tasks]


def _file(given: File | None, variable: str) -> Path | None:
    path = os.environ.get(f"ANYSCHED_{variable}") if given is None else given
    return Path(path) if path else None


def _span(value: Seconds, what: str) -> float:
    seconds = to_seconds(value)
    if math.isnan(seconds):
        raise ValueError(f"{what} must be a number of seconds, not NaN")
    # gRPC takes a deadline that overflows for one that has passed.
    return seconds if seconds < MAX_DURATION_MS / 1000 else math.inf


def _deadline(timeout: Seconds | None) -> float:
    return math.inf if timeout is None else time.monotonic() + _span(timeout, "the timeout")
