"""Takes each new task through a supervisor's description to the estimator's estimate."""

import asyncio
import itertools
from collections import OrderedDict, defaultdict
from collections.abc import Mapping

from anysched.internal.endpoints import Credentials
from anysched.internal.limits import MAX_DURATION_MS, STREAM_BATCH_BYTES
from anysched.internal.refusals import Refusal
from anysched.v1.curve_pb2 import ObjectiveCurve
from anysched.v1.estimator_pb2 import InstanceProfile, RecordedRun
from anysched.v1.supervisor_pb2 import InstanceDescription
from anysched.v1.task_pb2 import Task
from anysched_common.model.curve import Profile
from anysched_common.model.estimate import Estimate
from anysched_common.wire.attempts import to_duration, to_ms
from anysched_scheduler.api.accepted import Entry
from anysched_scheduler.api.directory import Ledger
from anysched_scheduler.api.validation import check_features
from anysched_scheduler.core import events
from anysched_scheduler.core.demand import Demand
from anysched_scheduler.core.placement.paces import QUICK_MS
from anysched_scheduler.driver import Driver
from anysched_scheduler.peers.estimator import EstimatorLink
from anysched_scheduler.peers.supervisor_stream import SupervisorLink

_TOGETHER = 32
_WINDOW = 128
"""Descriptions that one supervisor may owe."""
_GATHER_MS = QUICK_MS
"""Arrivals this close together share a message, and a task this short needs none."""
_RETRY_SECONDS = 0.5
_LEAST_PATIENCE_MS = 1000.0
"""A slow start must not use up a tiny worst-case time before the first solution."""
_GUESSED_SHARE = 0.9
"""Of the requested response time: the worst case of an instance that has none. It is short enough
for a quiet system to show the estimator whole curves."""
_GUESSED_PATIENCE_MS = 60_000.0


class Profiler:
    def __init__(
        self,
        driver: Driver,
        ledger: Ledger,
        links: Mapping[str, SupervisorLink],
        new_task_ids: dict[int, str],
        estimator_address: str,
        credentials: Credentials,
    ) -> None:
        self.estimator = EstimatorLink(estimator_address, credentials, self._estimated)
        self.demand = Demand()
        self._driver, self._ledger, self._links = driver, ledger, links
        self._new_task_ids = new_task_ids
        self._waiting: defaultdict[str, dict[str, None]] = defaultdict(OrderedDict)
        """Task ids by problem. A plain dict gets slow to read from the front as that is emptied."""
        self._wake = asyncio.Event()

    def add(self, entry: Entry, task: Task) -> None:
        if task.features and task.HasField("worst_case_time"):
            self._request_estimate(task)
        else:
            self._waiting[task.problem][entry.id] = None
            self._wake.set()

    def finish(self, entry: Entry, task: Task, curve: ObjectiveCurve | None) -> None:
        self._waiting[task.problem].pop(entry.id, None)
        self._new_task_ids.pop(entry.pending.key, None)
        self.estimator.forget(entry.id)
        described = task.features and task.HasField("worst_case_time")
        if curve is not None and curve.times_ms and described and entry.teaches:
            profile = InstanceProfile(
                problem=task.problem,
                features=task.features,
                worst_case_ms=to_ms(task.worst_case_time),
            )
            self.estimator.observe(RecordedRun(id=entry.id, profile=profile, curve=curve))

    def links_changed(self, closed: SupervisorLink | None = None) -> None:
        for task_id in closed.describing if closed else ():
            if entry := self._ledger.entries.get(task_id):
                self._waiting[entry.pending.spec.problem][task_id] = None
        self._wake.set()

    def described(self, link: SupervisorLink, description: InstanceDescription) -> None:
        size = link.describing.pop(description.task_id, None)
        entry = self._ledger.entries.get(description.task_id)
        self._wake.set()
        if size is None or entry is None or entry.closing:
            return
        if description.invalid_message:
            self._driver.send(events.InstanceRefused(entry.id, description.invalid_message))
            if entry.closing:
                return
        # What the client supplied stands.
        task = Task.FromString(entry.fixed)
        if not task.features:
            task.features.update(_usable(description.features) or {"instance_bytes": size})
        if not task.HasField("worst_case_time"):
            worst_case_ms = to_ms(description.worst_case_time)
            if not description.HasField("worst_case_time"):
                worst_case_ms = _GUESSED_SHARE * entry.pending.spec.response_ms * link.speed
                entry.patience_ms = _GUESSED_PATIENCE_MS
            task.worst_case_time.CopyFrom(to_duration(min(worst_case_ms, MAX_DURATION_MS)))
        entry.fixed = task.SerializeToString()
        self._request_estimate(task)

    async def run(self) -> None:
        while True:
            await self._wake.wait()
            await asyncio.sleep(_GATHER_MS / 1000)
            self._wake.clear()
            try:
                for problem, waiting in list(self._waiting.items()):
                    if waiting and self._runs_are_quick(problem):
                        self._wake.set()
                    else:
                        await self._ask(problem, waiting)
            except Refusal:
                await asyncio.sleep(_RETRY_SECONDS)
                self._wake.set()

    def _runs_are_quick(self, problem: str) -> bool:
        state = self._driver.state
        return state.paces.are_quick(problem, state.running.values(), self._driver.now_ms())

    async def _ask(self, problem: str, waiting: dict[str, None]) -> None:
        while waiting and (link := self._least_busy(problem)):
            # A few go to one supervisor together, and a burst is spread over the fleet.
            ids = list(itertools.islice(waiting, _TOGETHER))
            read = await self._ledger.small_inputs(ids)
            for task_id in ids:
                entry = self._ledger.entries.get(task_id)
                if (
                    entry
                    and 0 <= self._driver.now_ms() - entry.pending.spec.arrival_ms < _GATHER_MS
                ):
                    self._wake.set()
                    return
                request = read.get(task_id) or await self._ledger.input(task_id)
                if not _has_room(link):
                    break
                waiting.pop(task_id, None)
                if request is not None:
                    link.describe(task_id, problem, request.instance)

    def _least_busy(self, problem: str) -> SupervisorLink | None:
        able = (each for each in self._links.values() if problem in each.problems)
        return min(filter(_has_room, able), key=lambda each: len(each.describing), default=None)

    def _request_estimate(self, task: Task) -> None:
        profile = Profile(task.problem, dict(task.features), to_ms(task.worst_case_time))
        self.estimator.request(task.id, profile)

    def _estimated(self, task_id: str, profile: Profile, estimate: Estimate) -> None:
        entry = self._ledger.entries.get(task_id)
        if entry is None or entry.closing:
            return
        if entry.estimate_ms is None:
            self._new_task_ids[entry.pending.key] = task_id
            work_ms = estimate.times_ms.item(-1)
            self.demand.add(self._driver.now_ms(), entry.pending.spec.response_ms, work_ms)
        entry.estimate_ms = estimate.times_ms
        patience_ms = max(entry.patience_ms, _LEAST_PATIENCE_MS)
        self._driver.send(
            events.TaskEstimated(task_id, profile.worst_case_ms, estimate, patience_ms)
        )


def _has_room(link: SupervisorLink) -> bool:
    owed = link.describing
    busy = len(owed) >= _WINDOW or sum(owed.values()) > 4 * STREAM_BATCH_BYTES
    return not (busy or link.draining or link.closed)


def _usable(features: Mapping[str, float]) -> Mapping[str, float]:
    try:
        check_features(features)
    except Refusal:
        return {}
    return features
