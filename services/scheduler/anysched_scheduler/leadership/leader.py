"""One spell of leadership: a core rebuilt from the store, wired to everything that it needs."""

import asyncio
import contextlib
import functools
import logging
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from anysched.internal.refusals import Reason, Refusal
from anysched.v1.scheduler_pb2 import GetStatusResponse
from anysched.v1.task_pb2 import TASK_STATE_RUNNING, Task
from anysched_common.runtime.access import INTERNAL, Caller
from anysched_scheduler.api.accepted import Accepted
from anysched_scheduler.api.directory import Directory
from anysched_scheduler.api.messages import pending_task, spec_of, stored_progress
from anysched_scheduler.config import SchedulerConfig
from anysched_scheduler.core import events, instructions
from anysched_scheduler.core.machine import Core
from anysched_scheduler.driver import Driver
from anysched_scheduler.leadership.results import Results
from anysched_scheduler.peers.descriptions import Descriptions
from anysched_scheduler.peers.quality import QualityLink
from anysched_scheduler.peers.supervisor_stream import SupervisorStream
from anysched_scheduler.peers.supervisors import Supervisors
from anysched_scheduler.reporting import Reporter, set_gauges
from anysched_scheduler.store.rows import Progress, StoredPending
from anysched_scheduler.store.storage import PATIENCE_SECONDS, Storage, store_unavailable

log = logging.getLogger(__name__)

T = TypeVar("T")

_GAUGE_SECONDS = 0.5
_EXPIRY_BATCH = 500


def not_leader() -> Refusal:
    return Refusal(Reason.NOT_LEADER, "this scheduler is not the leader")


class Leader:
    def __init__(self, config: SchedulerConfig, storage: Storage, highest_id: str) -> None:
        self.config, self.storage = config, storage
        self.ended = False
        self._commits: set[asyncio.Future[Any]] = set()
        self.directory = Directory(storage, highest_id)
        self.driver = Driver(Core(config.core), self._carry_out)
        self.view = self.driver.view
        credentials = config.listen.credentials
        self._streams: dict[str, SupervisorStream] = {}
        self._quality = QualityLink(self.driver, config.quality_address, credentials)
        self._descriptions = Descriptions(
            self.driver, self.directory, self._streams, config.estimator_address, credentials
        )
        self.reporter = Reporter(self.view)
        self.supervisors = Supervisors(
            self.driver, self.directory, storage, self._descriptions, self._streams, self._offered
        )
        self._results = Results(self.driver, self.directory, storage, self.reporter, self._ended)

    async def restore(self, pending: Iterable[StoredPending], problems: Iterable[str]) -> None:
        for problem in (
            *self.config.problems,
            *(problems if self.config.remember_problems else ()),
        ):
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
        spec = spec_of(task, tenant, stop_when_negligible)
        # An earlier attempt may have begun from anything, and a tenant's own description of an
        # instance must not change what others are told to expect.
        own_word = tenant != INTERNAL and bool(task.features or task.HasField("worst_case_time"))
        teaches = not (task.attempt_count or own_word)
        accepted = Accepted(spec, task.SerializeToString(), teaches=teaches)
        self.directory.add(accepted, request)
        running = task.state == TASK_STATE_RUNNING
        self.driver.send(events.TaskArrived(spec, task.attempt_count, running))
        self._quality.new_task_ids[self.view.key(task.id)] = task.id
        self._descriptions.add(accepted, task)

    def pending_task(
        self, accepted: Accepted, with_solution: bool = False, with_curve: bool = False
    ) -> Task:
        return pending_task(accepted, self.view, self.driver.now_ms(), with_solution, with_curve)

    def note_progress(self, accepted: Accepted) -> None:
        def progress() -> Progress:
            seen = self.view.task(accepted.id, self.driver.now_ms())
            task = stored_progress(accepted, seen)
            return Progress(task.state, seen.stop_requested, task.SerializeToString())

        self.storage.note_progress(accepted.id, progress)

    def status(self, caller: Caller) -> GetStatusResponse:
        status = self.reporter.status(self.driver.now_ms(), caller)
        status.estimator_available = bool(self._descriptions.estimator.availability.known)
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
                    self._descriptions.run(),
                    self._descriptions.estimator.run(),
                    self._set_gauges(),
                    self._expire(),
                ):
                    group.create_task(work)
        finally:
            self.driver.close()
            self.ended = True
            for commit in self._commits:
                commit.cancel()
            for stream in self._streams.values():
                stream.close()
            for accepted in self.directory.pending.values():
                accepted.notify()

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
        await self._descriptions.estimator.drained()

    def _offered(self, problems: frozenset[str]) -> None:
        self.storage.note_problems(set(problems) - self.reporter.problems.keys())
        for problem in problems:
            self.reporter.accept_problem(problem)

    def _carry_out(self, instruction: instructions.Instruction) -> None:
        match instruction:
            case instructions.TellSupervisor(supervisor_id):
                self.supervisors.tell(supervisor_id)
            case instructions.TaskChanged(task_id, cause):
                accepted = self.directory.pending[task_id]
                if cause not in ("incumbent", "budget", "resumed"):
                    self.note_progress(accepted)
                    self.reporter.changed(task_id, cause, self.driver.now_ms())
                accepted.notify()
            case instructions.FinishTask(task_id, ending):
                self._results.finish(self.directory.pending[task_id], ending)
            case instructions.RequestPlan(schedule):
                self._quality.request(schedule)
            case instructions.DropSupervisor(supervisor_id):
                log.warning("a supervisor's lease ended", extra={"supervisor": supervisor_id})
                self.supervisors.drop(supervisor_id)

    def _ended(self, accepted: Accepted, task: Task) -> None:
        self._quality.new_task_ids.pop(self.view.key(task.id), None)
        self._descriptions.finish(accepted, task)

    async def _set_gauges(self) -> None:
        while True:
            set_gauges(self.status(Caller(INTERNAL)), self.view.overdue_count(self.driver.now_ms()))
            await asyncio.sleep(_GAUGE_SECONDS)

    async def _expire(self) -> None:
        retention = self.config.retention_seconds
        while True:
            before_ms, expired = int(self.driver.now_ms() - retention * 1000), 0
            with contextlib.suppress(Refusal):
                expired = await self.storage.expire(before_ms, _EXPIRY_BATCH)
            if expired:
                self.directory.forget_results()
            await asyncio.sleep(0.01 if expired == _EXPIRY_BATCH else min(retention / 4, 60))
