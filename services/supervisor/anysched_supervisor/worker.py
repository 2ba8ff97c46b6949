"""Carries out the core's instructions with real processes and timers."""

import asyncio
import logging
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from anysched.internal.limits import MIB
from anysched_common.model.budget import AttemptId, Outcome
from anysched_common.model.slots import Solver
from anysched_common.runtime.clock import Alarm, now_ms
from anysched_supervisor import metrics
from anysched_supervisor.core import events
from anysched_supervisor.core.machine import Core
from anysched_supervisor.core.outbox import Outbox
from anysched_supervisor.core.replies import Described, Done, Exited, Found, Noted, Printed, Reply
from anysched_supervisor.process.describing import Describing
from anysched_supervisor.process.pool import Pool
from anysched_supervisor.process.pools import Pools
from anysched_supervisor.process.solver import SolverProcess
from anysched_supervisor.settings import Machine, Settings

log = logging.getLogger(__name__)

_ENDED = {outcome: metrics.ATTEMPTS.labels(outcome.name.lower()) for outcome in Outcome}


class Worker:
    def __init__(self, settings: Settings, machine: Machine) -> None:
        self.core = Core(
            slots=machine.slots,
            speed=machine.speed,
            solvers=dict.fromkeys(settings.problems, Solver()),
            grace_ms=settings.stop_grace * 1e3,
            pause_limit=settings.paused_per_slot * machine.slots,
        )
        self.outbox, self.speed = Outbox(self.core.well_stocked), machine.speed
        self.offered: dict[str, Solver] = {}
        """The problems that are ready. A released scheduler sends the others too, which wait."""
        self.on_news: Callable[[], None] = lambda: None
        """Called when the link may have something to send."""
        self._changed = asyncio.Event()
        self._pools = Pools(settings, machine, self._displace)
        self._describe_time, self._owed_descriptions = settings.describe_time, 0
        self._events: deque[events.Event] = deque()
        self._runs: dict[AttemptId, _Run] = {}
        self._alarms: dict[AttemptId, Alarm] = {}
        self._busy_slots = 0

    async def load(self) -> None:
        await self._pools.load(self._offer)

    def _offer(self, problem: str, solver: Solver) -> None:
        self.outbox.solvers = self.offered = self.offered | {problem: solver}
        self.handle(events.Loaded({**self.core.solvers, problem: solver}))

    async def close(self) -> None:
        await self._pools.close()
        for alarm in self._alarms.values():
            alarm.cancel()
        metrics.BUSY_SLOTS.dec(self._busy_slots)

    async def until(self, holds: Callable[[], bool]) -> None:
        while not holds():
            self._changed.clear()
            await self._changed.wait()

    def handle(self, event: events.Event) -> None:
        """An event that an instruction causes waits for the instructions that came with that."""
        self._events.append(event)
        if len(self._events) > 1:
            return
        while self._events:
            try:
                for instruction in self.core.handle(self._events[0], now_ms()):
                    self._carry_out(instruction)
            finally:
                self._events.popleft()
        if more := self.core.busy_slots - self._busy_slots:
            self._busy_slots += more
            metrics.BUSY_SLOTS.inc(more)
        self._changed.set()
        self.on_news()

    def describe(self, task_id: str, problem: str, instance: bytes, rank: float) -> None:
        self._owed_descriptions += 1
        if (pool := self._pools.describing.get(problem)) is None:
            self._described(task_id, Described())
        else:
            seconds = self._describe_time + len(instance) / MIB
            pool.borrow(Describing(task_id, instance, rank, problem, seconds, self._described))

    def _described(self, task_id: str, described: Described) -> None:
        self._owed_descriptions -= 1
        self.outbox.add_description(task_id, described, not self._owed_descriptions, now_ms())
        self.on_news()

    def _displace(self) -> Iterator[SolverProcess]:
        for attempt in (*self.core.leaving, *reversed(self.core.paused)):
            self.handle(events.Displace(attempt))
            if process := self._runs[attempt].process:
                yield process

    def _carry_out(self, instruction: events.Instruction) -> None:
        attempt, loop = instruction.attempt, asyncio.get_running_loop()
        run = self._runs.get(attempt)
        match instruction, run and run.process:
            case events.Report() as report, _:
                self.outbox.add_report(report, now_ms())
            case events.Moved(_, held), _:
                self.outbox.add_move(held)
            case events.WakeAt(_, time_ms), _:
                if attempt not in self._alarms:
                    self._alarms[attempt] = Alarm(lambda: self.handle(events.Woken(attempt)))
                self._alarms[attempt].ring_by(time_ms)
            case events.Launch(_, job) as launch, _:
                run = self._runs[attempt] = _Run(self, launch, self._pools.solving[job.problem])
                # The solver gets its job first.
                loop.call_soon(_log_start, attempt, job.problem)
                run.pool.borrow(run)
            case events.Result() as result, _:
                self._finish(result)
            case events.Pause(), SolverProcess() as process:
                process.pause()
            case events.Pause(), _:
                self._runs.pop(attempt).release()
            case events.Resume(), SolverProcess() as process:
                process.resume()
            case events.Stop(), SolverProcess() as process:
                process.stop()
            case events.Kill(_, cause, fault), SolverProcess() as process:
                process.kill(cause, fault)

    def _finish(self, result: events.Result) -> None:
        self.outbox.add_result(result)
        if alarm := self._alarms.pop(result.attempt, None):
            alarm.cancel()
        if (run := self._runs.pop(result.attempt, None)) is not None:
            run.release()
            if result.stop_latency_ms is not None:
                metrics.STOP_LATENCY.labels(run.pool.problem).observe(result.stop_latency_ms / 1e3)
        _ENDED[result.outcome].inc()
        self.on_news()
        # After the link has had its turn to send the result.
        asyncio.get_running_loop().call_soon(_log_end, result)


