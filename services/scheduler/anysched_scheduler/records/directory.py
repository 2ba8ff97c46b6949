"""Every task that a client can ask for: the pending ones in memory, the rest in the store."""

import os
from collections import Counter
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from typing import NamedTuple

from anysched.internal.limits import MIB, STREAM_BATCH_BYTES
from anysched.internal.refusals import Reason, Refusal
from anysched.v1.scheduler_pb2 import SubmitTaskRequest
from anysched.v1.task_pb2 import TASK_STATE_RUNNING, Task
from anysched_common.runtime.access import Caller
from anysched_scheduler.records.accepted import Accepted
from anysched_scheduler.records.copies import Copies
from anysched_scheduler.records.validation import TASK_ID
from anysched_scheduler.store import queries
from anysched_scheduler.store.rows import Result, StoredTask
from anysched_scheduler.store.storage import Storage

_CACHED_INPUT_BYTES = 32 * MIB
_CACHED_RESULT_BYTES = 16 * MIB


class _Recent(NamedTuple):
    stored: StoredTask
    solution: bytes | None
    """Empty if it is stored in pieces."""
    size: int


def not_found(task_id: str) -> Refusal:
    return Refusal(Reason.TASK_NOT_FOUND, f"there is no task {task_id[:80]!r}")


class Directory:
    def __init__(self, storage: Storage, copies: Copies, highest_id: str) -> None:
        self._storage, self.copies = storage, copies
        self.pending: dict[str, Accepted] = {}
        self.pending_counts: Counter[str] = Counter()
        """By tenant."""
        self.noted: dict[str, Accepted] = {}
        """The pending tasks with a log or warnings that are not stored yet, oldest first."""
        self._last_tick = int(highest_id[:13] or "0", 16)
        self._inputs: dict[str, bytes] = {}
        self._input_bytes = 0
        # A client asks for most results just after they are stored.
        self._recent: dict[str, _Recent] = {}
        self._recent_bytes = 0

    def new_id(self, now_ms: float) -> str:
        """Microseconds that only rise, so that ids sort by arrival, then random digits."""
        self._last_tick = max(self._last_tick + 1, int(now_ms * 1000))
        return f"{self._last_tick:013x}{os.urandom(4).hex()[:7]}"

    def add(self, accepted: Accepted, request: bytes | None) -> None:
        self.pending[accepted.id] = accepted
        self.pending_counts[accepted.tenant] += 1
        room = min(_CACHED_INPUT_BYTES - self._input_bytes, STREAM_BATCH_BYTES)
        if request is not None and len(request) <= room:
            self._inputs[accepted.id] = request
            self._input_bytes += len(request)

    def settle(self, accepted: Accepted, result: Result) -> None:
        """The result is durable, so clients may see it."""
        del self.pending[accepted.id]
        self.pending_counts[accepted.tenant] -= 1
        self._input_bytes -= len(self._inputs.pop(accepted.id, b""))
        stored = StoredTask(
            accepted.id,
            accepted.tenant,
            result.state,
            result.task,
            result.curve,
            result.result_bytes,
        )
        size = 512 + len(result.task) + len(result.curve or b"") + len(result.solution or b"")
        self._recent[accepted.id] = _Recent(stored, result.solution, size)
        self._recent_bytes += size
        if self._recent_bytes > _CACHED_RESULT_BYTES:
            for task_id in list(self._recent):
                self._forget(task_id)
                if self._recent_bytes <= _CACHED_RESULT_BYTES // 2:
                    break
        accepted.notify()

    async def remove(self, sizes: Sequence[tuple[str, int]], only_inputs: bool = False) -> None:
        for task_id, _ in () if only_inputs else sizes:
            self._forget(task_id)
        await self._storage.bulk.remove(sizes, only_inputs)

    def accepted(self, task_id: str, caller: Caller) -> Accepted | None:
        accepted = self.pending.get(task_id)
        if accepted is not None and not may_see(caller, accepted.tenant):
            raise not_found(task_id)
        return accepted

    def cached_input(self, task_id: str) -> SubmitTaskRequest | None:
        request = self._inputs.get(task_id)
        return None if request is None else SubmitTaskRequest.FromString(request)

    async def input(
        self, task_id: str, turn: Callable[[int], Awaitable[None]] | None = None
    ) -> SubmitTaskRequest | None:
        """None once it is no longer kept. `turn` is told its size, and may hold it back."""
        if task_id in self._inputs:
            return self.cached_input(task_id)
        if (data := (await self._storage.read(queries.requests, [task_id])).get(task_id)) is None:
            return None
        if turn is not None:
            await turn(len(data))
        await self.copies.make_way(len(data))
        request = SubmitTaskRequest.FromString(data)
        await self.copies.make_way(len(data))
        return request

    async def small_inputs(self, ids: Sequence[str]) -> dict[str, SubmitTaskRequest]:
        """In one read, those that are not cached and are small enough to be held together."""
        missing = [task_id for task_id in ids if task_id not in self._inputs]
        found = await self._storage.read(queries.requests, missing, True) if missing else {}
        return {task_id: SubmitTaskRequest.FromString(data) for task_id, data in found.items()}

    async def final(
        self, task_id: str, caller: Caller, with_solution: bool = False, with_curve: bool = False
    ) -> Task:
        [stored] = await self.look_up([task_id], caller, with_curve)
        [task] = await self._complete([stored], with_solution, with_curve)
        return task

    async def finals(
        self, ids: Sequence[str], caller: Caller, with_solutions: bool
    ) -> AsyncIterator[list[Task]]:
        """The tasks in batches, each small enough for any client unless one solution is not."""
        batch: list[StoredTask] = []
        size = 0
        for stored in await self.look_up(ids, caller):
            own = max(len(stored.task), stored.result_bytes if with_solutions else 0)
            if batch and size + own > STREAM_BATCH_BYTES:
                yield await self._complete(batch, with_solutions, False)
                batch, size = [], 0
            batch.append(stored)
            size += own
        if batch:
            yield await self._complete(batch, with_solutions, False)

    async def look_up(
        self, ids: Sequence[str], caller: Caller, with_curves: bool = False
    ) -> list[StoredTask]:
        """Tasks that are not pending. Another tenant's task looks like one that does not exist."""
        found = {each: self._recent[each].stored for each in ids if each in self._recent}
        if missing := [each for each in ids if each not in found and TASK_ID.fullmatch(each)]:
            found |= await self._storage.read(queries.read, missing, with_curves)
        for task_id in ids:
            stored = found.get(task_id)
            # One that is neither final nor in memory has not been acknowledged.
            if not (
                stored and may_see(caller, stored.tenant) and stored.state > TASK_STATE_RUNNING
            ):
                raise not_found(task_id)
        return [found[task_id] for task_id in ids]

    async def _complete(
        self, batch: list[StoredTask], with_solutions: bool, with_curves: bool
    ) -> list[Task]:
        tasks = [parse_stored(stored, with_curves) for stored in batch]
        if with_solutions:
            wanted = [task.id for task in tasks if task.HasField("objective")]
            found = {each: self._recent[each].solution for each in wanted if each in self._recent}
            if missing := [each for each in wanted if not found.get(each)]:
                found |= await self._storage.read(queries.solutions, missing)
            for task in tasks:
                if (solution := found.get(task.id)) is not None:
                    await self.copies.make_way(len(solution))
                    task.solution = solution
                    await self.copies.make_way(len(solution))
        return tasks

    def _forget(self, task_id: str) -> None:
        if recent := self._recent.pop(task_id, None):
            self._recent_bytes -= recent.size


def parse_stored(stored: StoredTask, with_curve: bool) -> Task:
    task = Task.FromString(stored.task)
    if not with_curve:
        task.ClearField("expected")
    elif stored.curve is not None:
        task.curve.ParseFromString(stored.curve)
    return task


def may_see(caller: Caller, tenant: str) -> bool:
    return caller.internal or caller.tenant == tenant
