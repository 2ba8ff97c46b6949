"""Takes each new task through a supervisor's description to the estimator's estimate."""

import asyncio
from collections import defaultdict
from collections.abc import Mapping

from anysched.internal.endpoints import Credentials
from anysched.internal.limits import MAX_DURATION_MS, STREAM_BATCH_BYTES
from anysched.internal.refusals import Refusal
from anysched.v1.estimator_pb2 import InstanceProfile, RecordedRun
from anysched.v1.supervisor_pb2 import InstanceDescription
from anysched.v1.task_pb2 import Task
from anysched_common.model.curve import Profile
from anysched_common.model.estimate import Estimate
from anysched_common.wire.attempts import to_duration, to_ms
from anysched_scheduler.core import events
from anysched_scheduler.core.view import Phase
from anysched_scheduler.driver import Driver
from anysched_scheduler.peers.estimator import EstimatorLink
from anysched_scheduler.peers.supervisor_stream import SupervisorStream
from anysched_scheduler.peers.urgency import ByUrgency
from anysched_scheduler.records.accepted import Accepted
from anysched_scheduler.records.directory import Directory
from anysched_scheduler.records.validation import check_features

_TOGETHER = 32
_WINDOW = 128
"""Descriptions that one supervisor may owe."""
_GATHER_SECONDS = 0.01
"""Arrivals this close together share a message."""
_RETRY_SECONDS = 0.5
_LEAST_PATIENCE_MS = 1000.0
"""A slow start must not use up a tiny worst-case time before the first solution."""
_GUESSED_SHARE = 0.9
"""Of the requested response time: the worst case of an instance that has none. It is short enough
for a quiet system to show the estimator whole curves."""
_GUESSED_PATIENCE_MS = 60_000.0


class Descriptions:
    def __init__(
        self,
        driver: Driver,
        directory: Directory,
        streams: Mapping[str, SupervisorStream],
        estimator_address: str,
        credentials: Credentials,
    ) -> None:
        self.estimator = EstimatorLink(
            estimator_address, credentials, self._estimated, lambda: driver.view.gather_ms / 1000
        )
        self._driver, self._directory, self._streams = driver, directory, streams
        self._waiting: dict[str, ByUrgency[Accepted]] = defaultdict(ByUrgency)
        """By problem."""
        self._wake = asyncio.Event()

    def add(self, accepted: Accepted, task: Task) -> None:
        if task.features and task.HasField("worst_case_time"):
            self._request_estimate(accepted, task)
        else:
            self._wait(accepted)

    def finish(self, accepted: Accepted, task: Task) -> None:
        self._waiting[task.problem].values.pop(task.id, None)
        self.estimator.forget(task.id)
        described = task.features and task.HasField("worst_case_time")
        if accepted.curve is not None and described and accepted.teaches:
            profile = InstanceProfile(
                problem=task.problem,
                features=task.features,
                worst_case_ms=to_ms(task.worst_case_time),
            )
            self.estimator.observe(RecordedRun(id=task.id, profile=profile, curve=accepted.curve))

    def streams_changed(self, closed: SupervisorStream | None = None) -> None:
        for task_id in closed.describing if closed else ():
            if accepted := self._pending(task_id):
                self._wait(accepted)
        self._wake.set()

    def described(self, stream: SupervisorStream, description: InstanceDescription) -> None:
        task_id = description.task_id
        size = stream.describing.pop(task_id, None)
        self._wake.set()
        if size is not None and description.invalid_message:
            self._driver.send(events.InstanceRefused(task_id, description.invalid_message))
        if size is None or (accepted := self._pending(task_id)) is None:
            return
        # What the client supplied stands.
        task = Task.FromString(accepted.fixed)
        if not task.features:
            task.features.update(_usable(description.features) or {"instance_bytes": size})
        if not task.HasField("worst_case_time"):
            worst_case_ms = to_ms(description.worst_case_time)
            if not description.HasField("worst_case_time"):
                worst_case_ms = _GUESSED_SHARE * accepted.spec.response_ms * stream.speed
                accepted.guessed_worst_case = True
            task.worst_case_time.CopyFrom(to_duration(min(worst_case_ms, MAX_DURATION_MS)))
        accepted.fixed = task.SerializeToString()
        self._request_estimate(accepted, task)

    async def run(self) -> None:
        while True:
            await self._wake.wait()
            await asyncio.sleep(_GATHER_SECONDS)
            self._wake.clear()
            try:
                for problem, waiting in list(self._waiting.items()):
                    await self._ask(problem, waiting)
            except Refusal:
                await asyncio.sleep(_RETRY_SECONDS)
                self._wake.set()

    def _wait(self, accepted: Accepted) -> None:
        self._waiting[accepted.spec.problem].put(accepted.id, accepted.spec.due_ms, accepted)
        self._wake.set()

    def _pending(self, task_id: str) -> Accepted | None:
        ended = self._driver.view.phase(task_id) >= Phase.ENDING
        return None if ended else self._directory.pending[task_id]

    async def _ask(self, problem: str, waiting: ByUrgency[Accepted]) -> None:
        while waiting.values and (stream := self._least_busy(problem)):
            # A few go to one supervisor together, and a burst is spread over the fleet.
            first = waiting.first(min(_TOGETHER, _WINDOW - len(stream.describing)))
            read = await self._directory.small_inputs(list(first))
            for task_id, accepted in first.items():
                if task_id not in waiting.values:
                    continue
                request = read.get(task_id) or await self._directory.input(task_id, stream.turn)
                if not _has_room(stream):
                    break
                if waiting.values.pop(task_id, None) and request is not None:
                    stream.describe(task_id, problem, request.instance, accepted.spec.due_ms)

    def _least_busy(self, problem: str) -> SupervisorStream | None:
        able = (each for each in self._streams.values() if problem in each.problems)
        return min(filter(_has_room, able), key=lambda each: len(each.describing), default=None)

    def _request_estimate(self, accepted: Accepted, task: Task) -> None:
        profile = Profile(task.problem, dict(task.features), to_ms(task.worst_case_time))
        self.estimator.request(task.id, accepted.spec.due_ms, profile)

    def _estimated(self, task_id: str, profile: Profile, estimate: Estimate) -> None:
        if accepted := self._pending(task_id):
            patience = _GUESSED_PATIENCE_MS if accepted.guessed_worst_case else _LEAST_PATIENCE_MS
            self._driver.send(
                events.TaskEstimated(task_id, profile.worst_case_ms, estimate, patience)
            )


def _has_room(stream: SupervisorStream) -> bool:
    owed = stream.describing
    busy = len(owed) >= _WINDOW or sum(owed.values()) > 4 * STREAM_BATCH_BYTES
    return not (busy or stream.draining or stream.closed)


def _usable(features: Mapping[str, float]) -> Mapping[str, float]:
    try:
        check_features(features)
    except Refusal:
        return {}
    return features
