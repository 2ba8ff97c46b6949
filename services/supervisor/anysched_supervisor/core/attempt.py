"""One attempt on a slot: what it holds, when it has to stop, and how it ended."""

import math

from anysched_common.model.budget import WHOLE_OUTCOMES, Budget, Incumbent, Outcome
from anysched_common.model.curve import improves
from anysched_supervisor.core.events import (
    Instruction,
    Kill,
    Report,
    Result,
    SolverEnded,
    Start,
    Stop,
    WakeAt,
)
from anysched_supervisor.core.replies import Done, Found
from anysched_supervisor.core.trace import Trace

_VERDICTS = {
    "optimal": Outcome.OPTIMAL,
    "infeasible": Outcome.INFEASIBLE,
    "unbounded": Outcome.UNBOUNDED,
    "invalid": Outcome.INVALID,
}
_CHANGED_SENSE = "changed its sense during the run"


class Attempt:
    """An attempt may have to wait for a solver process to be replaced.

    The wait counts against its budget's time, which serves a due time. It does not count against
    the limit or in the curve, which are about the solver's own work.
    """

    def __init__(self, start: Start, speed: float, grace_ms: float, now: float) -> None:
        self.id = start.attempt
        self.started = now
        self.launched: float | None = None
        self._speed, self._grace_ms = speed, grace_ms
        self._budget, self._budget_since = start.budget, now
        self._best = start.job.resume
        self._trace = Trace()
        if self._best is not None:
            self._trace.add(0.0, self._best.objective, self._best.sense)
        self._reason: Outcome | None = None
        self._due_to_stop = self._kill_at = math.inf
        self._timer = math.inf
        self._broke_protocol = self._sent_nonsense = False

    def change_budget(self, budget: Budget, now: float) -> None:
        self._budget, self._budget_since = budget, now

    def woken(self) -> None:
        self._timer = math.inf

    def review(self, now: float) -> list[Instruction]:
        """Stop or kill the solver if its time has come, or else ask to be woken then."""
        if self._reason is None:
            deadline, reason = self._deadline()
            if now >= deadline:
                return self.stop(reason, now, due=max(deadline, self._budget_since))
            return self._wake_at(deadline)
        if now >= self._kill_at:
            self._kill_at = math.inf
            fault = f"did not stop within {self._grace_ms / 1e3:g} s, and was killed"
            return [Kill(self.id, "stop", fault)]
        return self._wake_at(self._kill_at)

    def stop(self, reason: Outcome, now: float, due: float) -> list[Instruction]:
        if self._reason is not None:
            if reason is Outcome.CANCELLED:
                self._reason = reason
            return []
        self._reason, self._due_to_stop = reason, due
        if self.launched is None:
            return [self.result(reason, now)]
        self._kill_at = now + self._grace_ms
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
        self._trace.add(self._solving_ms(now) - found.age_ms, found.objective, found.sense)
        held = self._best.objective if self._best else None
        if found.solution is None or not improves(found.objective, held, found.sense):
            return []
        self._best = Incumbent(found.objective, found.solution, found.sense)
        return [Report(self.id, self._best)]

    def end(self, event: SolverEnded, now: float) -> Result:
        status = event.ending.status if isinstance(event.ending, Done) else "error"
        outcome, message = self._outcome(status), event.ending.message
        if self._broke_protocol:
            message = f"the solver {_CHANGED_SENSE}"
        elif self._best is None and self._sent_nonsense and not message:
            message = "the solver reported only objectives that are not finite numbers"
        failed = outcome is Outcome.CRASHED or (self._best is None and outcome in WHOLE_OUTCOMES)
        return self.result(outcome, now, message, event.output if failed else "")

    def result(self, outcome: Outcome, now: float, message: str = "", output: str = "") -> Result:
        solving_ms = self._solving_ms(now)
        self._trace.end_at(self._best.objective if self._best else None, solving_ms)
        curve = self._trace.curve(self._speed, solving_ms, outcome not in WHOLE_OUTCOMES)
        latency = None if self._reason is None else now - self._due_to_stop
        run_ms = now - self.started
        return Result(self.id, outcome, self._best, curve, run_ms, latency, message, output)

    def _outcome(self, status: str) -> Outcome:
        if self._reason is Outcome.CANCELLED:
            return self._reason
        if status == "error" or self._broke_protocol:
            return self._reason or Outcome.CRASHED
        # A proof is worth nothing without the solution that it is about.
        holds_last = self._best is not None and self._best.objective == self._trace.objectives[-1]
        if status in _VERDICTS and (status != "optimal" or holds_last):
            return _VERDICTS[status]
        return self._reason or Outcome.FINISHED

    def _deadline(self) -> tuple[float, Outcome]:
        budget = self._budget
        if self.launched is None:
            waited_out = self.started + min(budget.time_ms, budget.limit_ms)
            return (waited_out if self._best else math.inf), Outcome.BUDGET
        if (wait_ms := self.launched - self.started) and budget.time_ms < budget.limit_ms:
            time_ms = budget.time_ms - wait_ms
            budget = Budget(budget.quality, time_ms, budget.limit_ms, budget.diminishing)
        times_ms = self._trace.times_ms if self._best else ()
        end_ms, reason = budget.end(times_ms, self._trace.objectives)
        return self.launched + end_ms, reason

    def _solving_ms(self, now: float) -> float:
        return 0.0 if self.launched is None else now - self.launched

    def _wake_at(self, time_ms: float) -> list[Instruction]:
        if time_ms == self._timer or time_ms == math.inf:
            return []
        self._timer = time_ms
        return [WakeAt(self.id, time_ms)]
