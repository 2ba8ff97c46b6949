"""What check-solver saw of one run, and what follows from it."""

from dataclasses import dataclass, field
from typing import Literal

from anysched.solver.answers import Score
from anysched_common.model.curve import improves, objective_gap
from anysched_supervisor.core.replies import Done, Exited, Found, Noted

Status = Literal["passed", "warning", "failed", "skipped"]
Verdict = tuple[Status, str]

_SLOW_STOP_MS = 100.0
_BOUND_TOLERANCE = 1e-6


@dataclass
class SeenRun:
    first_ms: float | None = None
    best: float | None = None
    best_sent: float | None = None
    best_attempt: Score | None = None
    """Among those that break hard rules."""
    senses: set[str] = field(default_factory=set)
    improvements: int = 0
    worsenings: int = 0
    not_finite: bool = False
    bounds: list[float] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    asked_to_stop: bool = False
    stop_ms: float = 0.0
    end_ms: float = 0.0
    ending: Done | Exited | None = None

    def take(self, found: Found, elapsed_ms: float) -> None:
        if found.objective is None:
            self.not_finite = True
            return
        self.senses.add(found.sense)
        if any(found.violations):
            scores = filter(None, (self.best_attempt, Score(found.objective, found.violations)))
            self.best_attempt = min(scores, key=lambda score: score.rank(found.sense))
            return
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

    def note(self, noted: Noted) -> None:
        if noted.bound is not None:
            self.bounds.append(noted.bound)
        if noted.warning and noted.warning not in self.warnings:
            self.warnings.append(noted.warning)

    @property
    def fault(self) -> str:
        if isinstance(self.ending, Exited):
            return self.ending.message
        if self.ending and self.ending.status not in ("stopped", "finished", "optimal"):
            return f'it ended with "{self.ending.status}": {self.ending.message}'.removesuffix(": ")
        return ""

    def why_no_solution(self, patience: float) -> str:
        if self.fault:
            return self.fault
        if self.not_finite:
            return "its objectives were not finite numbers"
        if self.best is not None:
            return 'it sent "progress" but no "incumbent"'
        if (attempt := self.best_attempt) is not None:
            shown = ", ".join(f"{each:.12g}" for each in (*attempt.violations, attempt.objective))
            return f"every solution broke hard rules; the best was ({shown})"
        if self.asked_to_stop:
            return f"there was no solution within {patience:g} s"
        return "it ended without a solution"

    def judge_objectives(self) -> Verdict:
        if self.not_finite:
            return "failed", "an objective was not a finite number"
        if len(self.senses) > 1:
            return "failed", "the sense changed during the run"
        if self.worsenings and not self.improvements:
            other = "max" if "min" in self.senses else "min"
            return "failed", f'objectives only got worse: should the sense be "{other}"?'
        if isinstance(self.ending, Done) and self.best_sent != self.best:
            unsent = 'did not send that solution before "done"'
            return "failed", f"it reached {self.best:.12g}, but {unsent}"
        detail = f"improvements: {self.improvements}, best: {self.best:.12g}"
        if self.worsenings:
            return "warning", f"{detail}; it also reports worse objectives, which are ignored"
        return "passed", detail

    def judge_bounds(self) -> Verdict:
        assert self.best is not None
        sign = -1 if "max" in self.senses else 1
        bound = max(self.bounds, key=lambda each: sign * each)
        if sign * (bound - self.best) > _BOUND_TOLERANCE * max(abs(self.best), 1):
            return "failed", f"the bound {bound:.12g} rules out its own solution, {self.best:.12g}"
        return "passed", f"best: {bound:.12g}, proven gap: {objective_gap(self.best, bound):.2%}"

    def judge_stop(self, grace: float) -> Verdict:
        if self.fault:
            return "failed", self.fault
        if self.ending is None:
            return "failed", f"it did not stop within {grace:g} s, and would be killed"
        if not self.asked_to_stop:
            return "skipped", "it ended by itself; try a harder instance"
        if self.stop_ms > _SLOW_STOP_MS:
            return "warning", f"{self.stop_ms:,.0f} ms, by which each answer will be late"
        return "passed", f"{self.stop_ms:,.1f} ms"

    def judge_time_limit(self, limit: float) -> Verdict:
        if self.fault:
            return "failed", self.fault
        if self.asked_to_stop:
            return (
                "failed",
                f"given {limit:g} s, it was still running after {self.end_ms / 1e3:.3g} s",
            )
        detail = f"given {limit:g} s, it took {self.end_ms / 1e3:.3g} s"
        if self.end_ms > limit * 1.25e3 + _SLOW_STOP_MS:
            return "warning", f"{detail}; tasks will be late until its overrun is learnt"
        return "passed", detail
