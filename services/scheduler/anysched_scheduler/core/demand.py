"""The slots needed for full quality. Quality control hides overload from queue length and CPU."""

import math
from collections import defaultdict

_SHORTEST_MS = 10_000.0
_LONGEST_MS = 600_000.0


class Demand:
    """Each task asks for its work at quality 1, spread over its requested response time.

    It asks for that long however early it is answered. In a steady state, the sum is the rate of
    arrivals times their mean work.
    """

    def __init__(self) -> None:
        self._ending: defaultdict[int, float] = defaultdict(float)
        """Work a millisecond, by the second in which it ends."""

    def add(self, now_ms: float, response_ms: float, work_ms: float) -> None:
        # One task can use one slot until its due time, however much more it could gain.
        work_ms = min(work_ms, response_ms)
        # A spell shorter than a scrape interval would be missed.
        spell_ms = min(max(response_ms, _SHORTEST_MS), _LONGEST_MS)
        self._ending[math.ceil((now_ms + spell_ms) / 1000)] += min(work_ms / spell_ms, 1.0)

    def slots(self, now_ms: float, mean_speed: float) -> float:
        for second in [each for each in self._ending if each * 1000 <= now_ms]:
            del self._ending[second]
        return sum(self._ending.values()) / mean_speed
