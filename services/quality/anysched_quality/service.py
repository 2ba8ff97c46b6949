"""The gRPC shell around the controllers."""

import asyncio
import logging
import time
from collections.abc import AsyncIterator, Mapping

import numpy as np
from prometheus_client import Histogram

from anysched.errors import AnyschedError
from anysched.internal.endpoints import Listen
from anysched.internal.refusals import Reason, Refusal
from anysched.v1 import quality_pb2
from anysched_common.model.schedule import Plan, Schedule
from anysched_common.runtime.access import Caller
from anysched_common.runtime.serving import Service, serve
from anysched_common.wire.schedules import decode_schedule, encode_plan
from anysched_quality.controllers import make_plan, warm_up

log = logging.getLogger(__name__)

DESCRIPTOR = quality_pb2.DESCRIPTOR.services_by_name["QualityService"]
_PLAN_SECONDS = Histogram(
    "anysched_quality_plan_duration_seconds",
    "Time taken to decode a schedule and make its plan.",
    ["controller"],
    buckets=(0.0001, 0.00025, 0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.1, 0.25, 1),
)


class QualityServicer:
    async def Control(
        self, requests: AsyncIterator[quality_pb2.ControlRequest], caller: Caller
    ) -> AsyncIterator[quality_pb2.ControlResponse]:
        async for request in requests:
            began = time.perf_counter()
            try:
                schedule = decode_schedule(request)
                plan = _checked_plan(schedule)
            except (ValueError, AnyschedError) as error:
                raise Refusal(Reason.INVALID_FIELD, str(error)) from None
            _PLAN_SECONDS.labels(schedule.control.name).observe(time.perf_counter() - began)
            try:
                yield encode_plan(plan)
            finally:
                # After the answer, which the scheduler is waiting for.
                _log_new_tasks(request.new_task_ids, schedule, plan)


async def run(listen: Listen, stop: asyncio.Event) -> None:
    service = Service(DESCRIPTOR, QualityServicer(), serving=False)
    async with serve(listen, [service]) as server:
        # In a thread, so that liveness checks are answered during a first compilation.
        await asyncio.to_thread(warm_up)
        server.health.set(DESCRIPTOR.full_name, True)
        log.info("serving")
        await stop.wait()


def _checked_plan(schedule: Schedule) -> Plan:
    with np.errstate(all="ignore"):
        plan = make_plan(schedule)
    usable = (plan.qualities >= 0) & (plan.qualities <= 1) & (plan.work_ms >= 0)
    if not (usable & np.isfinite(plan.work_ms)).all():
        raise ValueError("the schedule's times are negative or out of range")
    return plan


def _log_new_tasks(task_ids: Mapping[int, str], schedule: Schedule, plan: Plan) -> None:
    if not task_ids or not log.isEnabledFor(logging.INFO):
        return
    for row in np.flatnonzero(np.isin(schedule.keys, list(task_ids))):
        log.info(
            "planned",
            extra={
                "task_id": task_ids[int(schedule.keys[row])],
                "controller": schedule.control.name,
                "quality": round(float(plan.qualities[row]), 4),
            },
        )
