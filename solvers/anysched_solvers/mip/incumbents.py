"""Lets through only solutions that meet the file's own rows, bounds and integrality."""

import math

from anysched.solver import Solution
from anysched_solvers.mip.model import TOLERANCE, Floats, Model
from anysched_solvers.mip.solution import write_solution

Incumbent = tuple[float, Solution]


class Incumbents:
    """Keeps only what improves: HiGHS repeats a warm start, and its final solution."""

    def __init__(self, stated: Model) -> None:
        self._stated = stated
        self._sign = 1 if stated.sense == "min" else -1
        self._fresh: list[Incumbent] = []
        self.objective: float | None = None
        self.values: Floats | None = None
        self.violation: str | None = None
        """What the last offer that was turned down broke."""

    def offer(self, values: Floats) -> bool:
        """Returns whether the values are a solution."""
        stated, rounded = self._stated, self._stated.rounded(values)
        if not (violation := stated.violation(rounded)):
            values = rounded
        elif stated.violation(values) or stated.violation(rounded, leeway=TOLERANCE):
            # 0.9999999 may stay if a row needs it, but not 1e-7 times a big M.
            self.violation = violation
            return False
        objective = stated.objective(values)
        if math.isfinite(objective) and self.gain(objective) > 1e-12 * abs(objective):
            self.objective, self.values = objective, values
            names = stated.variables.names
            self._fresh = [(objective, lambda: write_solution(names, values.tolist(), objective))]
        return True

    def gain(self, objective: float) -> float:
        """By how much this is better than the best solution."""
        return math.inf if self.objective is None else self._sign * (self.objective - objective)

    def take(self) -> list[Incumbent]:
        """The best solution, if it has not been handed over yet."""
        fresh, self._fresh = self._fresh, []
        return fresh
