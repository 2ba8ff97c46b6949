"""One spell of leadership: a core rebuilt from the store, wired to everything that it needs."""

import asyncio
import contextlib
import functools
import logging
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from anysched.internal.refusals import Reason, Refusal
from anysched.v1.scheduler_pb2 import GetStatusResponse
from anysched.v1.task_pb2 import TASK_STATE_RUNNING, TASK_STATE_SUCCEEDED, Task
from anysched_common.wire.attempts import to_ms
from anysched_scheduler import metrics
from anysched_scheduler.api.accepted import Entry, final_view, progress_view, spec_of
from anysched_scheduler.api.directory import Ledger
from anysched_scheduler.config import SchedulerConfig
from anysched_scheduler.core import events, instructions
from anysched_scheduler.core.machine import Core
from anysched_scheduler.driver import Driver
from anysched_scheduler.peers.descriptions import Profiler
from anysched_scheduler.peers.quality import QualityLink
from anysched_scheduler.peers.supervisor_stream import SupervisorLink
from anysched_scheduler.peers.supervisors import Supervisors
from anysched_scheduler.reporting import Reporter, set_gauges
from anysched_scheduler.store.rows import Progress, Result, StoredPending
from anysched_scheduler.store.storage import PATIENCE_SECONDS, Storage, store_unavailable

log = logging.getLogger(__name__)

T = TypeVar("T")

_GAUGE_SECONDS = 0.5
_EXPIRY_BATCH = 500


def not_leader() -> Refusal:
    return Refusal(Reason.NOT_LEADER, "this scheduler is not the leader")


