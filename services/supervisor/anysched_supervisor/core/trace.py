"""A run's improvements as they come, in bounded memory."""

from anysched.solver.problem import Sense
from anysched_common.model.curve import Curve, improves

_MOST_POINTS = 4000
_STEP = 1.15


class Trace:
    """Times are on the run's own resource. The first point decides the sense."""

    def __init__(self) -> None:
        self.times_ms: list[float] = []
        self.objectives: list[float] = []
        self.sense: Sense = "min"
        self.bound_times_ms: list[float] = []
        self.bounds: list[float] = []
        self.scale = 0.0

    def add(self, time_ms: float, objective: float, sense: Sense) -> None:
        if not self.times_ms:
            self.sense = sense
        elif not improves(objective, self.objectives[-1], self.sense):
            return
        self.times_ms.append(max(time_ms, self.times_ms[-1] if self.times_ms else 0.0))
        self.objectives.append(objective)
        if len(self.times_ms) > _MOST_POINTS:
            kept = Curve(self.times_ms, self.objectives).thinned(_MOST_POINTS // 2)
            self.times_ms, self.objectives = list(kept.times_ms), list(kept.objectives)

    def add_bound(self, time_ms: float, bound: float) -> None:
        """Keeps about one for each step on a logarithmic time scale, and the latest."""
        if len(self.bounds) > 1 and self.bound_times_ms[-1] < self.bound_times_ms[-2] * _STEP + 1:
            del self.bound_times_ms[-1], self.bounds[-1]
        self.bound_times_ms.append(time_ms)
        self.bounds.append(bound)

    def end_at(self, objective: float | None, time_ms: float) -> None:
        """Drop the last points if their solutions never arrived."""
        while self.objectives and improves(self.objectives[-1], objective, self.sense):
            self.objectives.pop()
            time_ms = self.times_ms.pop()
        if objective is not None:
            self.add(time_ms, objective, self.sense)

    def curve(self, speed: float, end_ms: float, censored: bool) -> Curve:
        return Curve(
            [time * speed for time in self.times_ms],
            self.objectives,
            self.sense,
            censored,
            end_ms * speed,
            tuple(time * speed for time in self.bound_times_ms),
            tuple(self.bounds),
            self.scale,
        ).thinned()
