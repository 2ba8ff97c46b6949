"""Changes to tasks, gathered into group commits."""

import asyncio
from collections.abc import Callable
from dataclasses import dataclass, field

from sqlalchemy.exc import SQLAlchemyError

from anysched.internal.refusals import Refusal
from anysched_common.runtime.clock import Alarm
from anysched_scheduler.store.bulk import STEP_BYTES, Bulk
from anysched_scheduler.store.rows import Changes, Progress, Result, Submission
from anysched_scheduler.store.tasks import TaskStore
from anysched_scheduler.store.threads import Threads, store_failed

OnSubmitted = Callable[[list[str] | Refusal], None]
OnStored = Callable[[Result], bool]
"""Returns False to have the result made and written again."""

_LAZY_SECONDS = 0.1
_RETRY_SECONDS = 0.25
_SMALL_BYTES = 32 * 1024


@dataclass
class _Group:
    changes: Changes = field(default_factory=Changes)
    progress: dict[str, Callable[[], Progress]] = field(default_factory=dict)
    results: dict[str, tuple[Callable[[], Result], OnStored]] = field(default_factory=dict)
    """By task id. Their rows are made for each try at the commit."""
    on_submitted: list[OnSubmitted] = field(default_factory=list)
    on_committed: list[Callable[[], None]] = field(default_factory=list)
    payload_bytes: int = 0


class Storage(Threads):
    """A submission that cannot be stored is refused. Any other change is kept until it can be."""

    def __init__(self, store: TaskStore) -> None:
        super().__init__(store)
        self.bulk = Bulk(self)
        self._next = _Group()
        self._committing: _Group | None = None
        self._large_results: set[asyncio.Task[None]] = set()
        self._wake = asyncio.Event()
        self._alarm = Alarm(self._wake.set)

    def takes_whole(self, size: int) -> bool:
        """Whether payloads of this size go into the next commit, or must be written in pieces."""
        fits = size <= _SMALL_BYTES or self._next.payload_bytes + size <= 2 * STEP_BYTES
        self._next.payload_bytes += size if fits else 0
        return fits

    def soon(self, seconds: float = _LAZY_SECONDS) -> Changes:
        """For changes that nothing waits for."""
        self._alarm.ring_in(seconds)
        return self._next.changes

    def submit(self, submission: Submission, on_submitted: OnSubmitted) -> None:
        self._next.changes.submissions.append(submission)
        self._next.on_submitted.append(on_submitted)
        self._wake.set()

    def note_progress(self, task_id: str, progress: Callable[[], Progress]) -> None:
        """Nothing waits for this: a supervisor that attaches says what it is running."""
        self._next.progress[task_id] = progress
        self.soon()

    def finish(
        self,
        task_id: str,
        result: Callable[[], Result],
        on_committed: OnStored,
        wait_seconds: float = 0.0,
    ) -> None:
        """It may wait this long for others to share its commit."""
        self._next.progress.pop(task_id, None)
        self._next.results[task_id] = result, on_committed
        if wait_seconds:
            self.soon(wait_seconds)
        else:
            self._wake.set()

    def finish_in_pieces(
        self,
        task_id: str,
        tenant: str,
        solution: bytes,
        result: Callable[[], Result],
        on_committed: OnStored,
    ) -> None:
        async def write_then_finish() -> None:
            await self.bulk.write(tenant, "solution", {task_id: solution})
            self.finish(task_id, result, on_committed)

        job = self.bulk.persevere(write_then_finish)
        self._large_results.add(job)
        job.add_done_callback(self._large_results.discard)

    def flush(self, on_committed: Callable[[], None]) -> None:
        """Call back once every change given so far is durable."""
        self._next.on_committed.append(lambda: self.after_results(on_committed))
        self._wake.set()

    def after_results(self, callback: Callable[[], None], with_large: bool = True) -> None:
        """Call back once every result given so far is durable."""
        if with_large and self._large_results:
            written = asyncio.gather(*self._large_results)
            written.add_done_callback(
                lambda _: None if written.exception() else self.after_results(callback, False)
            )
        elif group := next((g for g in (self._next, self._committing) if g and g.results), None):
            group.on_committed.append(callback)
        else:
            callback()

    async def run(self) -> None:
        """Commits until cancelled, or raises Deposed."""
        loop = asyncio.get_running_loop()
        while True:
            await self._wake.wait()
            self._wake.clear()
            self._alarm.cancel()
            group, self._next = self._next, _Group()
            self._committing = group
            group.changes.progress |= {task_id: now() for task_id, now in group.progress.items()}
            group.changes.results = {task_id: now() for task_id, (now, _) in group.results.items()}
            try:
                answers = await loop.run_in_executor(self.writer, self.store.commit, group.changes)
            except SQLAlchemyError as error:
                self._keep(group, error)
                await asyncio.sleep(_RETRY_SECONDS)
                continue
            self._committing = None
            for on_submitted, answer in zip(group.on_submitted, answers, strict=True):
                on_submitted(answer)
            for task_id, (_, on_stored) in list(group.results.items()):
                if on_stored(group.changes.results[task_id]):
                    del group.results[task_id]
            if group.results:
                self._write_again(group)
            for on_committed in group.on_committed:
                on_committed()

    def _write_again(self, group: _Group) -> None:
        self._next.changes.retried = True
        self._next.results |= group.results
        self._wake.set()

    def _keep(self, group: _Group, error: SQLAlchemyError) -> None:
        refusal = store_failed(error)
        self._committing = None
        failed, later = group.changes, self._next.changes
        later.progress, later.logs = failed.progress | later.progress, failed.logs | later.logs
        later.shares = failed.shares | later.shares
        later.problems |= failed.problems
        later.doubtful_ids += failed.doubtful_ids
        # Only a COMMIT whose answer was lost can have gone through.
        if getattr(error, "connection_invalidated", False):
            later.doubtful_ids += [new.task.id for each in failed.submissions for new in each.tasks]
        self._next.on_committed[:0] = group.on_committed
        self._write_again(group)
        for on_submitted in group.on_submitted:
            on_submitted(refusal)
