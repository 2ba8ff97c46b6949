"""One attempt: what it holds, when it has to stop, and how it ended."""

import math

from anysched_common.model.budget import WHOLE_OUTCOMES, Budget, Incumbent, Outcome
from anysched_common.model.curve import objective_gap
from anysched_common.model.slots import Held, Solver
from anysched_supervisor.core.events import (
    Instruction,
    Kill,
    Launch,
    Pause,
    Report,
    Result,
    Resume,
    SolverEnded,
    Start,
    Stop,
    WakeAt,
)
from anysched_supervisor.core.replies import Done, Found, Noted
from anysched_supervisor.core.trace import Trace

_VERDICTS = {
    "optimal": Outcome.OPTIMAL,
    "infeasible": Outcome.INFEASIBLE,
    "unbounded": Outcome.UNBOUNDED,
    "invalid": Outcome.INVALID,
}
_CHANGED_SENSE = "changed its sense during the run"
_USED_ITS_LIMIT = 0.9


class Attempt:
    """Its clock runs only while its solver does: not before it has a process, nor while paused."""

    def __init__(
        self, start: Start, solver: Solver, speed: float, grace_ms: float, now: float
    ) -> None:
        self.id, self.solver, self.given = start.attempt, solver, now
        self.begun = self.launched = False
        self.reason: Outcome | None = None
        """Why it has been told to stop."""
        self._job, self._speed, self._grace_ms = start.job, speed, grace_ms
        self._budget, self._budget_since = start.budget, now
        self._ran_ms, self._since = 0.0, math.inf
        self._asked_at = self._launch_ms = 0.0
        self._best, self._solved_at = start.job.resume, math.inf
        self._trace = Trace()
        if self._best is not None and self._best.feasible:
            self._trace.add(0.0, self._best.objective, self._best.sense)
            self._solved_at = now
        self._due_to_stop = self._kill_at = self._timer = math.inf
        self._broke_protocol = self._sent_nonsense = False

    def held(self, now: float, waiting: bool) -> Held:
        return Held(self.id, now - self.given, self._run_ms(now), waiting)

    def take_slot(self, now: float) -> list[Instruction]:
        self.begun, self._asked_at = True, now
        if not self.launched:
            limit_ms = self._budget.time_ms if self.solver.one_shot else None
            return [Launch(self.id, self._job, limit_ms)]
        self._since = now
        return [Resume(self.id), *self.review(now)]

    def launch(self, now: float) -> None:
        self.launched, self._since, self._launch_ms = True, now, now - self._asked_at

    def pause(self, now: float) -> list[Instruction]:
        self._ran_ms, self._since = self._run_ms(now), math.inf
        return [Pause(self.id), *self.review(now)]

    def change_budget(self, budget: Budget, now: float) -> None:
        if not (self.solver.one_shot and self.begun):
            self._budget, self._budget_since = budget, now

    def woken(self) -> None:
        self._timer = math.inf

    def review(self, now: float, wake_by: float = math.inf) -> list[Instruction]:
        """Stop or kill the solver if its time has come, or else ask to be woken then."""
        if self.reason is None:
            deadline, reason = self._deadline(now)
            if now >= deadline:
                return self.stop(reason, now, due=max(deadline, self._budget_since))
            return self._wake_at(min(deadline, wake_by))
        if now >= self._kill_at:
            self._kill_at = math.inf
            fault = f"did not stop within {self._grace_ms / 1e3:g} s, and was killed"
            return [Kill(self.id, "stop", fault)]
        return self._wake_at(self._kill_at)

    def stop(self, reason: Outcome, now: float, due: float) -> list[Instruction]:
        """A paused solver is woken for this, without a slot, to hand over its best solution."""
        if self.reason is not None:
            if reason is Outcome.CANCELLED:
                self.reason = reason
            return []
        self.reason, self._due_to_stop = reason, due
        if not self.launched:
            return [self.result(reason, now)]
        self._kill_at, self._since = now + self._grace_ms, min(self._since, now)
        return [Stop(self.id), *self._wake_at(self._kill_at)]

    def take(self, found: Found, now: float) -> list[Instruction]:
        if self._broke_protocol:
            return []
        if found.objective is None:
            self._sent_nonsense = True
            return []
        if self._trace.times_ms and found.sense != self._trace.sense:
            self._broke_protocol = True
            return [Kill(self.id, "protocol", _CHANGED_SENSE)]
        offered = Incumbent(found.objective, found.solution or b"", found.sense, found.violations)
        if offered.feasible:
            # A solver's own clock runs on through a pause.
            time_ms = max(self._run_ms(now) - found.age_ms, self._ran_ms)
            self._trace.add(time_ms, found.objective, found.sense)
        if found.solution is None or not offered.replaces(self._best):
            return []
        self._best = offered
        if offered.feasible:
            self._solved_at = min(self._solved_at, now)
        return [Report(self.id, offered)]

    def note(self, noted: Noted, now: float) -> None:
        self._trace.scale = noted.scale or self._trace.scale
        if noted.bound is not None:
            self._trace.add_bound(self._run_ms(now), noted.bound)

    def end(self, event: SolverEnded, now: float) -> Result:
        status = event.ending.status if isinstance(event.ending, Done) else "error"
        over_ms = self._run_ms(now) - self._budget.time_ms
        if self.solver.one_shot and over_ms >= (_USED_ITS_LIMIT - 1) * self._budget.time_ms:
            # Its limit stopped it, and whatever it took beyond that is to be learnt.
            self.reason, self._due_to_stop = self.reason or Outcome.BUDGET, now - max(over_ms, 0.0)
        outcome, message = self._outcome(status), event.ending.message
        if self._broke_protocol:
            message = f"the solver {_CHANGED_SENSE}"
        elif self._best is None and self._sent_nonsense and not message:
            message = "the solver reported only objectives that are not finite numbers"
        failed = outcome is Outcome.CRASHED or (not self._solved and outcome in WHOLE_OUTCOMES)
        return self.result(outcome, now, message, event.output if failed else "")

    def result(self, outcome: Outcome, now: float, message: str = "", output: str = "") -> Result:
        run_ms = self._run_ms(now)
        self._trace.end_at(self._best.objective if self._best and self._solved else None, run_ms)
        curve = self._trace.curve(self._speed, run_ms, outcome not in WHOLE_OUTCOMES)
        latency = now - self._due_to_stop if self.reason and self.launched else None
        return Result(self.id, outcome, self._best, curve, run_ms, latency, message, output)

    @property
    def _solved(self) -> bool:
        return self._solved_at < math.inf

    def _outcome(self, status: str) -> Outcome:
        if self.reason is Outcome.CANCELLED:
            return self.reason
        if status == "error" or self._broke_protocol:
            shot_failed = self.solver.one_shot and not self._solved
            return Outcome.CRASHED if self.reason is None or shot_failed else self.reason
        # A proof is worth nothing without the solution that it is about.
        holds_last = self._best and self._trace.objectives[-1:] == [self._best.objective]
        if status in _VERDICTS and (status != "optimal" or (holds_last and self._solved)):
            return _VERDICTS[status]
        return self.reason or Outcome.FINISHED

    def _deadline(self, now: float) -> tuple[float, Outcome]:
        budget, trace = self._budget, self._trace
        if self._best and self._solved and trace.bounds and budget.target_gap is not None:
            gap = objective_gap(self._best.objective, trace.bounds[-1])
            if gap <= budget.target_gap:
                return now, Outcome.TARGET_GAP
        end_ms, reason = budget.end(trace.times_ms if self._solved else (), trace.objectives)
        if reason is Outcome.BUDGET and budget.due_ms == math.inf:
            # Only the time keeps it punctual, so the wait for a process has to come out of that.
            end_ms = max(end_ms - self._launch_ms, trace.times_ms[0])
        deadline = self._since + end_ms - self._ran_ms
        if self._since == math.inf and end_ms <= self._ran_ms and (self._solved or self.launched):
            deadline = now
        due = max(self.given + budget.due_ms, self._solved_at)
        return (due, Outcome.DUE) if due < deadline else (deadline, reason)

    def _run_ms(self, now: float) -> float:
        return self._ran_ms + max(now - self._since, 0.0)

    def _wake_at(self, time_ms: float) -> list[Instruction]:
        if time_ms == self._timer or time_ms == math.inf:
            return []
        self._timer = time_ms
        return [WakeAt(self.id, time_ms)]
