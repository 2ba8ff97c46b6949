"""Asks the estimator for estimates in batches, and gives it the curves of finished tasks."""

import asyncio
import contextlib
from collections import deque
from collections.abc import Callable

import grpc

from anysched.internal.channels import Dialer, backoff_seconds
from anysched.internal.endpoints import Credentials
from anysched.v1.estimator_pb2 import EstimateRequest, ObserveRequest, RecordedRun
from anysched.v1.estimator_pb2_grpc import EstimatorServiceStub
from anysched_common.model.curve import Profile
from anysched_common.model.estimate import Estimate, worst_case_estimate
from anysched_common.wire.estimates import decode_estimate, encode_profile
from anysched_scheduler import metrics
from anysched_scheduler.peers.availability import FAILURES, PROBE_SECONDS, Availability
from anysched_scheduler.peers.urgency import ByUrgency

_BATCH = 250
_TIMEOUT_SECONDS = 2.0
_OBSERVE_SECONDS = 0.5
_KEPT_RUNS = 5000
"""While the estimator is away. Beyond this, the oldest are lost to learning."""
_PASSING = (grpc.StatusCode.UNAVAILABLE, grpc.StatusCode.DEADLINE_EXCEEDED)
_PROBE = {"": Profile("probe", {}, 1000.0)}


class EstimatorLink:
    def __init__(
        self,
        address: str,
        credentials: Credentials,
        on_estimate: Callable[[str, Profile, Estimate], None],
        pause_seconds: Callable[[], float],
    ) -> None:
        """The pause between calls has a stream of arrivals estimated in batches."""
        self.availability = Availability("estimator")
        self._on_estimate, self._pause_seconds = on_estimate, pause_seconds
        self._estimating = Dialer(address, credentials, EstimatorServiceStub)
        self._observing = Dialer(address, credentials, EstimatorServiceStub)
        self._by_urgency = ByUrgency[Profile]()
        self._wanted = self._by_urgency.values
        """A task that was given the worst-case curve stays here for a better one."""
        self._runs: deque[RecordedRun] = deque(maxlen=_KEPT_RUNS)
        self._sending = False
        self._wake = asyncio.Event()

    def request(self, task_id: str, due_ms: float, profile: Profile) -> None:
        self._by_urgency.put(task_id, due_ms, profile)
        self._wake.set()
        if self.availability.known is False:
            self._fall_back(task_id, profile)

    def forget(self, task_id: str) -> None:
        self._wanted.pop(task_id, None)

    def observe(self, run: RecordedRun) -> None:
        self._runs.append(run)

    async def run(self) -> None:
        try:
            async with asyncio.TaskGroup() as group:
                group.create_task(self._estimate_for_ever())
                group.create_task(self._observe_for_ever())
        finally:
            await self._estimating.close()
            await self._observing.close()

    async def drained(self) -> None:
        while (self._runs or self._sending) and self.availability.known:
            await asyncio.sleep(_OBSERVE_SECONDS / 10)

    async def _send_runs(self) -> None:
        """Send the runs that are waiting, unless the estimator fails."""
        for _ in range(0, len(self._runs), _BATCH):
            runs = [self._runs.popleft() for _ in range(min(_BATCH, len(self._runs)))]
            dialer = self._observing
            try:
                await dialer.stub.Observe(
                    ObserveRequest(runs=runs), metadata=dialer.metadata, timeout=10
                )
            except grpc.aio.AioRpcError as error:
                # What it calls invalid will never be anything else.
                if error.code() is not grpc.StatusCode.INVALID_ARGUMENT:
                    self._runs = deque([*runs, *self._runs], _KEPT_RUNS)
                    await dialer.redial(dialer.stub)
                    return

    async def _observe_for_ever(self) -> None:
        while True:
            await asyncio.sleep(_OBSERVE_SECONDS)
            self._sending = True
            await self._send_runs()
            self._sending = False

    async def _estimate_for_ever(self) -> None:
        while True:
            self._wake.clear()
            asking = self.availability.known is not False
            batch = self._by_urgency.first(_BATCH if asking else 0)
            try:
                estimates = await self._estimate(batch or _PROBE)
            except FAILURES as error:
                await self._recover(error, batch)
                continue
            self.availability.succeeded()
            for (task_id, profile), estimate in zip(batch.items(), estimates, strict=False):
                if self._wanted.pop(task_id, None) is not None:
                    self._on_estimate(task_id, profile, estimate)
            if batch and len(batch) < _BATCH:
                await asyncio.sleep(self._pause_seconds())
            if not self._wanted:
                with contextlib.suppress(TimeoutError):
                    async with asyncio.timeout(PROBE_SECONDS):
                        await self._wake.wait()

    async def _estimate(self, batch: dict[str, Profile]) -> list[Estimate]:
        request = EstimateRequest(
            profiles=map(encode_profile, batch.values()), task_ids=filter(None, batch)
        )
        dialer = self._estimating
        response = await dialer.stub.Estimate(
            request, metadata=dialer.metadata, timeout=_TIMEOUT_SECONDS
        )
        if len(response.estimates) != len(batch):
            raise ValueError("it gave the wrong number of estimates")
        return [decode_estimate(estimate) for estimate in response.estimates]

    async def _recover(self, error: BaseException, batch: dict[str, Profile]) -> None:
        if self.availability.known is not False:
            for task_id, profile in list(self._wanted.items()):
                self._fall_back(task_id, profile)
        self.availability.failed(error)
        if not (isinstance(error, grpc.aio.AioRpcError) and error.code() in _PASSING):
            # It may be these profiles that it fails on, so they keep the worst-case curve.
            for task_id in batch:
                self.forget(task_id)
        await self._estimating.redial(self._estimating.stub)
        await asyncio.sleep(backoff_seconds(self.availability.failure_count))

    def _fall_back(self, task_id: str, profile: Profile) -> None:
        metrics.FALLBACKS.labels("estimator").inc()
        self._on_estimate(task_id, profile, worst_case_estimate(profile.worst_case_ms))
