"""The store from the event loop: reads on threads, and writes gathered into group commits."""

import asyncio
import functools
import logging
import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import ParamSpec, TypeVar

from sqlalchemy.exc import SQLAlchemyError

from anysched.internal.refusals import Reason, Refusal
from anysched_common.runtime.database import cause_of
from anysched_scheduler import metrics
from anysched_scheduler.store.rows import Changes, Progress, Result, Submission
from anysched_scheduler.store.tasks import TaskStore

log = logging.getLogger(__name__)

P = ParamSpec("P")
T = TypeVar("T")
OnSubmitted = Callable[[list[str] | Refusal], None]

_LAZY_SECONDS = 0.05
_GATHER_SECONDS = 0.004
_RETRY_SECONDS = 0.25
PATIENCE_SECONDS = 20.0
"""How long a call waits for the store before it is refused."""


def store_unavailable(cause: str) -> Refusal:
    return Refusal(Reason.STORE_UNAVAILABLE, f"the scheduler's store is unavailable: {cause}")


@dataclass
class _Group:
    changes: Changes = field(default_factory=Changes)
    progress: dict[str, Callable[[], Progress]] = field(default_factory=dict)
    results: dict[str, tuple[Callable[[], Result], Callable[[Result], None]]] = field(
        default_factory=dict
    )
    """By task id. Their rows are made for each try at the commit."""
    on_submitted: list[OnSubmitted] = field(default_factory=list)
    on_committed: list[Callable[[], None]] = field(default_factory=list)


class Storage:
    """A submission that cannot be stored is refused. Any other change is kept until it can be."""

    def __init__(self, store: TaskStore) -> None:
        self.store = store
        self._next = _Group()
        self._wake = asyncio.Event()
        self._lazy_timer: asyncio.TimerHandle | None = None
        self._lazy_at = math.inf
        self._committing: _Group | None = None
        self._writer = ThreadPoolExecutor(1, "store-writer")
        self._readers = ThreadPoolExecutor(4, "store-reader")
        self._scanners = ThreadPoolExecutor(2, "store-scanner")

    async def call(self, query: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
        return await _on(self._readers, functools.partial(query, *args, **kwargs))

    async def scan(self, query: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
        """A read that may be slow. It must not hold up those that a start waits for."""
        return await _on(self._scanners, functools.partial(query, *args, **kwargs))

    async def expire(self, ended_before_ms: int, most: int) -> int:
        return await _on(self._writer, lambda: self.store.expire(ended_before_ms, most))

    def submit(self, submission: Submission, on_submitted: OnSubmitted) -> None:
        self._next.changes.submissions.append(submission)
        self._next.on_submitted.append(on_submitted)
        self._wake.set()

    def note_progress(self, task_id: str, progress: Callable[[], Progress]) -> None:
        """Nothing waits for this: a supervisor that attaches says what it is running."""
        self._next.progress[task_id] = progress
        self._wake_within(_LAZY_SECONDS)

    def note_problems(self, problems: set[str]) -> None:
        self._next.changes.problems |= problems
        self._wake_within(_LAZY_SECONDS)

    def finish(
        self,
        task_id: str,
        result: Callable[[], Result],
        on_committed: Callable[[Result], None],
        backlog: bool,
    ) -> None:
        """Under a backlog the next start goes out first, and results share a commit."""
        self._next.progress.pop(task_id, None)
        self._next.results[task_id] = result, on_committed
        if backlog:
            self._wake_within(_GATHER_SECONDS)
        else:
            self._wake.set()

    def correct_end(self, task_id: str, result: Result) -> None:
        self._next.changes.corrected_ends[task_id] = result
        self._wake.set()

    def flush(self, on_committed: Callable[[], None]) -> None:
        self._next.on_committed.append(on_committed)
        self._wake.set()

    def after_results(self, callback: Callable[[], None]) -> None:
        """Call back once every result given so far is durable."""
        for group in (self._next, self._committing):
            if group is not None and group.results:
                group.on_committed.append(callback)
                return
        callback()

    async def run(self) -> None:
        """Commits until cancelled, or raises Deposed."""
        while True:
            await self._wake.wait()
            self._wake.clear()
            if self._lazy_timer is not None:
                self._lazy_timer.cancel()
                self._lazy_timer, self._lazy_at = None, math.inf
            group, self._next = self._next, _Group()
            self._committing = group
            group.changes.progress |= {task_id: now() for task_id, now in group.progress.items()}
            group.changes.results = {task_id: now() for task_id, (now, _) in group.results.items()}
            loop = asyncio.get_running_loop()
            try:
                answers = await loop.run_in_executor(self._writer, self.store.commit, group.changes)
            except SQLAlchemyError as error:
                self._keep(group, error)
                await asyncio.sleep(_RETRY_SECONDS)
                continue
            self._committing = None
            for on_submitted, answer in zip(group.on_submitted, answers, strict=True):
                on_submitted(answer)
            for task_id, (_, on_stored) in group.results.items():
                on_stored(group.changes.results[task_id])
            for on_committed in group.on_committed:
                on_committed()

    def close(self) -> None:
        self._writer.submit(self.store.close)
        self._writer.shutdown(wait=False)
        for threads in (self._readers, self._scanners):
            threads.shutdown(wait=False, cancel_futures=True)

    def _keep(self, group: _Group, error: SQLAlchemyError) -> None:
        refusal = _failed(error)
        self._committing = None
        failed, later = group.changes, self._next.changes
        later.progress = failed.progress | later.progress
        later.corrected_ends |= failed.corrected_ends
        self._next.results |= group.results
        later.problems |= failed.problems
        later.doubtful_ids += failed.doubtful_ids
        # Only a COMMIT whose answer was lost can have gone through.
        if getattr(error, "connection_invalidated", False):
            later.doubtful_ids += [task.id for each in failed.submissions for task in each.tasks]
        self._next.on_committed[:0] = group.on_committed
        self._wake.set()
        for on_submitted in group.on_submitted:
            on_submitted(refusal)

    def _wake_within(self, seconds: float) -> None:
        loop = asyncio.get_running_loop()
        if loop.time() + seconds < self._lazy_at:
            if self._lazy_timer is not None:
                self._lazy_timer.cancel()
            self._lazy_at = loop.time() + seconds
            self._lazy_timer = loop.call_later(seconds, self._wake.set)


async def _on(threads: ThreadPoolExecutor, work: Callable[[], T]) -> T:
    try:
        async with asyncio.timeout(PATIENCE_SECONDS):
            return await asyncio.get_running_loop().run_in_executor(threads, work)
    except TimeoutError:
        raise store_unavailable("it does not answer") from None
    except SQLAlchemyError as error:
        raise _failed(error) from None


def _failed(error: SQLAlchemyError) -> Refusal:
    metrics.STORE_ERRORS.inc()
    log.warning("the store failed", extra={"cause": cause_of(error)})
    # The cause can name hosts and users, which are not a client's business.
    return store_unavailable("the database is away or its disk is full")
