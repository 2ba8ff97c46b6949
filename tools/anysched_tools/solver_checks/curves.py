"""Takes an instance's objective curve from a solver process. Limits and curves are at speed 1."""

from collections.abc import Iterable
from dataclasses import replace

from anysched.errors import AnyschedError
from anysched.solver.problem import Sense
from anysched_common.model.curve import Curve
from anysched_common.runtime.clock import now_ms
from anysched_supervisor.core.job import Job
from anysched_supervisor.core.replies import Done, Exited, Found, Noted, Reply
from anysched_supervisor.core.trace import Trace
from anysched_tools.solver_checks.cpu_clock import CpuClock
from anysched_tools.solver_checks.session import Session

_STOP_SECONDS = 5.0
_STALLED_MS = 30_000.0
_OVERRUN_MS = 60_000.0
"""How long a one-shot solver may go on after twice its limit."""


class _Tape:
    def __init__(self) -> None:
        self._objectives = Trace()
        self._bounds: dict[Sense, Trace] = {"min": Trace(), "max": Trace()}
        """For either sense, since a bound may come before any message that states it."""
        self._sense: Sense = "min"
        self._scale = 0.0

    def add(self, time_ms: float, reply: Reply | None) -> None:
        if isinstance(reply, Found) and reply.objective is not None:
            self._sense = reply.sense
            if not any(reply.violations):
                self._objectives.add(time_ms, reply.objective, reply.sense)
        elif isinstance(reply, Noted):
            self._scale = reply.scale or self._scale
            if reply.bound is not None:
                self._sense = reply.sense
                self._bounds["min"].add(time_ms, reply.bound, "max")
                self._bounds["max"].add(time_ms, reply.bound, "min")

    def curve(self, speed: float, end_ms: float, censored: bool = False) -> Curve:
        found = self._objectives
        sense = found.sense if found.times_ms else self._sense
        bounds = self._bounds[sense].curve(speed, end_ms, censored)
        return replace(
            found.curve(speed, max([end_ms, *found.times_ms[-1:]]), censored),
            sense=sense,
            bound_times_ms=bounds.times_ms,
            bounds=bounds.objectives,
            scale=self._scale,
        )


async def anytime_curve(
    session: Session, job: Job, speed: float, worst_case_ms: float, cpu_clock: bool
) -> Curve:
    process, tape, limit_ms = session.process, _Tape(), worst_case_ms / speed
    cpu = CpuClock(process.pid)
    clock = cpu.read if cpu_clock else now_ms
    began, elapsed, advanced_at = clock(), 0.0, now_ms()
    kill_at: float | None = None
    process.solve(job, speed)
    while True:
        wait_ms = min(limit_ms - elapsed, 1e3) if kill_at is None else kill_at - now_ms()
        reply = await session.reply(wait_ms / 1e3)
        if (reading := clock() - began) > elapsed:
            elapsed, advanced_at = reading, now_ms()
        if isinstance(reply, Done | Exited):
            break
        found_at = elapsed
        if isinstance(reply, Found) and not cpu_clock:
            found_at -= reply.age_ms
        elif isinstance(reply, Found) and reply.cpu_ms is not None:
            found_at = min(reply.cpu_ms + cpu.others_ms - began, elapsed + 10.0)
        if found_at <= limit_ms:
            tape.add(found_at, reply)
        if kill_at is None and elapsed >= limit_ms:
            process.stop()
            kill_at = now_ms() + _STOP_SECONDS * 1e3
        elif kill_at is not None and now_ms() >= kill_at:
            process.kill("stop", "did not stop")
        elif now_ms() - advanced_at > _STALLED_MS:
            process.kill("stop", "uses no CPU time; record it with --clock wall")
    if isinstance(reply, Done) or kill_at is None:
        _check_ending(reply)
    return tape.curve(speed, min(elapsed, limit_ms))


async def one_shot_curve(
    session: Session, job: Job, speed: float, limits_ms: Iterable[float], worst_case_ms: float
) -> Curve:
    """Each answer stands at its limit, or where it came if it was proved optimal sooner."""
    process, tape, limits = session.process, _Tape(), sorted({*limits_ms})
    for limit in limits:
        began, limit_ms = now_ms(), limit / speed
        process.solve(job, speed, limit_ms)
        replies: list[Reply | None] = []
        kill_at = began + 2 * limit_ms + _OVERRUN_MS
        while not isinstance(reply := await session.reply(1.0), Done | Exited):
            replies.append(reply)
            if now_ms() > kill_at:
                process.kill("stop", f"did not keep to its time limit of {limit_ms / 1e3:.3g} s")
        status = reply.status if isinstance(reply, Done) else ""
        # Many raise when a short limit leaves them without a solution.
        if status != "error" or limit == limits[-1]:
            _check_ending(reply)
        answered_ms = min(now_ms() - began, limit_ms) if status == "optimal" else limit_ms
        for each in replies:
            tape.add(answered_ms, each)
        if status == "optimal":
            return tape.curve(speed, answered_ms)
    return tape.curve(speed, limits[-1] / speed, censored=limits[-1] < worst_case_ms)


def _check_ending(reply: Done | Exited) -> None:
    if isinstance(reply, Exited):
        raise AnyschedError(reply.message)
    if reply.status not in ("stopped", "finished", "optimal"):
        raise AnyschedError(reply.message or f"the solver says: {reply.status}")
