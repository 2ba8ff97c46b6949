"""How soon each problem's latest runs ended by themselves."""

import math
from collections import defaultdict, deque
from collections.abc import Iterable
from typing import NamedTuple

from anysched_scheduler.core.tasks import PendingTask

_REMEMBERED = 16
QUICK_MS = 10.0
_QUICK_LAPSE_MS = 50.0


class Pace(NamedTuple):
    """Quartiles of normalized time, in which a run that had to be stopped is endless."""

    short_ms: float = math.inf
    long_ms: float = math.inf


class Paces:
    def __init__(self) -> None:
        self._runs: defaultdict[str, deque[float]] = defaultdict(lambda: deque(maxlen=_REMEMBERED))
        self._paces: dict[str, Pace] = {}
        self._last_quick: dict[str, tuple[float, float]] = {}
        """By problem, when its last quick run ended, and at what speed."""

    def record(self, problem: str, run_ms: float, speed: float, now_ms: float) -> None:
        runs = self._runs[problem]
        runs.append(run_ms * speed)
        ordered, quarter = sorted(runs), len(runs) // 4
        self._paces[problem] = Pace(ordered[quarter], ordered[-1 - quarter])
        if run_ms < QUICK_MS:
            self._last_quick[problem] = now_ms, speed

    def of(self, problem: str) -> Pace:
        return self._paces.get(problem) or Pace()

    def are_quick(self, problem: str, running: Iterable[PendingTask], now_ms: float) -> bool:
        """Whether its tasks keep ending so soon that a profile would cost more than a run.

        That is over once they stop flowing, or one without an estimate turns out to be longer.
        """
        ended_ms, speed = self._last_quick.get(problem, (-math.inf, 1.0))
        since_ms = now_ms - _QUICK_LAPSE_MS
        if ended_ms < since_ms or len(self._runs[problem]) < _REMEMBERED:
            return False
        return self.of(problem).long_ms < QUICK_MS * speed and not any(
            task.worst_case_ms is None and task.spec.problem == problem
            for task in running
            if (task.start_ms or 0.0) < since_ms
        )
