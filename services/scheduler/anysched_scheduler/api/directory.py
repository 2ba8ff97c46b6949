"""Every task that a client can ask for: the pending ones in memory, the rest in the store."""

import bisect
import os
import re
from collections import defaultdict
from collections.abc import AsyncIterator, Sequence
from typing import NamedTuple

from anysched.internal.limits import MIB, STREAM_BATCH_BYTES
from anysched.internal.refusals import Reason, Refusal
from anysched.v1.scheduler_pb2 import SubmitTaskRequest
from anysched.v1.task_pb2 import Task
from anysched_common.runtime.access import Caller
from anysched_scheduler.api.accepted import Accepted
from anysched_scheduler.store.rows import Result, StoredTask
from anysched_scheduler.store.storage import Storage

TASK_ID = re.compile(r"[0-9a-f]{20}")
_CACHED_INPUT_BYTES = 32 * MIB
_CACHED_RESULT_BYTES = 16 * MIB


class _Recent(NamedTuple):
    stored: StoredTask
    solution: bytes | None
    size: int


def not_found(task_id: str) -> Refusal:
    return Refusal(Reason.TASK_NOT_FOUND, f"there is no task {task_id[:80]!r}")


class Directory:
    def __init__(self, storage: Storage, highest_id: str) -> None:
        self._storage = storage
        self.pending: dict[str, Accepted] = {}
        self._ids: defaultdict[str | None, list[str]] = defaultdict(list)
        """Their ids in order: by tenant, and all of them under None."""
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
        for owner in (None, accepted.tenant):
            bisect.insort(self._ids[owner], accepted.id)
        if request is not None and self._input_bytes + len(request) <= _CACHED_INPUT_BYTES:
            self._inputs[accepted.id] = request
            self._input_bytes += len(request)

    def settle(self, accepted: Accepted, result: Result) -> None:
        """The result is durable, so clients may see it."""
        del self.pending[accepted.id]
        for owner in (None, accepted.tenant):
            del self._ids[owner][bisect.bisect_left(self._ids[owner], accepted.id)]
        self._input_bytes -= len(self._inputs.pop(accepted.id, b""))
        length = None if result.solution is None else len(result.solution)
        stored = StoredTask(accepted.id, accepted.tenant, result.task, result.curve, length)
        size = 512 + len(result.task) + len(result.curve or b"") + (length or 0)
        self._recent[accepted.id] = _Recent(stored, result.solution, size)
        self._recent_bytes += size
        if self._recent_bytes > _CACHED_RESULT_BYTES:
            for task_id in list(self._recent):
                self._recent_bytes -= self._recent.pop(task_id).size
                if self._recent_bytes <= _CACHED_RESULT_BYTES // 2:
                    break
        accepted.notify()

    def forget_results(self) -> None:
        self._recent.clear()
        self._recent_bytes = 0

    def pending_ids(self, caller: Caller) -> Sequence[str]:
        return self._ids[None if caller.internal else caller.tenant]

    def accepted(self, task_id: str, caller: Caller) -> Accepted | None:
        accepted = self.pending.get(task_id)
        if accepted is not None and not may_see(caller, accepted.tenant):
            raise not_found(task_id)
        return accepted

    def cached_input(self, task_id: str) -> SubmitTaskRequest | None:
        request = self._inputs.get(task_id)
        return None if request is None else SubmitTaskRequest.FromString(request)

    async def input(self, task_id: str) -> SubmitTaskRequest | None:
        """None once the task has ended."""
        if task_id not in self.pending or task_id in self._inputs:
            return self.cached_input(task_id)
        found = await self._storage.call(self._storage.store.read_inputs, [task_id])
        return SubmitTaskRequest.FromString(found[task_id]) if found else None

    async def small_inputs(self, ids: Sequence[str]) -> dict[str, SubmitTaskRequest]:
        """In one read, those that are not cached and are small enough to be held together."""
        missing = [task_id for task_id in ids if task_id not in self._inputs]
        store = self._storage.store
        found = await self._storage.call(store.read_inputs, missing, True) if missing else {}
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
            own = len(stored.task) + ((stored.solution_bytes or 0) if with_solutions else 0)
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
            found |= await self._storage.call(self._storage.store.read, missing, with_curves)
        for task_id in ids:
            stored = found.get(task_id)
            if stored is None or not may_see(caller, stored.tenant) or not is_final(stored):
                raise not_found(task_id)
        return [found[task_id] for task_id in ids]

    async def _complete(
        self, batch: list[StoredTask], with_solutions: bool, with_curves: bool
    ) -> list[Task]:
        tasks = [parse_stored(stored, with_curves) for stored in batch]
        if with_solutions:
            wanted = [stored.id for stored in batch if stored.solution_bytes is not None]
            found = {each: self._recent[each].solution for each in wanted if each in self._recent}
            if missing := [each for each in wanted if each not in found]:
                found |= await self._storage.call(self._storage.store.read_solutions, missing)
            for task in tasks:
                if (solution := found.get(task.id)) is not None:
                    task.solution = solution
        return tasks


def parse_stored(stored: StoredTask, with_curve: bool) -> Task:
    task = Task.FromString(stored.task)
    if with_curve and stored.curve is not None:
        task.curve.ParseFromString(stored.curve)
    return task


def is_final(stored: StoredTask) -> bool:
    """A stored task that is neither final nor in memory has not been acknowledged."""
    return stored.solution_bytes is not None or Task.FromString(stored.task).HasField("end_time")


def may_see(caller: Caller, tenant: str) -> bool:
    return caller.internal or caller.tenant == tenant
