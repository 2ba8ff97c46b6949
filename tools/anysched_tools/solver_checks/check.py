"""Tries a solver against the pipe protocol, and says what is wrong."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from anysched.errors import AnyschedError
from anysched_common.model.curve import improves
from anysched_supervisor.clock import now_ms
from anysched_supervisor.core.job import Job
from anysched_supervisor.core.replies import Done, Exited, Found
from anysched_tools.solver_checks.session import Session, open_session

Status = Literal["passed", "warning", "failed", "skipped"]

_SLOW_STOP_MS = 100.0


class Finding(NamedTuple):
    name: str
    status: Status
    detail: str


@dataclass
class _Run:
    """What was seen of one run."""

    first_ms: float | None = None
    best: float | None = None
    best_sent: float | None = None
    senses: set[str] = field(default_factory=set)
    improvements: int = 0
    worsenings: int = 0
    not_finite: bool = False
    asked_to_stop: bool = False
    stop_ms: float = 0.0
    ending: Done | Exited | None = None

    def note(self, found: Found, elapsed_ms: float) -> None:
        if found.objective is None:
            self.not_finite = True
            return
        self.senses.add(found.sense)
        if improves(found.objective, self.best, found.sense):
            self.improvements += self.best is not None
            self.best = found.objective
        fresh = found.solution is not None and improves(
            found.objective, self.best_sent, found.sense
        )
        # An incumbent may lag behind the progress that has been reported.
        self.worsenings += found.objective != self.best and not fresh
        if fresh:
            self.best_sent = found.objective
            self.first_ms = elapsed_ms if self.first_ms is None else self.first_ms

    @property
    def fault(self) -> str:
        if isinstance(self.ending, Exited):
            return self.ending.message
        if self.ending and self.ending.status not in ("stopped", "finished", "optimal"):
            return f'it ended with "{self.ending.status}": {self.ending.message}'.removesuffix(": ")
        return ""


@dataclass(kw_only=True)
class SolverCheck:
    """Durations are in seconds."""

    command: Sequence[str]
    instance: bytes
    parameters: Mapping[str, str]
    patience: float
    run_time: float
    stop_grace: float
    findings: list[Finding] = field(default_factory=list)
    solver_output: str = ""
    """The end of its error output at the first failure."""

    @property
    def passed(self) -> bool:
        return all(finding.status != "failed" for finding in self.findings)

    async def run(self) -> None:
        """Stops early once the process is lost, since later checks would only repeat the cause."""
        began = now_ms()
        async with open_session(self.command) as session:
            try:
                await session.process.ready(self.patience)
            except AnyschedError as error:
                self._add(session, "ready", "failed", str(error))
                return
            self._add(session, "ready", "passed", f"after {now_ms() - began:,.0f} ms")
            for step in (self._describe, self._solve, self._reuse, self._stop_at_once):
                if not await step(session):
                    return
            if session.process.has_strays():
                detail = "processes outlived their run, so each run will cost a new solver process"
                self._add(session, "children", "warning", detail)
            else:
                self._add(session, "children", "passed", "none outlived its run")

    def _add(self, session: Session, name: str, status: Status, detail: str) -> None:
        self.findings.append(Finding(name, status, detail))
        if status == "failed" and not self.solver_output:
            self.solver_output = session.process.output()

    async def _describe(self, session: Session) -> bool:
        try:
            described = await session.describe(self.instance, self.patience)
        except AnyschedError as error:
            self._add(session, "describe", "failed", str(error))
            return False
        if described.invalid:
            self._add(session, "describe", "failed", f"invalid instance: {described.invalid}")
            return False
        worst_case_ms = described.worst_case_ms
        worst_case = "not given" if worst_case_ms is None else f"{worst_case_ms / 1e3:g} s"
        detail = f"features: {len(described.features)}, worst-case time: {worst_case}"
        status: Status = "failed" if described.error else "passed"
        self._add(session, "describe", status, described.error or detail)
        return True

    async def _solve(self, session: Session) -> bool:
        run = await self._watch(session, after_first=self.run_time)
        if run.first_ms is None:
            self._add(session, "first solution", "failed", self._why_none(run))
            return False
        detail = f"after {run.first_ms:,.1f} ms"
        self._add(session, "first solution", "passed", detail)
        self._add(session, "improving objectives", *_judge_objectives(run))
        self._add(session, "stop latency", *self._judge_stop(run))
        return isinstance(run.ending, Done)

    async def _reuse(self, session: Session) -> bool:
        # A stop that crosses its run's end on the pipe must not end the next run.
        session.process.stop()
        run = await self._watch(session, after_first=min(self.run_time, 0.1))
        unasked = not run.asked_to_stop and getattr(run.ending, "status", "") == "stopped"
        if unasked:
            fault = 'it answered "stopped" unasked: a stop must apply only to the run that it names'
        else:
            fault = self._why_none(run) if run.first_ms is None else run.fault
        if not fault and run.ending is None:
            fault = self._judge_stop(run)[1]
        if fault:
            self._add(session, "reuse", "failed", f"in a second run, {fault}")
        else:
            self._add(session, "reuse", "passed", "the same process solved it again")
        return isinstance(run.ending, Done)

    async def _stop_at_once(self, session: Session) -> bool:
        run = await self._watch(session, after_first=None)
        status, detail = self._judge_stop(run)
        if run.ending is None:
            detail = f"a stop that follows its solve at once is lost: {detail}"
        self._add(session, "stop before start", status, detail)
        return isinstance(run.ending, Done)

    async def _watch(self, session: Session, after_first: float | None) -> _Run:
        """Solve, and stop so long after the first solution. With None, stop at once."""
        run, began = _Run(), now_ms()
        session.process.solve(Job("", self.instance, parameters=self.parameters), 1.0)
        stop_at = began + (0.0 if after_first is None else self.patience * 1e3)
        give_up_at = math.inf
        while run.ending is None and now_ms() < give_up_at:
            if not run.asked_to_stop and now_ms() >= stop_at:
                session.process.stop()
                run.asked_to_stop, stop_at = True, now_ms()
                give_up_at = stop_at + self.stop_grace * 1e3
            until = give_up_at if run.asked_to_stop else stop_at
            reply = await session.reply((until - now_ms()) / 1e3)
            if isinstance(reply, Found):
                run.note(reply, now_ms() - began)
                if run.first_ms is not None and not run.asked_to_stop:
                    stop_at = began + run.first_ms + (after_first or 0.0) * 1e3
            elif isinstance(reply, Done | Exited):
                run.ending, run.stop_ms = reply, now_ms() - stop_at
        return run

    def _why_none(self, run: _Run) -> str:
        if run.fault:
            return run.fault
        if run.not_finite:
            return "its objectives were not finite numbers"
        if run.best is not None:
            return 'it sent "progress" but no "incumbent"'
        if run.asked_to_stop:
            return f"there was no solution within {self.patience:g} s"
        return "it ended without a solution"

    def _judge_stop(self, run: _Run) -> tuple[Status, str]:
        if run.fault:
            return "failed", run.fault
        if run.ending is None:
            return "failed", f"it did not stop within {self.stop_grace:g} s, and would be killed"
        if not run.asked_to_stop:
            return "skipped", "it ended by itself; try a harder instance"
        if run.stop_ms > _SLOW_STOP_MS:
            return "warning", f"{run.stop_ms:,.0f} ms, by which each answer will be late"
        return "passed", f"{run.stop_ms:,.1f} ms"


def _judge_objectives(run: _Run) -> tuple[Status, str]:
    if run.not_finite:
        return "failed", "an objective was not a finite number"
    if len(run.senses) > 1:
        return "failed", "the sense changed during the run"
    if run.worsenings and not run.improvements:
        other = "max" if "min" in run.senses else "min"
        return "failed", f'objectives only got worse: should the sense be "{other}"?'
    if isinstance(run.ending, Done) and run.best_sent != run.best:
        return "failed", f'it reached {run.best:.12g}, but did not send that solution before "done"'
    detail = f"improvements: {run.improvements}, best: {run.best:.12g}"
    if run.worsenings:
        return "warning", f"{detail}; it also reports worse objectives, which are ignored"
    return "passed", detail
