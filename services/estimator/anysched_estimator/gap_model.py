"""The expected objective gap against time, and the expected time of the first solution."""

import numpy as np
from numpy.typing import NDArray

from anysched.internal.estimate import GAP_GRID, Floats
from anysched_estimator.neighbours import Neighbours

Gaps = NDArray[np.float32]

_NEIGHBOURS = 25


def gap_row(times_ms: Floats, gaps: Floats, worst_case_ms: float) -> Gaps:
    """A run's gap at each of GAP_GRID, given its gap at each point of its curve.

    A stop waits for the first solution, so the gap before it is that of the first.
    """
    found = times_ms.searchsorted(GAP_GRID * worst_case_ms, "right")
    return gaps[np.maximum(found - 1, 0)].astype(np.float32)


class GapModel:
    """The mean of the nearest runs, with time as a share of the worst-case time.

    Making one fits it, on a row for each whole run, oldest first. Features are z-scored and finite,
    with at least one column; worst-case times are positive.
    """

    def __init__(
        self, features: Floats, worst_case_ms: Floats, gaps: Gaps, first_solution_ms: Floats
    ) -> None:
        self._neighbours = Neighbours(features, _NEIGHBOURS)
        self._gaps = gaps
        self._first_share = first_solution_ms / worst_case_ms

    def predict(self, features: Floats, worst_case_ms: Floats) -> tuple[Gaps, Floats]:
        """Each instance's gap row, and the time of its first solution."""
        rows = self._neighbours.of(features)
        return self._gaps[rows].mean(axis=1), self._first_share[rows].mean(axis=1) * worst_case_ms