@dataclass(eq=False)
class _Run:
    """Borrows a process for an attempt, and turns its replies into events."""

    worker: Worker
    launch: events.Launch
    pool: Pool
    process: SolverProcess | None = None
    rank = 0.0

    def granted(self, process: SolverProcess, pool: Pool) -> None:
        self.process, self.pool, process.listener = process, pool, self._listen
        process.solve(self.launch.job, self.worker.speed, self.launch.time_limit_ms)
        if process.traits.version:
            self.worker.outbox.add_note(self.launch.attempt, process.traits, now_ms())
        self.worker.handle(events.Launched(self.launch.attempt))

    def refused(self, message: str) -> None:
        self.worker.handle(events.SolverEnded(self.launch.attempt, Exited(message)))

    def release(self) -> None:
        if self.process is None:
            self.pool.withdraw(self)
        else:
            self.pool.give_back(self.process)

    def _listen(self, reply: Reply) -> None:
        worker, attempt = self.worker, self.launch.attempt
        if isinstance(reply, Found):
            worker.handle(events.SolverFound(attempt, reply))
        elif isinstance(reply, Noted | Printed):
            worker.outbox.add_note(attempt, reply, now_ms())
            worker.on_news()
            if isinstance(reply, Noted):
                worker.handle(events.SolverNoted(attempt, reply))
        elif isinstance(reply, Done | Exited) and self.process is not None:
            worker.handle(events.SolverEnded(attempt, reply, self.process.output()))


def _fields(attempt: AttemptId) -> dict[str, object]:
    return {"task_id": attempt.task_id, "attempt": attempt.number}


def _log_start(attempt: AttemptId, problem: str) -> None:
    log.info("attempt started", extra=_fields(attempt) | {"problem": problem})


def _log_end(result: events.Result) -> None:
    fields = _fields(result.attempt) | {
        "outcome": result.outcome.name.lower(),
        "objective": result.best.objective if result.best else None,
        "run_ms": round(result.run_ms, 1),
    }
    if result.message:
        fields["reason"] = result.message
    level = logging.WARNING if result.outcome is Outcome.CRASHED else logging.INFO
    log.log(level, "attempt ended", extra=fields)
