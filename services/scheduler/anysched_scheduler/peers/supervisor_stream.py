"""The outgoing half of one supervisor's stream: what is to be said, gathered into few messages."""

import asyncio
from collections import deque
from collections.abc import AsyncIterator, Iterable

from anysched.internal.limits import STREAM_BATCH_BYTES
from anysched.v1 import supervisor_pb2
from anysched.v1.scheduler_pb2 import SubmitTaskRequest
from anysched_common.model.budget import AttemptId, Budget
from anysched_common.wire.attempts import (
    encode_attempt,
    encode_budget,
    encode_incumbent,
    to_duration,
)
from anysched_scheduler.core.instructions import StartAttempt

_ACKNOWLEDGE_SECONDS = 0.05
_REPORT_STEP_MS, _SUPERVISORS_A_STEP, _MOST_STEPS = 100.0, 20, 10
"""This holds a fleet to about 200 messages of incumbents a second, until each sends only one."""


class SupervisorLink:
    def __init__(self, hello: supervisor_pb2.Hello, lease_ms: float) -> None:
        self.id, self.speed, self.problems = hello.id, hello.speed, frozenset(hello.problems)
        self.draining = False
        self.closed = False
        self.loading: dict[AttemptId, Budget] = {}
        """Starts that wait for their instance to be read, each with its latest budget."""
        self.loads: set[asyncio.Task[None]] = set()
        self.describing: dict[str, int] = {}
        """The size of each instance that it has been asked to describe, by task id."""
        self._messages: deque[supervisor_pb2.AttachResponse] = deque()
        self._last_bytes = 0
        self._report_steps = 0
        self._timer: asyncio.TimerHandle | None = None
        self._wake = asyncio.Event()
        self._message().welcome.lease.CopyFrom(to_duration(lease_ms))

    def start(self, start: StartAttempt, budget: Budget, request: SubmitTaskRequest) -> None:
        message = supervisor_pb2.StartAttempt(
            id=encode_attempt(start.attempt),
            problem=request.problem,
            instance=request.instance,
            budget=encode_budget(budget),
            parameters=request.parameters,
            seed=request.seed,
            warm_start=request.warm_start_solution or None,
            resume=encode_incumbent(start.attempt, start.resume) if start.resume else None,
            max_wait=None if start.max_wait_ms is None else to_duration(start.max_wait_ms),
        )
        self._message(message.ByteSize()).starts.append(message)

    def pace_reports(self, supervisor_count: int) -> None:
        steps = min(supervisor_count // _SUPERVISORS_A_STEP, _MOST_STEPS)
        if steps != self._report_steps:
            self._report_steps = steps
            self._message().report_interval.CopyFrom(to_duration(steps * _REPORT_STEP_MS))

    def change_budget(self, attempt: AttemptId, budget: Budget) -> None:
        if attempt in self.loading:
            self.loading[attempt] = budget
        else:
            changes = self._message().quality_changes
            changes.add(id=encode_attempt(attempt), budget=encode_budget(budget))

    def cancel(self, attempt: AttemptId) -> None:
        self._message().cancels.append(encode_attempt(attempt))

    def describe(self, task_id: str, problem: str, instance: bytes) -> None:
        self.describing[task_id] = len(instance)
        describes = self._message(len(instance)).describes
        describes.add(task_id=task_id, problem=problem, instance=instance)

    def acknowledge(self, attempts: Iterable[supervisor_pb2.AttemptId]) -> None:
        """Nothing waits for this, so it travels with the next start if one comes soon."""
        if not self._messages:
            self._timer = asyncio.get_running_loop().call_later(
                _ACKNOWLEDGE_SECONDS, self._wake.set
            )
        self._message(wake=False).acknowledged.extend(attempts)

    def close(self) -> None:
        self.closed = True
        self._wake.set()

    async def messages(self) -> AsyncIterator[supervisor_pb2.AttachResponse]:
        while not self.closed:
            self._wake.clear()
            while self._messages and not self.closed:
                if self._timer is not None:
                    self._timer.cancel()
                yield self._messages.popleft()
            await self._wake.wait()

    def _message(self, size: int = 0, wake: bool = True) -> supervisor_pb2.AttachResponse:
        if not self._messages or self._last_bytes + size > STREAM_BATCH_BYTES:
            self._messages.append(supervisor_pb2.AttachResponse())
            self._last_bytes = 0
        self._last_bytes += size
        if wake:
            self._wake.set()
        return self._messages[-1]
