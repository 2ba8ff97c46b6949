"""Runs instances to their worst-case time and keeps their objective curves."""

import contextlib
import os
import sys
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from anysched.errors import AnyschedError
from anysched_common.model.curve import Curve, Profile, RecordedRun
from anysched_common.model.curve_files import write_runs
from anysched_supervisor.core.job import Job
from anysched_tools.solver_checks.curves import anytime_curve, one_shot_curve
from anysched_tools.solver_checks.session import Session, open_session, read_instance

_DESCRIBE_SECONDS = 120.0
_LIMIT_SHARES = (1 / 64, 1 / 32, 1 / 16, 1 / 8, 1 / 4, 1 / 2, 1.0)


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
    time_limits_ms: Sequence[float] = ()
    """For a one-shot solver, in place of shares of the worst-case time."""
    threads: int = 1

    async def record(self, files: Sequence[Path], output: Path, say: Callable[[str], None]) -> int:
        """Returns how many instances failed. The others are in `output` as soon as they end."""
        self._check(files, output)
        runs: list[RecordedRun] = []
        async with contextlib.AsyncExitStack() as stack:
            session = None
            for number, path in enumerate(files, 1):
                if session is None or not session.process.alive:
                    session = await stack.enter_async_context(
                        open_session(self.command, self.threads)
                    )
                    await session.process.ready()
                    if self.time_limits_ms and not session.process.traits.one_shot:
                        raise AnyschedError("--time-limit is only for a one-shot solver")
                    if self.cpu_clock and session.process.traits.one_shot and number == 1:
                        say("Warning: a one-shot solver keeps its own time, whatever --clock says")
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
        if self.time_limits_ms:
            worst_case_ms = max(worst_case_ms or 0.0, *self.time_limits_ms)
        if described.invalid or worst_case_ms is None:
            missing = "the problem gives no worst-case time; set --worst-case-time"
            raise AnyschedError(described.invalid or described.error or missing)
        job = Job(self.problem, instance, self.seed, self.parameters)
        if one_shot := session.process.traits.one_shot:
            limits_ms = self.time_limits_ms or [worst_case_ms * share for share in _LIMIT_SHARES]
            curve = await one_shot_curve(session, job, self.speed, limits_ms, worst_case_ms)
        else:
            curve = await anytime_curve(session, job, self.speed, worst_case_ms, self.cpu_clock)
        if session.process.has_strays():
            await session.process.close()
        profile = Profile(self.problem, described.features, worst_case_ms)
        if curve.end_ms >= worst_case_ms * (1 - 1e-9):
            curve = replace(curve, end_ms=worst_case_ms)
        return RecordedRun(_run_id(path), profile, curve, one_shot)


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
    if not curve.times_ms:
        return f"no solution in {curve.end_ms:,.0f} ms"
    return (
        f"objective {curve.objectives[0]:.12g} after {curve.times_ms[0]:,.1f} ms, "
        f"{curve.objectives[-1]:.12g} after {curve.times_ms[-1]:,.1f} of {curve.end_ms:,.0f} ms"
    )
