"""A supervisor's life: warm up, serve the scheduler, drain."""

import asyncio
import contextlib
import logging
import socket
import uuid
from collections.abc import Coroutine
from typing import Any

from anysched.errors import AnyschedError
from anysched.internal.channels import Dialer
from anysched.internal.limits import MIB
from anysched.v1.supervisor_pb2 import Hello
from anysched.v1.supervisor_pb2_grpc import SupervisorLinkServiceStub
from anysched_common.runtime.serving import serve
from anysched_supervisor import metrics
from anysched_supervisor.core.events import Drain, HandBack
from anysched_supervisor.link.stream import Link
from anysched_supervisor.process import host
from anysched_supervisor.process.guard import GUARD
from anysched_supervisor.process.speed import measure_speed
from anysched_supervisor.settings import Machine, Settings
from anysched_supervisor.worker import Worker

log = logging.getLogger(__name__)

HEALTH_NAME = "anysched.v1.Supervisor"
_CROSSING_SECONDS = 0.1
"""Starts that were on their way when the drain was announced get this long to arrive."""
_ACKNOWLEDGE_SECONDS = 3.0


async def run(
    settings: Settings,
    stop: asyncio.Event,
    hurry: asyncio.Event | None = None,
    reload: asyncio.Event | None = None,
) -> None:
    """Serve until `stop` is set, then drain, which `hurry` cuts short. Several can run at once."""
    host.allow_many_files()
    slots = settings.slots or max(host.default_slots() // settings.threads_per_slot, 1)
    speed = settings.speed or measure_speed()
    memory_cap = settings.memory_per_slot or host.default_memory_per_slot(slots)
    machine = Machine(slots, speed, memory_cap, host.default_memory_limit())
    hello = Hello(
        id=uuid.uuid4().hex,
        name=settings.name or socket.gethostname(),
        slot_count=slots,
        speed=speed,
        problems=sorted(settings.problems),
        follows_orders=True,
        pause_limit=slots * settings.paused_per_slot,
    )
    async with contextlib.AsyncExitStack() as stack:
        dialer = Dialer(settings.address, settings.credentials, SupervisorLinkServiceStub)
        stack.push_async_callback(dialer.close)
        health = None
        if settings.listen is not None:
            health = (await stack.enter_async_context(serve(settings.listen, []))).health

        def set_serving(serving: bool) -> None:
            if health is not None:
                health.set(HEALTH_NAME, serving)

        set_serving(False)
        worker = Worker(settings, machine)
        stack.callback(GUARD.close_if_idle)
        stack.push_async_callback(worker.close)

        metrics.SPEED.set(speed)
        metrics.SLOTS.inc(slots)
        stack.callback(metrics.SLOTS.dec, slots)
        link, failures = Link(dialer, hello, worker), []

        async def keep_loaded() -> None:
            await worker.load()
            fields = {"slots": slots, "speed": speed, "problems": list(hello.problems)}
            log.info("slots are warm", extra=fields | {"memory_per_slot_mib": memory_cap // MIB})
            set_serving(True)
            await _reload_on(reload or asyncio.Event(), worker)

        async def live(linking: asyncio.Task[None]) -> None:
            try:
                await _first(stop.wait(), keep_loaded())
            except AnyschedError as error:
                # The problems that were ready sooner may have attempts to hand back.
                failures.append(error)
            set_serving(False)
            seconds = 0 if failures else settings.drain_time
            await _drain(worker, link, seconds, settings.stop_grace, hurry or asyncio.Event())
            await link.leave(linking)

        linking = asyncio.create_task(link.run())
        await _first(linking, live(linking))
        if failures:
            raise failures[0]


async def _reload_on(reload: asyncio.Event, worker: Worker) -> None:
    while await reload.wait():
        reload.clear()
        try:
            await worker.load()
            log.info("solvers are loaded again")
        except AnyschedError as error:
            log.error("keeping the solvers that were running", extra={"error": str(error)})


async def _drain(
    worker: Worker, link: Link, seconds: float, grace: float, hurry: asyncio.Event
) -> None:
    core = worker.core
    log.info("draining", extra={"busy_slots": core.busy_slots})
    worker.handle(Drain())
    if link.connected:
        await asyncio.sleep(_CROSSING_SECONDS)
    await _first(worker.until(lambda: core.idle), hurry.wait(), asyncio.sleep(seconds))
    worker.handle(HandBack())
    await _first(worker.until(lambda: core.idle), asyncio.sleep(grace + 1))
    await _first(worker.until(lambda: core.holds_nothing), asyncio.sleep(_ACKNOWLEDGE_SECONDS))
    for held in core.held(0.0):
        log.warning("result was not acknowledged", extra={"task_id": held.id.task_id})


async def _first(*work: Coroutine[Any, Any, object] | asyncio.Task[None]) -> None:
    """Wait for one of them to end, or raise its error. The others are cancelled."""
    tasks: list[asyncio.Future[Any]] = [asyncio.ensure_future(each) for each in work]
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.wait(tasks)
    for task in done:
        task.result()
