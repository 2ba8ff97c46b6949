"""Which busy slots are about to come free: at a budget's end, or as their problem's runs do."""

import heapq
import itertools
import math

from anysched_scheduler.core.fleet import Attempt, Supervisor
from anysched_scheduler.core.placement.paces import Paces

LEAD_MS = 15.0
"""An end this near is soon. It is a few round trips to a supervisor."""
_MOST_PER_SLOT = 8
_LONGEST_GUESS_MS = 500.0


class Outlook:
    def __init__(self, paces: Paces) -> None:
        self._paces = paces
        self.soon_free: dict[str, Supervisor] = {}
        """Those that may want another reservation."""
        self._alarms: list[tuple[float, int, Attempt]] = []
        self._numbers = itertools.count()
        self._latest: dict[Attempt, int] = {}
        """The one alarm of each attempt that counts."""

    @property
    def next_ms(self) -> float:
        alarms = self._alarms
        while alarms and self._latest.get(alarms[0][2]) != alarms[0][1]:
            heapq.heappop(alarms)
        return alarms[0][0] if alarms else math.inf

    def watch(self, attempt: Attempt, now_ms: float) -> None:
        """Call it when the attempt starts, and when its budget changes."""
        supervisor = attempt.supervisor
        if not supervisor.takes_reservations:
            return
        self.forget(attempt)
        alarms_ms = [end_ms - LEAD_MS for end_ms in self._expected_ends(attempt)]
        if min(alarms_ms) <= now_ms:
            self.soon_free[supervisor.id] = supervisor
        alarm_ms = min((each for each in alarms_ms if each > now_ms), default=math.inf)
        if alarm_ms < math.inf:
            if len(self._alarms) > 2 * len(self._latest) + 64:
                self._alarms = sorted(a for a in self._alarms if self._latest.get(a[2]) == a[1])
            number = self._latest[attempt] = next(self._numbers)
            heapq.heappush(self._alarms, (alarm_ms, number, attempt))

    def forget(self, attempt: Attempt) -> None:
        self._latest.pop(attempt, None)

    def advance(self, now_ms: float) -> None:
        while self.next_ms <= now_ms:
            attempt = heapq.heappop(self._alarms)[2]
            self.forget(attempt)
            self.soon_free[attempt.supervisor.id] = attempt.supervisor
            self.watch(attempt, now_ms)

    def starts_soon(self, attempt: Attempt, alone: bool, now_ms: float) -> int:
        """How many tasks the attempt's slot is expected to start soon.

        A supervisor that is `alone` keeps no task from another, so a wide guess costs little.
        """
        if attempt.task is None:
            return 0
        budget_end_ms, first_ms = self._expected_ends(attempt)
        long_ms = self._paces.of(attempt.task.spec.problem).long_ms / attempt.supervisor.speed
        last_ms = attempt.start_ms + long_ms if alone and long_ms <= _LONGEST_GUESS_MS else first_ms
        if first_ms - LEAD_MS <= now_ms <= last_ms + LEAD_MS:
            each_ms = max(first_ms - attempt.start_ms, LEAD_MS / _MOST_PER_SLOT)
            return max(int(LEAD_MS / each_ms), 1)
        return int(budget_end_ms - LEAD_MS <= now_ms <= budget_end_ms + LEAD_MS)

    def _expected_ends(self, attempt: Attempt) -> tuple[float, float]:
        """When its budget ends, and when it may well end by itself."""
        task = attempt.task
        if task is None or task.budget is None:
            return math.inf, math.inf
        short_ms = self._paces.of(task.spec.problem).short_ms / attempt.supervisor.speed
        budget_ms = min(task.budget.time_ms, task.budget.limit_ms)
        return attempt.start_ms + budget_ms, attempt.start_ms + short_ms
