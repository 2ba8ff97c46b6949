"""A recorded curve played on a resource: what a supervisor and its solver would do."""

import math
from bisect import bisect_right

from anysched_common.model.budget import WHOLE_OUTCOMES, Budget, Outcome
from anysched_common.model.curve import Curve, RecordedRun

_ROUNDING_MS = 1e-6


class Playback:
    """Durations are on the resource, from the attempt's start."""

    def __init__(self, run: RecordedRun, speed: float, start_ms: float) -> None:
        self.run, self.speed, self.start_ms = run, speed, start_ms
        curve = run.curve
        self._times_ms = [time_ms / speed for time_ms in curve.times_ms]
        # A whole curve that ends early is from a solver that finished. A censored one stays flat.
        self._finishes_ms = math.inf
        if not curve.censored and 0 < curve.end_ms < run.profile.worst_case_ms:
            self._finishes_ms = max([curve.end_ms / speed, *self._times_ms[-1:]])
        self.duration_ms, self.outcome = math.inf, Outcome.LIMIT

    @property
    def end_ms(self) -> float:
        return self.start_ms + self.duration_ms

    def obey(self, budget: Budget, now_ms: float) -> None:
        """Work out the end under a new budget. One that has already run out stops the run now."""
        duration_ms, self.outcome = budget.end(self._times_ms, self.run.curve.objectives)
        if self._times_ms and duration_ms <= self._times_ms[0]:
            # It waits for its first solution. Like a budget, that takes whole milliseconds.
            duration_ms = math.ceil(self._times_ms[0])
        self.duration_ms = max(duration_ms, now_ms - self.start_ms)
        if self._finishes_ms <= self.duration_ms:
            self.duration_ms, self.outcome = self._finishes_ms, Outcome.FINISHED

    def objective(self) -> float | None:
        """The best at the end."""
        points = self._points()
        return self.run.curve.objectives[points - 1] if points else None

    def curve(self) -> Curve:
        """What the run has shown by its end."""
        whole, points = self.run.curve, self._points()
        return Curve(
            whole.times_ms[:points],
            whole.objectives[:points],
            whole.sense,
            censored=whole.censored or self.outcome not in WHOLE_OUTCOMES,
            end_ms=self.duration_ms * self.speed,
        )

    def _points(self) -> int:
        return bisect_right(self._times_ms, self.duration_ms + _ROUNDING_MS)
