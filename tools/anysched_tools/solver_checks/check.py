"""Tries a solver against the pipe protocol, and says what is wrong."""

import asyncio
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from anysched.errors import AnyschedError
from anysched_common.runtime.clock import now_ms
from anysched_supervisor.core.job import Job
from anysched_supervisor.core.replies import Done, Exited, Found, Noted, Ready
from anysched_tools.solver_checks.seen import SeenRun, Status
from anysched_tools.solver_checks.session import Session, open_session

_PAUSE = 0.2
_SHORT_RUN = 0.1


class Finding(NamedTuple):
    name: str
    status: Status
    detail: str


@dataclass(kw_only=True)
class SolverCheck:
    """Durations are in seconds."""

    command: Sequence[str]
    instance: bytes
    parameters: Mapping[str, str]
    patience: float
    run_time: float
    stop_grace: float
    threads: int = 1
    findings: list[Finding] = field(default_factory=list)
    solver_output: str = ""
    """The end of its error output at the first failure."""

    @property
    def passed(self) -> bool:
        return all(finding.status != "failed" for finding in self.findings)

    async def run(self) -> None:
        """Stops early once the process is lost, since later checks would only repeat the cause."""
        began = now_ms()
        async with open_session(self.command, self.threads) as session:
            try:
                await session.process.ready(self.patience)
            except AnyschedError as error:
                self._add(session, "ready", "failed", str(error))
                return
            detail = ", ".join(
                [f"after {now_ms() - began:,.0f} ms", *_traits(session.process.traits)]
            )
            self._add(session, "ready", "passed", detail)
            strays = False
            for step in (self._describe, self._solve, self._reuse):
                if not await step(session):
                    return
                strays |= session.process.has_strays()
            # A cancelled run is interrupted wherever it is, so what it leaves does not count.
            if not (await self._stop_at_once(session) and await self._pause(session)):
                return
            if strays:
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
        for warning in run.warnings:
            self._add(session, "solver's warning", "warning", warning)
        if run.first_ms is None:
            detail = run.why_no_solution(self.patience)
            if session.process.traits.one_shot and not (run.fault or run.asked_to_stop):
                detail += f"; it had {self.run_time:g} s, which --run-time changes"
            self._add(session, "first solution", "failed", detail)
            return False
        detail = f"after {run.first_ms:,.1f} ms"
        if run.best_attempt is not None:
            detail += ", following some that broke hard rules"
        self._add(session, "first solution", "passed", detail)
        self._add(session, "improving objectives", *run.judge_objectives())
        if run.bounds:
            self._add(session, "bounds", *run.judge_bounds())
        if session.process.traits.one_shot:
            self._add(session, "time limit", *run.judge_time_limit(self.run_time))
        else:
            self._add(session, "stop latency", *run.judge_stop(self.stop_grace))
        return isinstance(run.ending, Done)

    async def _reuse(self, session: Session) -> bool:
        # A stop that crosses its run's end on the pipe must not end the next run.
        session.process.stop()
        run = await self._watch(session, after_first=min(self.run_time, _SHORT_RUN))
        if not run.asked_to_stop and getattr(run.ending, "status", "") == "stopped":
            fault = 'it answered "stopped" unasked: a stop must apply only to the run that it names'
        else:
            fault = self._fault(run)
        if fault:
            self._add(session, "reuse", "failed", f"in a second run, {fault}")
        else:
            self._add(session, "reuse", "passed", "the same process solved it again")
        return isinstance(run.ending, Done)

    async def _stop_at_once(self, session: Session) -> bool:
        run = await self._watch(session, after_first=None)
        status, detail = run.judge_stop(self.stop_grace)
        if session.process.traits.one_shot and status != "passed" and not run.fault:
            status, detail = (
                "warning",
                "a cancelled task keeps its slot until it answers or is killed",
            )
        elif run.ending is None:
            detail = f"a stop that follows its solve at once is lost: {detail}"
        self._add(session, "stop before start", status, detail)
        return isinstance(run.ending, Done)

    async def _pause(self, session: Session) -> bool:
        traits = session.process.traits
        if traits.one_shot or not traits.pausable:
            return True
        run = await self._watch(session, min(self.run_time, _SHORT_RUN), pause=True)
        if fault := self._fault(run):
            detail = f"after a pause, {fault}; if it cannot bear one, say that it is not pausable"
            self._add(session, "pause", "failed", detail)
        else:
            self._add(session, "pause", "passed", f"it went on after {_PAUSE:g} s frozen")
        return isinstance(run.ending, Done)

    def _fault(self, run: SeenRun) -> str:
        if run.first_ms is None:
            return run.why_no_solution(self.patience)
        status, detail = run.judge_stop(self.stop_grace)
        return detail if status == "failed" else ""

    async def _watch(
        self, session: Session, after_first: float | None, pause: bool = False
    ) -> SeenRun:
        """Solve, and stop so long after the first solution. With None, stop at once.

        A one-shot solver has the run time as its limit, and is left to end by itself.
        """
        run, began, process = SeenRun(), now_ms(), session.process
        limit_ms = self.run_time * 1e3 if process.traits.one_shot else None
        process.solve(Job("", self.instance, parameters=self.parameters), 1.0, limit_ms)
        stop_at = began + (0.0 if after_first is None else self.patience * 1e3 + (limit_ms or 0.0))
        give_up_at = math.inf
        while run.ending is None and now_ms() < give_up_at:
            if not run.asked_to_stop and now_ms() >= stop_at:
                process.stop()
                run.asked_to_stop, stop_at = True, now_ms()
                give_up_at = stop_at + self.stop_grace * 1e3
            until = give_up_at if run.asked_to_stop else stop_at
            reply = await session.reply((until - now_ms()) / 1e3)
            if isinstance(reply, Found):
                had_one = run.first_ms is not None
                run.take(reply, now_ms() - began)
                if run.first_ms is not None and not (had_one or run.asked_to_stop or limit_ms):
                    if pause:
                        process.pause()
                        await asyncio.sleep(_PAUSE)
                        process.resume()
                    stop_at = now_ms() + (after_first or 0.0) * 1e3
            elif isinstance(reply, Noted):
                run.note(reply)
            elif isinstance(reply, Done | Exited):
                run.ending, run.stop_ms = reply, now_ms() - stop_at
        run.end_ms = now_ms() - began
        return run


def _traits(traits: Ready) -> list[str]:
    said = {
        f"version {traits.version}": traits.version,
        "one-shot": traits.one_shot,
        "not pausable": not traits.pausable,
        "resumes": traits.resumes,
    }
    return [words for words, holds in said.items() if holds]
