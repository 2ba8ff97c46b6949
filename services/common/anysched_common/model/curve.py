"""Objective curves, and runs that carry one."""

import math
from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from anysched.solver.problem import Sense

KEPT_POINTS = 200
_SHORTEST_MS = 0.01


def improves(objective: float, best: float | None, sense: Sense) -> bool:
    if best is None:
        return True
    return objective < best if sense == "min" else objective > best


def objective_gap(objective: float, last: float) -> float:
    """The distance from a run's last objective, relative to the larger of the two."""
    scale = max(abs(objective), abs(last))
    return abs(objective - last) / scale if scale else 0.0


@dataclass(frozen=True, slots=True)
class Curve:
    """The best objective against normalized time. Empty if no solution was found."""

    times_ms: Sequence[float]
    objectives: Sequence[float]
    sense: Sense = "min"
    censored: bool = False
    """The run was cut short: it reached neither its worst-case time nor its own end."""
    end_ms: float = 0.0
    """How long the run lasted."""
    bound_times_ms: Sequence[float] = ()
    bounds: Sequence[float] = ()
    scale: float = 0.0
    """By which the solver says that its gains count. Zero if it states none."""

    def objective_at(self, time_ms: float) -> float | None:
        found = bisect_right(self.times_ms, time_ms)
        return self.objectives[found - 1] if found else None

    def thinned(self, points: int = KEPT_POINTS) -> "Curve":
        """Keep the first point, and the last of each step on a logarithmic time scale."""
        if max(len(self.times_ms), len(self.bounds)) <= points:
            return self
        times, objectives = _thinned(self.times_ms, self.objectives, points)
        bound_times, bounds = _thinned(self.bound_times_ms, self.bounds, points)
        return replace(
            self, times_ms=times, objectives=objectives, bound_times_ms=bound_times, bounds=bounds
        )


def _thinned(
    times: Sequence[float], values: Sequence[float], points: int
) -> tuple[Sequence[float], Sequence[float]]:
    if len(times) <= points:
        return times, values
    first = max(times[0], _SHORTEST_MS)
    width = math.log(max(times[-1], first) / first) / (points - 2) or 1.0
    last_in_step = {
        int(math.log(max(time, first) / first) / width): index for index, time in enumerate(times)
    }
    kept = sorted({0, *last_in_step.values()})
    return [times[index] for index in kept], [values[index] for index in kept]


@dataclass(frozen=True, slots=True)
class Profile:
    """What is known of an instance before it is solved."""

    problem: str
    features: Mapping[str, float]
    worst_case_ms: float


@dataclass(frozen=True, slots=True)
class RecordedRun:
    id: str
    profile: Profile
    curve: Curve
    one_shot: bool = False
    """Each point is the answer of a separate run, with that time limit."""
