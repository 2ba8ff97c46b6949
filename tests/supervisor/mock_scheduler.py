"""The scheduler's side of the link, over real gRPC, doing only what a test tells it to."""

import asyncio
import contextlib
import itertools
import json
import sys
from pathlib import Path

import grpc
import psutil

from anysched.internal.channels import COMMON_OPTIONS
from anysched.v1 import supervisor_pb2 as pb
from anysched.v1 import supervisor_pb2_grpc
from anysched_common.model.budget import AttemptId, Budget
from anysched_common.model.slots import Order
from anysched_common.wire import attempts as wire
from anysched_supervisor.service import run
from anysched_supervisor.settings import Settings

PATIENCE = 120
FOR_EVER_MS = 3_600_000
MISBEHAVING = str(Path(__file__).with_name("misbehaving.py"))
HOSTED = (sys.executable, "-m", "anysched.solver", MISBEHAVING)
RAW = (sys.executable, "-S", MISBEHAVING)


async def eventually(condition):
    async with asyncio.timeout(PATIENCE):
        while not (found := condition()):
            await asyncio.sleep(0.002)
    return found


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def frozen(pids):
    return [psutil.Process(pid).status() == psutil.STATUS_STOPPED for pid in pids]


def outcome(result):
    return wire.decode_outcome(result.outcome)


def family(incumbent):
    solution = json.loads(incumbent.solution)
    return [solution["pid"], *solution["children"]]


def attempt_id(task):
    return wire.encode_attempt(AttemptId(task, 1))


class MockScheduler:
    def __init__(self, lease_ms=FOR_EVER_MS):
        self.lease_ms = lease_ms
        self.acknowledges = True
        self.refusal, self.refused_count = None, 0
        self.requests, self.hellos, self.results = [], [], []
        self.incumbents, self.descriptions = [], []
        self._tasks = (f"task-{number}" for number in itertools.count())
        self._outgoing = asyncio.Queue()

    async def __aenter__(self):
        self._server = grpc.aio.server(options=COMMON_OPTIONS)
        supervisor_pb2_grpc.add_SupervisorLinkServiceServicer_to_server(self, self._server)
        self.address = f"127.0.0.1:{self._server.add_insecure_port('127.0.0.1:0')}"
        await self._server.start()
        return self

    async def __aexit__(self, *error):
        await self._server.stop(None)

    async def Attach(self, requests, context):
        if self.refusal:
            self.refused_count += 1
            await context.abort(*self.refusal)
        hello = (await context.read()).hello
        outgoing = self._outgoing = asyncio.Queue()
        self.send(welcome=pb.Welcome(lease=wire.to_duration(self.lease_ms)))
        self.hellos.append(hello)
        reading = asyncio.create_task(self._read(context, outgoing))
        try:
            while isinstance(response := await outgoing.get(), pb.AttachResponse):
                await context.write(response)
        finally:
            reading.cancel()
        if response is not None:
            await context.abort(*response)

    async def _read(self, context, outgoing):
        while (request := await context.read()) is not grpc.aio.EOF:
            self.receive(request)
        outgoing.put_nowait(None)

    def receive(self, request):
        self.requests.append(request)
        self.results += request.results
        self.incumbents += request.incumbents
        self.descriptions += request.descriptions
        if request.results and self.acknowledges:
            self.send(acknowledged=[result.id for result in request.results])

    def notes(self, task):
        return [each for said in self.requests for each in said.notes if each.id.task_id == task]

    def moves(self):
        return [each for said in self.requests for each in said.attempts]

    def offered(self):
        stated = (each.problem for said in (*self.hellos, *self.requests) for each in said.solvers)
        return sorted(set(stated))

    def send(self, **fields):
        self._last = pb.AttachResponse(**fields)
        self._outgoing.put_nowait(self._last)

    def cut_off(self, code=grpc.StatusCode.UNAVAILABLE, details="away"):
        """End the stream, and refuse new ones until `refusal` is cleared."""
        self.refusal = (code, details)
        self._outgoing.put_nowait(self.refusal)

    def start(self, instance, time_ms=FOR_EVER_MS, limit_ms=FOR_EVER_MS, problem="bad", **fields):
        task = next(self._tasks)
        start = pb.StartAttempt(
            id=attempt_id(task),
            problem=problem,
            instance=instance.encode() if isinstance(instance, str) else instance,
            budget=wire.encode_budget(Budget(1.0, time_ms, limit_ms)),
            **fields,
        )
        self.send(starts=[start])
        return task

    def rush(self, instance, *others, **options):
        """Start a task, and order the others to give way to it."""
        task = self.start(instance, **options)
        order = Order((AttemptId(task, 1),), tuple(AttemptId(each, 1) for each in others))
        self._last.order.CopyFrom(wire.encode_order(order))
        return task

    def change(self, task, time_ms, limit_ms=FOR_EVER_MS, **fields):
        budget = wire.encode_budget(Budget(0.5, time_ms, limit_ms, **fields))
        self.send(quality_changes=[pb.QualityChange(id=attempt_id(task), budget=budget)])

    def cancel(self, task):
        self.send(cancels=[attempt_id(task)])

    async def describe(self, instance, problem="bad"):
        task = next(self._tasks)
        self.send(describes=[pb.Describe(task_id=task, problem=problem, instance=instance)])
        return (await eventually(lambda: [d for d in self.descriptions if d.task_id == task]))[0]

    async def incumbent(self, task):
        return (await eventually(lambda: [i for i in self.incumbents if i.id.task_id == task]))[-1]

    async def printed(self, task, text):
        await eventually(lambda: text in b"".join(each.log for each in self.notes(task)))

    async def result(self, task):
        return (await eventually(lambda: [r for r in self.results if r.id.task_id == task]))[-1]

    async def solve(self, instance, **options):
        return await self.result(self.start(instance, **options))


@contextlib.asynccontextmanager
async def supervised(command=HOSTED, lease_ms=FOR_EVER_MS, **settings):
    """A mock scheduler with a real supervisor attached, whose problem is named "bad"."""
    async with MockScheduler(lease_ms) as scheduler:
        defaults = {"problems": {"bad": command}, "slots": 1, "speed": 1.0, "stop_grace": PATIENCE}
        stop, hurry, reload = asyncio.Event(), asyncio.Event(), asyncio.Event()
        scheduler.reload_supervisor = reload.set
        scheduler.stop_supervisor, scheduler.hurry_supervisor = stop.set, hurry.set
        running = scheduler.supervisor = asyncio.create_task(
            run(Settings(address=scheduler.address, **defaults | settings), stop, hurry, reload)
        )
        try:
            await eventually(lambda: scheduler.hellos or running.done())
            if running.done():
                running.result()
            yield scheduler
        finally:
            running.cancel()
            with contextlib.suppress(asyncio.CancelledError):
                await running
