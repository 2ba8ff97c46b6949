"""How long an attempt may run, and what can end it. The supervisor and the simulator obey it."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

from anysched.solver.problem import Sense


class AttemptId(NamedTuple):
    task_id: str
    number: int


@dataclass(frozen=True, slots=True)
class Incumbent:
    objective: float
    solution: bytes
    sense: Sense = "min"
    violations: tuple[float, ...] = ()
    """Unless all are 0, this is a best attempt and no solution."""

    @property
    def feasible(self) -> bool:
        return not any(self.violations)

    def replaces(self, other: "Incumbent | None") -> bool:
        """Of two that are equally good the later counts, since it may be the polished one."""
        return other is None or self._score() <= other._score()

    def _score(self) -> tuple[tuple[float, ...], float]:
        broken = () if self.feasible else tuple(map(abs, self.violations))
        return broken, self.objective if self.sense == "min" else -self.objective


class Outcome(Enum):
    """AttemptOutcome in supervisor.proto, which describes each."""

    BUDGET = auto()
    LIMIT = auto()
    DIMINISHED = auto()
    FINISHED = auto()
    OPTIMAL = auto()
    INFEASIBLE = auto()
    UNBOUNDED = auto()
    INVALID = auto()
    CRASHED = auto()
    CANCELLED = auto()
    HANDED_BACK = auto()
    DUE = auto()
    DISPLACED = auto()
    TARGET_GAP = auto()


WHOLE_OUTCOMES = frozenset({Outcome.LIMIT, Outcome.FINISHED, Outcome.OPTIMAL})
"""Any other outcome leaves a censored curve."""


@dataclass(frozen=True, slots=True)
class DiminishingRule:
    window_ms: float
    ratio: float

    def stop_ms(self, times_ms: Sequence[float], objectives: Sequence[float]) -> float:
        """When the rule stops a run that has a solution, if it finds no more than these."""

        def best_after(windows: int) -> float:
            return objectives[bisect_right(times_ms, times_ms[0] + windows * self.window_ms) - 1]

        enough = self.ratio * abs(best_after(1) - objectives[0])
        windows = 2
        while abs(best_after(windows) - best_after(windows - 1)) > enough:
            windows += 1
        return times_ms[0] + windows * self.window_ms


class Budget(NamedTuple):
    """Durations on the attempt's own resource. Time without a slot counts only for `due_ms`."""

    quality: float
    time_ms: float
    """Stop once this has passed and there is a solution."""
    limit_ms: float
    """Stop once this has passed in any case."""
    diminishing: DiminishingRule | None = None
    due_ms: float = math.inf
    """Stop at this age, running or not, once there is a solution."""
    target_gap: float | None = None

    def ends_like(self, other: "Budget | None") -> bool:
        return other is not None and self[1:] == other[1:]

    def end(self, times_ms: Sequence[float], objectives: Sequence[float]) -> tuple[float, Outcome]:
        """When and why a run with these improvements, timed on its resource, has to stop."""
        if not len(times_ms):
            return self.limit_ms, Outcome.LIMIT
        end_ms, outcome = max(self.time_ms, times_ms[0]), Outcome.BUDGET
        if self.diminishing is not None:
            diminished_ms = self.diminishing.stop_ms(times_ms, objectives)
            if diminished_ms < end_ms:
                end_ms, outcome = diminished_ms, Outcome.DIMINISHED
        return (end_ms, outcome) if end_ms < self.limit_ms else (self.limit_ms, Outcome.LIMIT)
