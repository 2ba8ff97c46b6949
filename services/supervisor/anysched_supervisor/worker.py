"""Carries out the core's instructions with real processes and timers."""

import asyncio
import logging
from collections.abc import Callable

from anysched_common.model.budget import AttemptId, Outcome
from anysched_supervisor import metrics
from anysched_supervisor.clock import call_at_ms, now_ms
from anysched_supervisor.core.events import (
    Acknowledged,
    Event,
    Instruction,
    Kill,
    Launch,
    Launched,
    Report,
    Result,
    SolverEnded,
    SolverFound,
    Stop,
    Unstarted,
    WakeAt,
    Woken,
)
from anysched_supervisor.core.machine import Core
from anysched_supervisor.core.replies import Described, Done, Exited, Found, Reply
from anysched_supervisor.link.outbox import Outbox
from anysched_supervisor.process.describing import Describing
from anysched_supervisor.process.pool import Pool
from anysched_supervisor.process.solver import SolverProcess
from anysched_supervisor.settings import Settings

log = logging.getLogger(__name__)

_ENDED = {outcome: metrics.ATTEMPTS.labels(outcome.name.lower()) for outcome in Outcome}


class Worker:
    def __init__(self, settings: Settings, slots: int, speed: float, memory_cap: int) -> None:
        problems = settings.problems
        self.core = Core(
            slots=slots,
            speed=speed,
            problems=frozenset(problems),
            grace_ms=settings.stop_grace * 1e3,
        )
        self.outbox = Outbox()
        self.news = asyncio.Event()
        """Set when the link may have something to send."""
        self._changed = asyncio.Event()
        self._speed, self._describe_time = speed, settings.describe_time
        self._solvers: dict[str, Pool] = {}
        self._describers: dict[str, Pool] = {}
        for name, command in problems.items():
            self._solvers[name] = Pool(name, command, "solve", slots, memory_cap)
            self._describers[name] = Pool(name, command, "describe", 1, memory_cap)
            metrics.declare(name)
        self._owed_descriptions = 0
        self._runs: dict[AttemptId, _Run] = {}
        self._timers: dict[AttemptId, asyncio.TimerHandle] = {}

    async def warm(self) -> None:
        try:
            async with asyncio.TaskGroup() as group:
                for pool in self._pools():
                    group.create_task(pool.warm())
        except ExceptionGroup as errors:
            first: BaseException = errors
            while isinstance(first, ExceptionGroup):
                first = first.exceptions[0]
            raise first from None

    async def close(self) -> None:
        await asyncio.gather(*(pool.close() for pool in self._pools()))
        for timer in self._timers.values():
            timer.cancel()
        metrics.BUSY_SLOTS.dec(len(self._runs))

    async def until(self, holds: Callable[[], bool]) -> None:
        while not holds():
            self._changed.clear()
            await self._changed.wait()

    def handle(self, event: Event) -> None:
        if isinstance(event, Acknowledged):
            self.outbox.acknowledge(event.attempt)
        for instruction in self.core.handle(event, now_ms()):
            self._carry_out(instruction)
        self._changed.set()

    def describe(self, task_id: str, problem: str, instance: bytes) -> None:
        self._owed_descriptions += 1
        if (pool := self._describers.get(problem)) is None:
            self._described(task_id, Described())
        else:
            pool.borrow(Describing(task_id, instance, pool, self._describe_time, self._described))

    def _described(self, task_id: str, described: Described) -> None:
        self._owed_descriptions -= 1
        self.outbox.add_description(task_id, described, not self._owed_descriptions, now_ms())
        self.news.set()

    def _pools(self) -> list[Pool]:
        return [*self._solvers.values(), *self._describers.values()]

    def _carry_out(self, instruction: Instruction) -> None:
        attempt = instruction.attempt
        match instruction:
            case Report():
                self.outbox.add_report(instruction, now_ms())
                self.news.set()
            case WakeAt():
                self._cancel_timer(attempt)
                self._timers[attempt] = call_at_ms(
                    instruction.time_ms, lambda: self.handle(Woken(attempt))
                )
            case Launch():
                pool = self._solvers[instruction.job.problem]
                run = self._runs[attempt] = _Run(instruction, pool, self._speed, self.handle)
                metrics.BUSY_SLOTS.inc()
                # The solver gets its job first.
                asyncio.get_running_loop().call_soon(_log_start, attempt, pool.problem)
                pool.borrow(run)
            case Stop():
                self._process(attempt).stop()
            case Kill():
                self._process(attempt).kill(instruction.cause, instruction.fault)
            case Result():
                self._finish(instruction)
            case Unstarted():
                self._cancel_timer(attempt)
                self.outbox.add_unstarted(attempt)
                self.news.set()

    def _finish(self, result: Result) -> None:
        self.outbox.add_result(result)
        self.news.set()
        self._cancel_timer(result.attempt)
        if (run := self._runs.pop(result.attempt, None)) is not None:
            run.release()
            metrics.BUSY_SLOTS.dec()
            if result.stop_latency_ms is not None:
                metrics.STOP_LATENCY.labels(run.pool.problem).observe(result.stop_latency_ms / 1e3)
        _ENDED[result.outcome].inc()
        # After the link has had its turn to send the result.
        asyncio.get_running_loop().call_soon(_log_end, result)

    def _process(self, attempt: AttemptId) -> SolverProcess:
        process = self._runs[attempt].process
        assert process is not None, "the core stops only what has been launched"
        return process

    def _cancel_timer(self, attempt: AttemptId) -> None:
        if (timer := self._timers.pop(attempt, None)) is not None:
            timer.cancel()


class _Run:
    """Borrows a process for an attempt, and turns its replies into events."""

    def __init__(
        self, launch: Launch, pool: Pool, speed: float, handle: Callable[[Event], None]
    ) -> None:
        self.pool = pool
        self.process: SolverProcess | None = None
        self._attempt, self._job = launch.attempt, launch.job
        self._speed, self._handle = speed, handle

    def granted(self, process: SolverProcess) -> None:
        self.process, process.listener = process, self._listen
        process.solve(self._job, self._speed)
        self._handle(Launched(self._attempt))

    def refused(self, message: str) -> None:
        self._handle(SolverEnded(self._attempt, Exited(message)))

    def release(self) -> None:
        if self.process is None:
            self.pool.withdraw(self)
        else:
            self.pool.give_back(self.process)

    def _listen(self, reply: Reply) -> None:
        if isinstance(reply, Found):
            self._handle(SolverFound(self._attempt, reply))
        elif isinstance(reply, Done | Exited) and self.process is not None:
            self._handle(SolverEnded(self._attempt, reply, self.process.output()))


def _fields(attempt: AttemptId) -> dict[str, object]:
    return {"task_id": attempt.task_id, "attempt": attempt.number}


def _log_start(attempt: AttemptId, problem: str) -> None:
    log.info("attempt started", extra=_fields(attempt) | {"problem": problem})


def _log_end(result: Result) -> None:
    fields = _fields(result.attempt) | {
        "outcome": result.outcome.name.lower(),
        "objective": result.best.objective if result.best else None,
        "run_ms": round(result.run_ms, 1),
    }
    if result.message:
        fields["reason"] = result.message
    level = logging.WARNING if result.outcome is Outcome.CRASHED else logging.INFO
    log.log(level, "attempt ended", extra=fields)
