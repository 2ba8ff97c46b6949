"""The expected objective gap against time."""

import math

import numpy as np
from numpy.typing import NDArray

from anysched_common.model.estimate import GAP_GRID, Floats
from anysched_estimator.forest import Forest, sample

Gaps = NDArray[np.float32]

_MOST_RUNS = 4000
_SPLIT_ON = slice(19, None, 4)
"""The gaps that choose the splits: from a thousandth of the worst-case time, where tasks stop."""
_BLUR_STEPS = 2.0
"""In steps of GAP_GRID. An improvement that came at one time could have come 1.6 times later."""


def gap_row(times_ms: Floats, gaps: Floats, worst_case_ms: float) -> Gaps:
    """A run's gap at each of GAP_GRID, given its gap at each point of its curve.

    A stop waits for the first solution, so the gap before it is that of the first.
    """
    found = times_ms.searchsorted(GAP_GRID * worst_case_ms, "right")
    return gaps[np.maximum(found - 1, 0)].astype(np.float32)


class GapModel:
    """The gap given a solution, with time as a share of the worst-case time.

    Making one fits it, on a row for each full-length run, oldest first.
    """

    def __init__(self, points: Floats, gaps: Gaps) -> None:
        rows = sample(len(gaps), _MOST_RUNS)
        leaf_runs = max(round(math.sqrt(len(rows)) / 3), 2)
        # Not `@`, whose threads would spin beside the solvers.
        blurred = np.einsum("ij,jk->ik", gaps[rows], _BLUR)
        split_on = gaps[rows, _SPLIT_ON].astype(np.float64)
        self._forest = Forest(points[rows], split_on, blurred, leaf_runs)

    def predict(self, points: Floats) -> Gaps:
        return np.minimum.accumulate(self._forest.predict(points), axis=1).astype(np.float32)


def _blur() -> Floats:
    """A Gaussian filter on the logarithm of time, narrowed at the ends so that they stay put."""
    steps = np.arange(len(GAP_GRID))
    distances = np.abs(steps[:, None] - steps)
    weights = np.exp(-0.5 * (distances / _BLUR_STEPS) ** 2)
    weights[distances > np.minimum(steps, steps[::-1])] = 0.0
    matrix: Floats = weights / weights.sum(axis=0)
    return matrix


_BLUR = _blur()
