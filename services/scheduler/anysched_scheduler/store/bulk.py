"""Writes and removals that are too large for one commit, since every other task would wait."""

import asyncio
from collections import defaultdict
from collections.abc import Awaitable, Callable, Iterable, Iterator, Mapping, Sequence
from typing import TypeVar

from anysched.internal.refusals import Refusal
from anysched_scheduler.store import queries
from anysched_scheduler.store.rows import Piece
from anysched_scheduler.store.threads import Threads

T = TypeVar("T")

STEP_BYTES = 512 * 1024
_STEP_ROWS = 200
_RETRY_SECONDS = 1.0


class Bulk:
    """One small step at a time waits for the writer. Tenants take turns at it."""

    def __init__(self, threads: Threads) -> None:
        self._threads, self._store = threads, threads.store
        self._step_lock = asyncio.Lock()
        self._tenant_locks: defaultdict[str, asyncio.Lock] = defaultdict(asyncio.Lock)
        self._jobs: set[asyncio.Task[None]] = set()

    async def write(self, tenant: str, kind: str, payloads: Mapping[str, bytes]) -> None:
        """By task id. They count for nothing until a row refers to them."""
        pieces = (
            Piece(task_id, kind, number, memoryview(data)[start : start + STEP_BYTES])
            for task_id, data in payloads.items()
            for number, start in enumerate(range(0, len(data), STEP_BYTES))
        )
        async with self._tenant_locks[tenant]:
            await self._in_steps(self._store.add_pieces, ((p, len(p.data)) for p in pieces))

    async def remove(self, sizes: Sequence[tuple[str, int]], only_inputs: bool = False) -> None:
        """Final tasks, each by its id and size."""
        try:
            await self._in_steps(lambda ids: self._store.remove(ids, only_inputs), sizes)
        finally:
            self.sweep([task_id for task_id, _ in sizes])

    def sweep(self, ids: Sequence[str]) -> None:
        """In time, remove those of the tasks' pieces that no row refers to."""

        async def find_and_remove() -> None:
            # What is still on its way to the writer comes first.
            await self._threads.write(lambda: None)
            await self.remove_orphans(await self._threads.scan(queries.orphans, ids))

        if ids:
            self.persevere(find_and_remove)

    async def remove_orphans(self, orphans: Iterable[tuple[str, str, int, int]]) -> None:
        await self._in_steps(self._store.remove_pieces, ((row[:3], row[3]) for row in orphans))

    def persevere(self, work: Callable[[], Awaitable[None]]) -> asyncio.Task[None]:
        """Try it in the background until the store lets it succeed."""

        async def keep_trying() -> None:
            while not self._threads.closed:
                try:
                    return await work()
                except Refusal:
                    await asyncio.sleep(_RETRY_SECONDS)
            raise asyncio.CancelledError

        job = asyncio.create_task(keep_trying())
        self._jobs.add(job)
        job.add_done_callback(self._jobs.discard)
        return job

    async def _in_steps(
        self, change: Callable[[list[T]], None], sized: Iterable[tuple[T, int]]
    ) -> None:
        for step in _steps(sized):
            async with self._step_lock:
                await self._threads.write(change, step)


def _steps(sized: Iterable[tuple[T, int]]) -> Iterator[list[T]]:
    step: list[T] = []
    total = 0
    for item, size in sized:
        step.append(item)
        if (total := total + size) >= STEP_BYTES or len(step) == _STEP_ROWS:
            yield step
            step, total = [], 0
    if step:
        yield step
