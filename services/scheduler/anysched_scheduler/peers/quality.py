"""The stream on which schedules go to the quality service and plans come back."""

import asyncio
import contextlib
from typing import Any

import grpc

from anysched.internal.channels import Dialer, backoff_seconds
from anysched.internal.endpoints import Credentials
from anysched.v1.quality_pb2_grpc import QualityServiceStub
from anysched_common.model.schedule import Plan, Schedule
from anysched_common.model.slots import Solver
from anysched_common.wire.schedules import decode_plan, encode_schedule
from anysched_scheduler.core import events
from anysched_scheduler.core.instructions import RequestPlan
from anysched_scheduler.core.machine import Core
from anysched_scheduler.core.settings import CoreSettings
from anysched_scheduler.driver import Driver
from anysched_scheduler.peers.availability import FAILURES, PROBE_SECONDS, Availability

_TIMEOUT_SECONDS = 1.5


class QualityLink:
    def __init__(self, driver: Driver, address: str, credentials: Credentials) -> None:
        self.availability = Availability("quality")
        self.new_task_ids: dict[int, str] = {}
        """By key, the tasks that no schedule has had."""
        self._driver = driver
        self._dialer = Dialer(address, credentials, QualityServiceStub)
        self._probe = _probe_schedule(driver.view.settings)
        self._schedule: Schedule | None = None
        self._wake = asyncio.Event()

    def request(self, schedule: Schedule) -> None:
        self._schedule = schedule
        self._wake.set()

    async def run(self) -> None:
        try:
            while True:
                stub = self._dialer.stub
                call = stub.Control(metadata=self._dialer.metadata)
                try:
                    await self._converse(call)
                except FAILURES as error:
                    self.availability.failed(error)
                finally:
                    call.cancel()
                self._schedule = None
                self._driver.send(events.QualityAvailable(False))
                await self._dialer.redial(stub)
                await asyncio.sleep(backoff_seconds(self.availability.failure_count))
        finally:
            await self._dialer.close()

    async def _converse(self, call: Any) -> None:
        while True:
            self._wake.clear()
            schedule, self._schedule = self._schedule, None
            plan = await self._exchange(call, self._probe if schedule is None else schedule)
            self.availability.succeeded()
            if schedule is not None:
                self._driver.send(events.PlanReceived(plan))
            elif not self._driver.view.quality_available:
                self._driver.send(events.QualityAvailable(True))
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(PROBE_SECONDS):
                    await self._wake.wait()

    async def _exchange(self, call: Any, schedule: Schedule) -> Plan:
        request = encode_schedule(schedule)
        if schedule is not self._probe:
            request.new_task_ids.update(self.new_task_ids)
            self.new_task_ids.clear()
        async with asyncio.timeout(_TIMEOUT_SECONDS):
            # A write that races the stream's end says nothing useful. The read gives the status.
            with contextlib.suppress(grpc.RpcError, asyncio.InvalidStateError):
                await call.write(request)
            response = await call.read()
        if response is grpc.aio.EOF:
            raise ValueError("it ended the stream")
        return decode_plan(response, schedule)


def _probe_schedule(settings: CoreSettings) -> Schedule:
    """A real schedule of one task: even nonsense can answer an empty one."""
    core = Core(settings)
    core.handle(events.SupervisorAttached("probe", "probe", 1, 1.0, {"probe": Solver()}), 0.0)
    core.handle(events.TaskArrived(events.TaskSpec("probe", "probe", 0.0, 1000.0)), 0.0)
    given = core.handle(events.Reschedule(), 0.0)
    return next(each.schedule for each in given if isinstance(each, RequestPlan))
