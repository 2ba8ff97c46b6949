"""Runs instances to their worst-case time and keeps their objective curves."""

import contextlib
import os
import sys
import time
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from anysched.errors import AnyschedError
from anysched_common.model.curve import Curve, Profile, RecordedRun
from anysched_common.model.curve_files import write_runs
from anysched_supervisor.clock import now_ms
from anysched_supervisor.core.job import Job
from anysched_supervisor.core.replies import Done, Exited, Found
from anysched_supervisor.core.trace import Trace
from anysched_tools.solver_checks.session import Session, open_session, read_instance

_DESCRIBE_SECONDS = 120.0
_STOP_SECONDS = 5.0
_STALLED_MS = 30_000.0


@dataclass(frozen=True, kw_only=True)
class Recorder:
    problem: str
    command: Sequence[str]
    speed: float
    cpu_clock: bool = False
    seed: int = 0
    parameters: Mapping[str, str] = field(default_factory=dict)
    worst_case_ms: float | None = None
    """In place of what the problem says."""

    async def record(self, files: Sequence[Path], output: Path, say: Callable[[str], None]) -> int:
        """Returns how many instances failed. The others are in `output` as soon as they end."""
        self._check(files, output)
        runs: list[RecordedRun] = []
        async with contextlib.AsyncExitStack() as stack:
            session = None
            for number, path in enumerate(files, 1):
                if session is None or not session.process.alive:
                    session = await stack.enter_async_context(open_session(self.command))
                    await session.process.ready()
                try:
                    runs.append(await self._record_one(session, path))
                except AnyschedError as error:
                    say(f"[{number}/{len(files)}] {path}: {error}")
                    continue
                _save(output, runs)
                say(f"[{number}/{len(files)}] {path}: {_summary(runs[-1].curve)}")
        return len(files) - len(runs)

    def _check(self, files: Sequence[Path], output: Path) -> None:
        if self.cpu_clock and sys.platform != "linux":
            raise AnyschedError("--clock cpu needs Linux")
        name, count = Counter(map(_run_id, files)).most_common(1)[0]
        if count > 1:
            raise AnyschedError(f"{count} files would have the id {name!r}; rename them")
        if output.resolve() in {path.resolve() for path in files}:
            raise AnyschedError(f"{output} is one of the instances")
        if not os.access(output.parent, os.W_OK):
            raise AnyschedError(f"cannot write {output}: its folder is missing or read-only")

    async def _record_one(self, session: Session, path: Path) -> RecordedRun:
        instance = read_instance(path)
        try:
            described = await session.describe(instance, _DESCRIBE_SECONDS)
        except AnyschedError:
            await session.process.close()
            raise
        worst_case_ms = self.worst_case_ms or described.worst_case_ms
        if described.invalid or worst_case_ms is None:
            missing = "the problem gives no worst-case time; set --worst-case-time"
            raise AnyschedError(described.invalid or described.error or missing)
        job = Job(self.problem, instance, self.seed, self.parameters)
        curve = await self._solve(session, job, worst_case_ms / self.speed)
        if session.process.has_strays():
            await session.process.close()
        profile = Profile(self.problem, described.features, worst_case_ms)
        if curve.end_ms >= worst_case_ms * (1 - 1e-9):
            curve = replace(curve, end_ms=worst_case_ms)
        return RecordedRun(_run_id(path), profile, curve)

    async def _solve(self, session: Session, job: Job, limit_ms: float) -> Curve:
        process, trace = session.process, Trace()
        clock = _cpu_clock(process.pid) if self.cpu_clock else now_ms
        began, elapsed, advanced_at = clock(), 0.0, now_ms()
        kill_at: float | None = None
        process.solve(job, self.speed)
        while True:
            wait_ms = min(limit_ms - elapsed, 1e3) if kill_at is None else kill_at - now_ms()
            reply = await session.reply(wait_ms / 1e3)
            if (reading := clock() - began) > elapsed:
                elapsed, advanced_at = reading, now_ms()
            if isinstance(reply, Done | Exited):
                break
            if isinstance(reply, Found) and reply.objective is not None:
                found_at = elapsed - (0.0 if self.cpu_clock else reply.age_ms)
                if self.cpu_clock and reply.cpu_ms is not None:
                    found_at = min(reply.cpu_ms - began, elapsed + 10.0)
                if found_at <= limit_ms:
                    trace.add(found_at, reply.objective, reply.sense)
            if kill_at is None and elapsed >= limit_ms:
                process.stop()
                kill_at = now_ms() + _STOP_SECONDS * 1e3
            elif kill_at is not None and now_ms() >= kill_at:
                process.kill("stop", "did not stop")
            elif now_ms() - advanced_at > _STALLED_MS:
                process.kill("stop", "uses no CPU time of its own; record it with --clock wall")
        if isinstance(reply, Exited) and kill_at is None:
            raise AnyschedError(reply.message)
        if isinstance(reply, Done) and reply.status not in ("stopped", "finished", "optimal"):
            raise AnyschedError(reply.message or f"the solver says: {reply.status}")
        if not trace.times_ms:
            raise AnyschedError("no solution was found")
        end_ms = max(min(elapsed, limit_ms), trace.times_ms[-1])
        return trace.curve(self.speed, end_ms, censored=False)


def _cpu_clock(pid: int) -> Callable[[], float]:
    # What clock_getcpuclockid(3) returns on Linux. /proc counts only in hundredths of a second.
    clock_id = (~pid << 3) | 2

    def read() -> float:
        try:
            return time.clock_gettime_ns(clock_id) / 1e6
        except OSError:
            return 0.0  # The process has gone.

    return read


def _run_id(path: Path) -> str:
    return Path(path.name.removesuffix(".gz")).stem


def _save(output: Path, runs: Sequence[RecordedRun]) -> None:
    """An interruption leaves the last whole file."""
    if output.exists() and not output.is_file():
        write_runs(output, runs)
        return
    target = output.resolve()
    draft = target.with_name(f".{os.getpid()}-{output.name}")
    try:
        write_runs(draft, runs)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def _summary(curve: Curve) -> str:
    return (
        f"objective {curve.objectives[0]:.12g} after {curve.times_ms[0]:,.1f} ms, "
        f"{curve.objectives[-1]:.12g} after {curve.times_ms[-1]:,.1f} of {curve.end_ms:,.0f} ms"
    )
