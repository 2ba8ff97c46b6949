"""The outgoing half of a supervisor's stream: how the desired state differs from what it knows."""

import asyncio
from collections import deque
from collections.abc import AsyncIterator, Callable, Iterable

from anysched.internal.limits import STREAM_BATCH_BYTES
from anysched.v1 import supervisor_pb2
from anysched.v1.scheduler_pb2 import SubmitTaskRequest
from anysched_common.model.budget import AttemptId, Budget, Incumbent
from anysched_common.model.slots import Order
from anysched_common.runtime.clock import Alarm
from anysched_common.runtime.copies import between_copies
from anysched_common.wire import attempts as wire
from anysched_scheduler import metrics
from anysched_scheduler.core.view import Desired

_ACKNOWLEDGE_SECONDS = 2.0
_LARGE_BYTES_A_SECOND = 80e6
"""About half of what a stream can carry."""
_REPORT_STEP_MS, _SUPERVISORS_A_STEP, _MOST_STEPS = 100.0, 10, 20
"""This holds a fleet to about 100 messages of incumbents a second, until they are heartbeats."""


class SupervisorStream:
    def __init__(self, hello: supervisor_pb2.Hello, lease_ms: float) -> None:
        self.id, self.speed, self.problems = hello.id, hello.speed, frozenset(hello.problems)
        self.draining = self.closed = False
        self.known: dict[AttemptId, Budget | None] = {
            wire.decode_attempt(each.id): None for each in hello.attempts
        }
        """The attempts that it has, each with the budget that this stream has carried."""
        self.describing: dict[str, int] = {}
        """The size of each instance that it has been asked to describe, by task id."""
        self._follows_orders, self._stale = hello.follows_orders, False
        self._order: Order | None = None
        self._cancelled: set[AttemptId] = set()
        self._messages: deque[supervisor_pb2.AttachResponse] = deque()
        self._sizes: deque[int] = deque()
        self._report_steps, self._free_at = 0, 0.0
        self._wake = asyncio.Event()
        self._acknowledged: list[supervisor_pb2.AttemptId] = []
        self._alarm = Alarm(self._message)
        self._message().welcome.lease.CopyFrom(wire.to_duration(lease_ms))

    def drain(self) -> None:
        self.draining = True
        if self._acknowledged:
            self._message()

    def mark_stale(self) -> None:
        self._stale = True
        self._wake.set()

    async def turn(self, size: int) -> None:
        """Large instances keep their distance, since each holds up the messages behind it."""
        if size > STREAM_BATCH_BYTES:
            now = asyncio.get_running_loop().time()
            begin = max(now, self._free_at)
            self._free_at = begin + size / _LARGE_BYTES_A_SECOND
            await asyncio.sleep(begin - now)

    def start(
        self,
        attempt: AttemptId,
        budget: Budget,
        resume: Incumbent | None,
        request: SubmitTaskRequest,
    ) -> None:
        self.known[attempt] = budget
        instance, warm_start = request.instance, request.warm_start_solution
        size = len(instance) + len(warm_start) + (len(resume.solution) if resume else 0)
        self._message(size + 256).starts.add(
            id=wire.encode_attempt(attempt),
            problem=request.problem,
            instance=instance,
            budget=wire.encode_budget(budget),
            parameters=request.parameters,
            seed=request.seed,
            warm_start=warm_start or None,
            resume=wire.encode_incumbent(attempt, resume) if resume else None,
        )

    def tell(self, desired: Desired) -> None:
        """All but the starts, which need their instances."""
        for attempt, budget in desired.budgets.items():
            if attempt in self.known and not budget.ends_like(self.known[attempt]):
                self.known[attempt] = budget
                changes = self._message().quality_changes
                changes.add(id=wire.encode_attempt(attempt), budget=wire.encode_budget(budget))
                metrics.QUALITY_CHANGES.inc()
        unwanted = {attempt for attempt in desired.unwanted if attempt in self.known}
        for attempt in unwanted - self._cancelled:
            self._message().cancels.append(wire.encode_attempt(attempt))
        self._cancelled, order = unwanted, desired.order
        if self._follows_orders and order != self._order and not self._goes_without_saying(order):
            self._order = order
            self._message().order.CopyFrom(wire.encode_order(order))

    def pace_reports(self, supervisor_count: int) -> None:
        steps = min(supervisor_count // _SUPERVISORS_A_STEP, _MOST_STEPS)
        if steps != self._report_steps:
            self._report_steps = steps
            self._message().report_interval.CopyFrom(wire.to_duration(steps * _REPORT_STEP_MS))

    def describe(self, task_id: str, problem: str, instance: bytes, rank: float) -> None:
        self.describing[task_id] = len(instance)
        describes = self._message(len(instance)).describes
        describes.add(task_id=task_id, problem=problem, instance=instance, rank=rank)

    def acknowledge(self, attempts: Iterable[supervisor_pb2.AttemptId]) -> None:
        """Only a drain waits for this, so it travels with the next message if one comes soon."""
        self._acknowledged += attempts
        seconds = max(_ACKNOWLEDGE_SECONDS, self._report_steps / 2)
        self._alarm.ring_in(0 if self.draining else seconds)

    def close(self) -> None:
        self.closed = True
        self._wake.set()

    async def messages(
        self, catch_up: Callable[["SupervisorStream"], None]
    ) -> AsyncIterator[supervisor_pb2.AttachResponse]:
        """`catch_up` is called as late as can be, so a change that was overtaken is never sent."""
        while not self.closed:
            if self._stale:
                self._stale = False
                catch_up(self)
            self._wake.clear()
            if self._messages:
                self._alarm.cancel()
                message = self._messages.popleft()
                message.acknowledged.extend(self._acknowledged)
                self._acknowledged.clear()
                await between_copies(self._sizes.popleft())
                yield message
            elif not self._stale:
                await self._wake.wait()

    def _goes_without_saying(self, order: Order) -> bool:
        """Until it is told that one follows, a supervisor takes its attempts as they came."""
        if self._order is None or self._order.following:
            return False
        last = tuple(self.known)[len(self.known) - len(order.following) :]
        return last == order.following and all(each in self.known for each in order.running)

    def _message(self, size: int = 0) -> supervisor_pb2.AttachResponse:
        if not self._messages or (size and self._sizes[-1] + size > STREAM_BATCH_BYTES):
            self._messages.append(supervisor_pb2.AttachResponse())
            self._sizes.append(0)
        self._sizes[-1] += size
        self._wake.set()
        return self._messages[-1]
