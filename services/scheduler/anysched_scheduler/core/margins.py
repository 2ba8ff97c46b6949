"""How long before its due time a task must stop, learnt from the delays of earlier answers."""

from collections import defaultdict, deque
from operator import itemgetter

import numpy as np
from numpy.typing import NDArray

from anysched_common.model.estimate import Floats

_REMEMBERED = 40
_REMEMBERED_MS = 600_000.0
_TOGETHER_MS = 100.0
"""Of answers this close together, the slowest is remembered, or a rush would forget at once."""
_SAFETY = 1.5
_LARGEST_SHARE = 0.5
"""Of the requested response time, so that a slow spell cannot take all of a short task's time."""
_LAST_CALL_SHARE = 0.4
"""Less than that, so that a run that stops in time has its own result taken."""
_SPARE_SHARE = 0.01
_MOST_SPARE = 10
"""In least margins. A long task can spare this for a stall that no recent delay has foretold."""
_UNKNOWN_OVERRUN_SHARE = 0.15
"""What a one-shot solver's task spares until an overrun has been seen."""
_WORTH_LOWERING = 0.9
"""Each new margin changes the budget of every task that runs until its due time."""


class _Delays:
    """It takes two stalls to make a habit, so the longest counts only if there is nothing else."""

    def __init__(self, assumed_ms: float = 0.0) -> None:
        self._seen: deque[tuple[float, float]] = deque(maxlen=_REMEMBERED)
        self.high_ms, self.mean_ms, self.count = assumed_ms, 0.0, 0

    def add(self, delay_ms: float, now_ms: float) -> None:
        seen, delay_ms = self._seen, max(delay_ms, 0.0)
        if not seen or now_ms - seen[-1][0] >= _TOGETHER_MS:
            self._remember(now_ms, delay_ms)
        elif delay_ms > seen[-1][1]:
            self._remember(seen.pop()[0], delay_ms)
        self.count += 1
        self.mean_ms += (delay_ms - self.mean_ms) / min(self.count, _REMEMBERED / 2)
        self.mean_ms = min(self.mean_ms, self.high_ms)

    def _remember(self, now_ms: float, delay_ms: float) -> None:
        self._seen.append((now_ms, delay_ms))
        while len(self._seen) > 3 and self._seen[0][0] < now_ms - _REMEMBERED_MS:
            self._seen.popleft()
        stall_end_ms, stall_ms = max(self._seen, key=itemgetter(1))
        # One stall holds up many answers, which then come together.
        usual = [delay for end_ms, delay in self._seen if abs(end_ms - stall_end_ms) > stall_ms / 2]
        self.high_ms = max(usual or sorted(delay for _, delay in self._seen)[:-1] or [stall_ms])


class Margins:
    def __init__(self, least_ms: float) -> None:
        self.one_shot: frozenset[str] = frozenset()
        self.stall_ms = 0.0
        self._least_ms = least_ms
        self._stops: dict[str, _Delays] = defaultdict(lambda: _Delays(least_ms))
        self._transits, self._commits = _Delays(), _Delays()
        self._margins: dict[str, float] = {}

    def record(self, problem: str, transit_ms: float | None, stop_ms: float, now_ms: float) -> bool:
        """Whether the margin has changed. A start and a result spent `transit_ms` on the way."""
        self._stops[problem].add(stop_ms, now_ms)
        if transit_ms is not None:
            self._transits.add(transit_ms, now_ms)
        margin_ms, old_ms = self._learnt(problem), self._margins.get(problem)
        if old_ms is not None and _WORTH_LOWERING * old_ms <= margin_ms <= old_ms:
            return False
        self._margins[problem] = margin_ms
        return True

    def record_commit(self, delay_ms: float, now_ms: float) -> None:
        self._commits.add(delay_ms, now_ms)

    def mean_delays(self, problems: list[str]) -> Floats:
        """A resource is held up for as long as an answer is."""
        return np.array([self._transits.mean_ms + self._stops[each].mean_ms for each in problems])

    def of_task(self, problem: str, response_ms: float) -> float:
        learnt_ms, share, most_ms = self._terms(problem)
        return min(max(learnt_ms, min(share * response_ms, most_ms)), _LARGEST_SHARE * response_ms)

    def of_last_call(self, response_ms: float) -> float:
        return min(self.stall_ms, _LAST_CALL_SHARE * response_ms)

    def of_rows(
        self, problems: list[str], numbers: NDArray[np.int32], response_ms: Floats
    ) -> Floats:
        """`of_task` for columns, in which `numbers` index `problems`."""
        learnt_ms, share, most_ms = np.array(list(map(self._terms, problems)))[numbers].T
        spare_ms = np.minimum(share * response_ms, most_ms)
        margins: Floats = np.minimum(np.maximum(learnt_ms, spare_ms), _LARGEST_SHARE * response_ms)
        return margins

    def _terms(self, problem: str) -> tuple[float, float, float]:
        learnt_ms = (self._margins.get(problem) or self._learnt(problem)) + self.stall_ms
        if self._least_ms and problem in self.one_shot and not self._stops[problem].count:
            return learnt_ms, _UNKNOWN_OVERRUN_SHARE, _REMEMBERED_MS
        return learnt_ms, _SPARE_SHARE, _MOST_SPARE * self._least_ms

    def _learnt(self, problem: str) -> float:
        transit_ms = self._transits.high_ms
        delay_ms = self._stops[problem].high_ms + transit_ms + self._commits.high_ms
        # A client's submission and answer wait for a busy scheduler as a supervisor's messages do.
        return self._least_ms + _SAFETY * delay_ms + transit_ms
