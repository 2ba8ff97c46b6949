"""The expected objective gap against time, and the expected time of the first solution."""

import math

import numpy as np
import scipy.sparse
from numpy.typing import NDArray
from sklearn.tree import ExtraTreeRegressor

from anysched_common.model.estimate import GAP_GRID, Floats

Gaps = NDArray[np.float32]

_TREES = 32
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
    """A forest of extremely randomized trees, with time as a share of the worst-case time.

    Making one fits it, on a row for each whole run, oldest first. Features are z-scored and finite,
    with at least one column; worst-case times are positive.
    """

    def __init__(
        self, features: Floats, worst_case_ms: Floats, gaps: Gaps, first_solution_ms: Floats
    ) -> None:
        rows = _sample(len(gaps))
        points = _points(features[rows], worst_case_ms[rows])
        targets = np.column_stack([gaps[rows], first_solution_ms[rows] / worst_case_ms[rows]])
        split_on = np.ascontiguousarray(gaps[rows, _SPLIT_ON], np.float64)
        learner = ExtraTreeRegressor(
            min_samples_leaf=max(round(math.sqrt(len(rows)) / 3), 2),
            random_state=np.random.RandomState(0),
        )
        # scikit-learn's own forest spends milliseconds on each prediction before it asks a tree.
        self._trees = [
            learner.fit(points, split_on, check_input=False).tree_ for _ in range(_TREES)
        ]
        sizes = np.concatenate([tree.n_node_samples for tree in self._trees])
        self._offsets = np.cumsum([0, *(tree.node_count for tree in self._trees[:-1])])
        leaves = self._leaves(points)
        members = scipy.sparse.csr_array(
            (1 / sizes[leaves], (leaves, np.tile(np.arange(len(rows)), _TREES))),
            shape=(len(sizes), len(rows)),
        )
        self._means = (members @ targets).astype(np.float32)

    def predict(self, features: Floats, worst_case_ms: Floats) -> tuple[Gaps, Floats]:
        """Each instance's gap row, and the time of its first solution."""
        leaves = self._leaves(_points(features, worst_case_ms)).reshape(_TREES, len(features))
        means = self._means[leaves].mean(axis=0, dtype=np.float64)
        gaps = np.einsum("ij,jk->ik", means[:, :-1], _BLUR).clip(0, None)
        return np.minimum.accumulate(gaps, axis=1).astype(np.float32), means[:, -1] * worst_case_ms

    def _leaves(self, points: NDArray[np.float32]) -> NDArray[np.intp]:
        """Every point's node in the first tree, then in the second, numbered over the forest."""
        nodes = np.array([tree.apply(points) for tree in self._trees]) + self._offsets[:, None]
        leaves: NDArray[np.intp] = nodes.ravel()
        return leaves


def _sample(count: int) -> NDArray[np.intp]:
    """The newest runs, and an even spread of the others so that rare instances stay known."""
    if count <= _MOST_RUNS:
        return np.arange(count)
    half = _MOST_RUNS // 2
    older = np.linspace(0, count - half, half, endpoint=False).astype(np.intp)
    return np.concatenate([older, np.arange(count - half, count)])


def _points(features: Floats, worst_case_ms: Floats) -> NDArray[np.float32]:
    return np.ascontiguousarray(np.column_stack([features, np.log(worst_case_ms)]), np.float32)


def _blur() -> Floats:
    """A Gaussian filter on the logarithm of time, narrowed at the ends so that they stay put."""
    steps = np.arange(len(GAP_GRID))
    distances = np.abs(steps[:, None] - steps)
    weights = np.exp(-0.5 * (distances / _BLUR_STEPS) ** 2)
    weights[distances > np.minimum(steps, steps[::-1])] = 0.0
    matrix: Floats = weights / weights.sum(axis=0)
    return matrix


_BLUR = _blur()