class Term:
    def __init__(self, config: SchedulerConfig, storage: Storage, highest_id: str) -> None:
        self.config, self.storage = config, storage
        self.ended = False
        self._commits: set[asyncio.Future[Any]] = set()
        self.ledger = Ledger(storage, highest_id)
        self.driver = Driver(Core(config.core), self._carry_out)
        self.state = self.driver.state
        credentials = config.listen.credentials
        self._links: dict[str, SupervisorLink] = {}
        self._quality = QualityLink(self.driver, config.quality_address, credentials)
        self._profiler = Profiler(
            self.driver,
            self.ledger,
            self._links,
            self._quality.new_task_ids,
            config.estimator_address,
            credentials,
        )
        self.reporter = Reporter(self.state, self._profiler.demand)
        self.supervisors = Supervisors(
            self.driver, self.ledger, storage, self._profiler, self._links, self._offered
        )

    async def restore(self, pending: Iterable[StoredPending], problems: Iterable[str]) -> None:
        for problem in (*self.config.problems, *problems):
            self.reporter.accept_problem(problem)
        for count, stored in enumerate(pending, 1):
            if count % 5000 == 0:
                # The lease has to be renewed while a long queue is loaded.
                await asyncio.sleep(0.001)
            task = Task.FromString(stored.task)
            self.reporter.accept_problem(task.problem)
            self.admit(stored.tenant, task, stored.stop_when_negligible, None)
            if stored.stop_requested:
                self.driver.send(events.StopRequested(stored.id))

    def admit(
        self, tenant: str, task: Task, stop_when_negligible: bool, request: bytes | None
    ) -> None:
        """Hand a stored task to the core."""
        spec = spec_of(task, stop_when_negligible)
        running = task.state == TASK_STATE_RUNNING
        self.driver.send(events.TaskArrived(spec, task.attempt_count, running))
        # An attempt from before this term may have begun from anything.
        fresh = not task.attempt_count
        entry = Entry(tenant, task.SerializeToString(), self.state.tasks[task.id], teaches=fresh)
        self.ledger.add(entry, request)
        self._profiler.add(entry, task)

    def note_progress(self, entry: Entry) -> None:
        def progress() -> Progress:
            task = progress_view(entry)
            return Progress(task.state, entry.pending.stop_requested, task.SerializeToString())

        self.storage.note_progress(entry.id, progress)

    def status(self) -> GetStatusResponse:
        status = self.reporter.status(self.driver.now_ms())
        status.estimator_available = bool(self._profiler.estimator.availability.known)
        status.quality_available = bool(self._quality.availability.known)
        return status

    async def run(self) -> None:
        """Works until cancelled or deposed. What was not stored, the supervisors still hold."""
        self.driver.send(events.Tick())
        try:
            async with asyncio.TaskGroup() as group:
                for work in (
                    self.storage.run(),
                    self._quality.run(),
                    self._profiler.run(),
                    self._profiler.estimator.run(),
                    self._set_gauges(),
                    self._expire(),
                ):
                    group.create_task(work)
        finally:
            self.driver.close()
            self.ended = True
            for commit in self._commits:
                commit.cancel()
            for link in self._links.values():
                link.close()
            for entry in self.ledger.entries.values():
                entry.notify()

    async def stored(self, begin: Callable[[Callable[[T], None]], None]) -> T:
        """Begin a commit, and wait for its callback. It goes ahead even if the caller leaves."""
        if self.ended:
            raise not_leader()
        commit: asyncio.Future[T] = asyncio.get_running_loop().create_future()
        self._commits.add(commit)
        try:
            begin(lambda value: None if commit.done() else commit.set_result(value))
            await asyncio.wait([commit], timeout=PATIENCE_SECONDS)
        finally:
            self._commits.discard(commit)
        if commit.cancelled():
            raise not_leader()
        if not commit.done():
            raise store_unavailable("it does not answer")
        return commit.result()

    async def flush(self) -> None:
        def begin(done: Callable[[None], None]) -> None:
            self.storage.flush(functools.partial(done, None))

        await self.stored(begin)

    async def hand_over(self) -> None:
        """Before a planned exit: store the running tasks' progress, and pass on what was learnt."""
        await self.flush()
        await self._profiler.estimator.drained()

    def _offered(self, problems: frozenset[str]) -> None:
        self.storage.note_problems(set(problems) - self.reporter.problems.keys())
        for problem in problems:
            self.reporter.accept_problem(problem)

    def _carry_out(self, instruction: instructions.Instruction) -> None:
        match instruction:
            case instructions.StartAttempt():
                self.supervisors.start(instruction)
                if instruction.max_wait_ms is None:
                    self._changed(instruction.attempt.task_id, "started")
            case instructions.ChangeBudget():
                self.supervisors.change_budget(instruction)
                metrics.QUALITY_CHANGES.inc()
                self.ledger.entries[instruction.attempt.task_id].notify()
            case instructions.CancelAttempt():
                self.supervisors.cancel(instruction)
            case instructions.DropSupervisor(supervisor_id):
                log.warning("a supervisor's lease ended", extra={"supervisor": supervisor_id})
                self.supervisors.drop(supervisor_id)
            case instructions.RequestPlan(schedule):
                self._quality.request(schedule)
            case instructions.TaskChanged(task_id, cause):
                self._changed(task_id, cause)
            case instructions.FinishTask():
                self._finish(instruction)

    def _changed(self, task_id: str, cause: str) -> None:
        entry = self.ledger.entries[task_id]
        if cause != "incumbent":
            self.note_progress(entry)
        if cause == "started":
            self.reporter.started(entry.pending, self.driver.now_ms())
        elif cause not in ("incumbent", "adopted"):
            self.reporter.retried(task_id, cause)
        entry.notify()

    def _finish(self, finish: instructions.FinishTask) -> None:
        entry, now_ms = self.ledger.entries[finish.task.spec.id], self.driver.now_ms()
        entry.closing = True
        task, curve = final_view(entry, finish.ending, now_ms), self.supervisors.curve
        if curve is not None and task.HasField("worst_case_time"):
            # The supervisor knows its limit, which can be later than the worst-case time.
            curve.censored = curve.censored and curve.end_ms < to_ms(task.worst_case_time)
        best = finish.task.best if task.state == TASK_STATE_SUCCEEDED else None
        result = Result(
            task.state,
            int(now_ms),
            task.SerializeToString(),
            None if curve is None else curve.SerializeToString(),
            None if best is None else best.solution,
        )
        settle = functools.partial(self._settle, entry, task, result)
        self.storage.finish(entry.id, result, settle, backlog=bool(self.state.queues))
        self._profiler.finish(entry, task, curve)

    def _settle(self, entry: Entry, task: Task, result: Result) -> None:
        self.ledger.settle(entry, result)
        # After a client that is waiting has had its answer.
        response_ms = entry.pending.spec.response_ms
        asyncio.get_running_loop().call_soon(self.reporter.finished, task, response_ms)

    async def _set_gauges(self) -> None:
        while True:
            set_gauges(self.status(), self.state.table.overdue_count(self.driver.now_ms()))
            await asyncio.sleep(_GAUGE_SECONDS)

    async def _expire(self) -> None:
        retention = self.config.retention_seconds
        while True:
            before_ms, expired = int(self.driver.now_ms() - retention * 1000), 0
            with contextlib.suppress(Refusal):
                expired = await self.storage.expire(before_ms, _EXPIRY_BATCH)
            if expired:
                self.ledger.forget_results()
            await asyncio.sleep(0.01 if expired == _EXPIRY_BATCH else min(retention / 4, 60))
