"""A recorded curve played on a resource: what a solver would do, and when it would be stopped."""

import math
from bisect import bisect_right

from anysched_common.model.budget import WHOLE_OUTCOMES, Budget, Incumbent, Outcome
from anysched_common.model.curve import Curve, RecordedRun, objective_gap

_ROUNDING_MS = 1e-6


class Playback:
    """Durations are running time on the resource."""

    def __init__(self, run: RecordedRun, speed: float, given_ms: float, budget: Budget) -> None:
        self.run, self.speed, self.budget = run, speed, budget
        self.given_ms, self._ran_ms = given_ms, 0.0
        self.since_ms: float | None = None
        """When it got its slot, if it has one."""
        self.seen = 0
        """How many of `news_ms` have been reported."""
        curve = run.curve
        self._times_ms = [time_ms / speed for time_ms in curve.times_ms]
        self._bound_times_ms = [time_ms / speed for time_ms in curve.bound_times_ms]
        # A whole curve that ends early is from a solver that finished. A censored one stays flat.
        self._finishes_ms = math.inf
        if not curve.censored and 0 < curve.end_ms < run.profile.worst_case_ms:
            self._finishes_ms = max([curve.end_ms / speed, *self._times_ms[-1:]])
        self._news_ms = [] if run.one_shot else self._news()

    def run_ms(self, now_ms: float) -> float:
        return self._ran_ms + (0.0 if self.since_ms is None else now_ms - self.since_ms)

    def set_running(self, running: bool, now_ms: float) -> None:
        self._ran_ms, self.since_ms = self.run_ms(now_ms), now_ms if running else None

    def next_news_ms(self) -> float:
        if self.since_ms is None or self.seen == len(self._news_ms):
            return math.inf
        return self.since_ms + self._news_ms[self.seen] - self._ran_ms

    def end(self, now_ms: float) -> tuple[float, Outcome]:
        """When and why it ends if nothing changes. A budget that has run out stops it now."""
        budget, times_ms = self.budget, self._times_ms
        run_ms, outcome = budget.end(times_ms, self.run.curve.objectives)
        # It waits for its first solution. Like a budget, that takes whole milliseconds.
        first_ms = math.ceil(times_ms[0]) if times_ms else math.inf
        if self.run.one_shot:
            run_ms, outcome, first_ms = budget.time_ms, Outcome.BUDGET, math.inf
        elif times_ms and run_ms <= times_ms[0]:
            run_ms = first_ms
        if self._finishes_ms <= max(run_ms, self.run_ms(now_ms)):
            run_ms, outcome = self._finishes_ms, Outcome.FINISHED
        end_ms, due_ms = self._when(run_ms), self.given_ms + budget.due_ms
        due_ms = max(due_ms, self._when(first_ms))
        if due_ms < end_ms - _ROUNDING_MS:
            end_ms, outcome = due_ms, Outcome.DUE
        return max(end_ms, now_ms), outcome

    def best(self, now_ms: float) -> Incumbent | None:
        points, curve = self._points(now_ms), self.run.curve
        return Incumbent(curve.objectives[points - 1], b"", curve.sense) if points else None

    def bound(self, now_ms: float) -> float | None:
        points = bisect_right(self._bound_times_ms, self.run_ms(now_ms) + _ROUNDING_MS)
        return self.run.curve.bounds[points - 1] if points else None

    def curve(self, now_ms: float, outcome: Outcome) -> Curve:
        """What the run has shown by its end."""
        whole, points = self.run.curve, self._points(now_ms)
        return Curve(
            whole.times_ms[:points],
            whole.objectives[:points],
            whole.sense,
            censored=whole.censored or outcome not in WHOLE_OUTCOMES,
            end_ms=self.run_ms(now_ms) * self.speed,
            scale=whole.scale,
        )

    def _when(self, run_ms: float) -> float:
        if run_ms <= self._ran_ms + _ROUNDING_MS and self._ran_ms:
            return -math.inf
        return math.inf if self.since_ms is None else self.since_ms + run_ms - self._ran_ms

    def _points(self, now_ms: float) -> int:
        return bisect_right(self._times_ms, self.run_ms(now_ms) + _ROUNDING_MS)

    def _news(self) -> list[float]:
        """What could change a plan: the first solution, and each halving of the proven gap."""
        curve, news_ms, told = self.run.curve, self._times_ms[:1], math.inf
        for time_ms in sorted({*self._times_ms, *self._bound_times_ms} if curve.bounds else ()):
            points = bisect_right(self._times_ms, time_ms)
            bounds = bisect_right(self._bound_times_ms, time_ms)
            if points and bounds:
                gap = objective_gap(curve.objectives[points - 1], curve.bounds[bounds - 1])
                if gap < told / 2:
                    news_ms, told = [*news_ms, time_ms], gap
        return sorted(set(news_ms))
