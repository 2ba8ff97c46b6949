"""One spell of leadership: a core rebuilt from the store, wired to everything that it needs."""

import asyncio
import functools
import itertools
import logging
from collections.abc import Callable
from typing import Any, TypeVar

from anysched.v1.scheduler_pb2 import GetStatusResponse
from anysched.v1.task_pb2 import TASK_STATE_RUNNING, Task
from anysched_common.runtime.access import INTERNAL, Caller
from anysched_scheduler.config import SchedulerConfig
from anysched_scheduler.core import events, instructions
from anysched_scheduler.core.machine import Core
from anysched_scheduler.core.view import Phase
from anysched_scheduler.driver import Driver
from anysched_scheduler.leadership.results import Results
from anysched_scheduler.leadership.upkeep import keep_up
from anysched_scheduler.peers.descriptions import Descriptions
from anysched_scheduler.peers.quality import QualityLink
from anysched_scheduler.peers.supervisor_stream import SupervisorStream
from anysched_scheduler.peers.supervisors import Supervisors
from anysched_scheduler.records.accepted import Accepted
from anysched_scheduler.records.copies import Copies
from anysched_scheduler.records.directory import Directory
from anysched_scheduler.records.messages import pending_task, spec_of, stored_progress
from anysched_scheduler.reporting import Reporter, set_gauges
from anysched_scheduler.store.rows import Progress, Restored
from anysched_scheduler.store.storage import Storage
from anysched_scheduler.store.threads import PATIENCE_SECONDS, not_leader, store_unavailable

log = logging.getLogger(__name__)

T = TypeVar("T")

_ROUND_SECONDS = 1.0
_LOGS_A_ROUND = 16
_RESTORED_AT_ONCE = 200
"""Between these, the lease is renewed and health checks are answered."""


class Leader:
    def __init__(self, config: SchedulerConfig, storage: Storage, highest_id: str) -> None:
        self.config, self.storage = config, storage
        self.ended = False
        self._shares: dict[str, float] = {}
        self._commits: set[asyncio.Future[Any]] = set()
        self.driver = Driver(Core(config.core), self._carry_out)
        self.directory = Directory(storage, Copies(self.driver.send), highest_id)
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

    async def restore(self, restored: Restored) -> None:
        remembered = restored.problems if self.config.remember_problems else ()
        for problem in (*self.config.problems, *remembered):
            self.reporter.accept_problem(problem)
        self._shares = restored.shares
        for tenant, share in restored.shares.items():
            self.driver.send(events.ShareSet(tenant, share))
        for count, stored in enumerate(restored.pending, 1):
            if count % _RESTORED_AT_ONCE == 0:
                await asyncio.sleep(0)
            task = Task.FromString(stored.task)
            self.reporter.accept_problem(task.problem)
            self.admit(stored.tenant, task, stored.stop_when_negligible, None)
            self.directory.pending[stored.id].log = restored.logs.get(stored.id)
            if stored.stop_requested:
                self.driver.send(events.StopRequested(stored.id))

    def note_share(self, caller: Caller) -> None:
        if self._shares.get(caller.tenant) != caller.share:
            self._shares[caller.tenant] = self.storage.soon().shares[caller.tenant] = caller.share
            self.driver.send(events.ShareSet(caller.tenant, caller.share))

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

        if self.view.phase(accepted.id) < Phase.ENDING:
            self.storage.note_progress(accepted.id, progress)

    def status(self, caller: Caller) -> GetStatusResponse:
        status = self.reporter.status(self.driver.now_ms(), caller)
        status.estimator_available = bool(self._descriptions.estimator.availability.known)
        status.quality_available = bool(self._quality.availability.known)
        for tenant in status.tenants:
            tenant.stored_bytes = max(self.storage.store.stored_bytes[tenant.name], 0)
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
                    self._make_rounds(),
                    keep_up(self.config, self.storage, self.directory, self.driver),
                ):
                    group.create_task(work)
        finally:
            self.driver.close()
            self.ended = True
            for commit in self._commits:
                if not commit.done():
                    commit.set_exception(not_leader())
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
            async with asyncio.timeout(PATIENCE_SECONDS):
                return await commit
        except TimeoutError:
            raise store_unavailable("it does not answer") from None
        finally:
            self._commits.discard(commit)

    async def flush(self) -> None:
        def begin(done: Callable[[None], None]) -> None:
            self.storage.flush(functools.partial(done, None))

        await self.stored(begin)

    async def hand_over(self) -> None:
        """Before a planned exit: store the running tasks' progress, and pass on what was learnt."""
        self._store_notes(len(self.directory.noted))
        await self.flush()
        await self._descriptions.estimator.drained()

    def _offered(self, problems: frozenset[str]) -> None:
        self.storage.soon().problems |= problems - self.reporter.problems.keys()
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
        self.directory.noted.pop(task.id, None)
        self._descriptions.finish(accepted, task)

    async def _make_rounds(self) -> None:
        while True:
            set_gauges(self.status(Caller(INTERNAL)), self.view.overdue_count(self.driver.now_ms()))
            self._store_notes(_LOGS_A_ROUND)
            await asyncio.sleep(_ROUND_SECONDS)

    def _store_notes(self, count: int) -> None:
        """They matter only if both this scheduler and the task's supervisor end."""
        for task_id in list(itertools.islice(self.directory.noted, count)):
            accepted = self.directory.noted.pop(task_id)
            self.note_progress(accepted)
            if accepted.log is not None:
                self.storage.soon().logs[task_id] = accepted.log
