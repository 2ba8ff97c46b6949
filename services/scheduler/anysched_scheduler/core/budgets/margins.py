"""How long before its due time a task must stop, learnt from the delays of earlier answers."""

from collections import defaultdict, deque

import numpy as np
from numpy.typing import NDArray

from anysched_common.model.estimate import Floats

_REMEMBERED = 50
_LARGEST_SHARE = 0.5
"""Of the requested response time, so that a slow spell cannot take all of a short task's time."""
_SPARE_SHARE = 0.01
_MOST_SPARE = 10
"""In least margins. A long task can spare this for a stall that no recent delay has foretold."""
_WORTH_LOWERING = 0.9
"""Each new margin changes the budget of every task that runs until its due time."""


class Margins:
    def __init__(self, least_ms: float) -> None:
        self._least_ms = least_ms
        # The first entry stands in for the delays that have not been seen yet.
        self._delays: defaultdict[str, deque[float]] = defaultdict(
            lambda: deque([least_ms], _REMEMBERED)
        )
        self._transits: defaultdict[str, deque[float]] = defaultdict(
            lambda: deque(maxlen=_REMEMBERED)
        )
        self._margins: dict[str, float] = {}

    def record(self, problem: str, transit_ms: float, stop_latency_ms: float) -> None:
        """`transit_ms` is the time that an attempt's start and its result spent on the way."""
        delays, transits = self._delays[problem], self._transits[problem]
        delays.append(max(transit_ms + stop_latency_ms, 0.0))
        transits.append(max(transit_ms, 0.0))
        margin_ms = self._margin(_high(delays), _high(transits))
        old_ms = self.of_problem(problem)
        if not _WORTH_LOWERING * old_ms <= margin_ms <= old_ms:
            self._margins[problem] = margin_ms

    def of_problem(self, problem: str) -> float:
        margin_ms = self._margins.get(problem)
        return self._margin(self._least_ms, 0.0) if margin_ms is None else margin_ms

    def mean_delays(self, problems: list[str]) -> Floats:
        """A resource is held up for as long as an answer is."""
        seen = (list(self._delays[problem])[1:] for problem in problems)
        return np.array([sum(delays) / max(len(delays), 1) for delays in seen], np.float64)

    def of_task(self, problem: str, response_ms: float) -> float:
        spare_ms = min(_SPARE_SHARE * response_ms, _MOST_SPARE * self._least_ms)
        return min(max(self.of_problem(problem), spare_ms), _LARGEST_SHARE * response_ms)

    def of_rows(
        self, problems: list[str], numbers: NDArray[np.int32], response_ms: Floats
    ) -> Floats:
        """`of_task` for columns, in which `numbers` index `problems`."""
        by_problem = np.array([self.of_problem(problem) for problem in problems], np.float64)
        spare_ms = np.minimum(_SPARE_SHARE * response_ms, _MOST_SPARE * self._least_ms)
        return np.minimum(np.maximum(by_problem[numbers], spare_ms), _LARGEST_SHARE * response_ms)

    def _margin(self, delay_ms: float, transit_ms: float) -> float:
        # A client's submission and answer wait for a busy scheduler as a supervisor's messages do.
        return self._least_ms + 1.5 * delay_ms + transit_ms


def _high(delays: deque[float]) -> float:
    return sorted(delays)[int(0.95 * len(delays))]
