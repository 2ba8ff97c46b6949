"""How long before its due time a task must stop, learnt from the delays of earlier answers."""

from collections import defaultdict, deque

import numpy as np
from numpy.typing import NDArray

from anysched.internal.estimate import Floats

_REMEMBERED = 50
_LARGEST_SHARE = 0.5
"""Of the requested response time, so that a slow spell cannot take all of a short task's time."""


class Margins:
    def __init__(self, least_ms: float) -> None:
        self._least_ms = least_ms
        # The first entry stands in for the delays that have not been seen yet.
        self._delays: defaultdict[str, deque[float]] = defaultdict(
            lambda: deque([least_ms], _REMEMBERED)
        )
        self._margins: dict[str, float] = {}

    def record(self, problem: str, delay_ms: float) -> None:
        self._delays[problem].append(max(delay_ms, 0.0))
        self._margins.pop(problem, None)

    def of_problem(self, problem: str) -> float:
        if problem not in self._margins:
            delays = sorted(self._delays[problem])
            self._margins[problem] = self._least_ms + 1.5 * delays[int(0.95 * len(delays))]
        return self._margins[problem]

    def mean_delays(self, problems: list[str]) -> Floats:
        """A resource is held up for as long as an answer is."""
        seen = (list(self._delays[problem])[1:] for problem in problems)
        return np.array([sum(delays) / max(len(delays), 1) for delays in seen], np.float64)

    def of_task(self, problem: str, response_ms: float) -> float:
        return min(self.of_problem(problem), _LARGEST_SHARE * response_ms)

    def of_rows(
        self, problems: list[str], numbers: NDArray[np.int32], response_ms: Floats
    ) -> Floats:
        """`of_task` for columns, in which `numbers` index `problems`."""
        by_problem = np.array([self.of_problem(problem) for problem in problems], np.float64)
        return np.minimum(by_problem[numbers], _LARGEST_SHARE * response_ms)
