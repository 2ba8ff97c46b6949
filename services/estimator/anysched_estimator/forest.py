"""Averages rows of numbers over the runs that are like an instance."""

import numpy as np
import scipy.sparse
from numpy.typing import NDArray
from sklearn.tree import ExtraTreeRegressor

from anysched_common.model.estimate import Floats

_TREES = 32


class Forest:
    """Extremely randomized trees. `split_on` chooses their splits, and leaves average `targets`."""

    def __init__(
        self, points: Floats, split_on: Floats, targets: NDArray[np.floating], leaf_runs: int
    ) -> None:
        single = np.ascontiguousarray(points, np.float32)
        split_on = np.ascontiguousarray(split_on, np.float64)
        learner = ExtraTreeRegressor(
            min_samples_leaf=leaf_runs, random_state=np.random.RandomState(0)
        )
        # scikit-learn's own forest spends milliseconds on each prediction before it asks a tree.
        self._trees = [
            learner.fit(single, split_on, check_input=False).tree_ for _ in range(_TREES)
        ]
        self._offsets = np.cumsum([0, *(tree.node_count for tree in self._trees[:-1])])[:, None]
        nodes = self._nodes(points).ravel()
        sizes = np.bincount(nodes)
        self._leaf_of = np.cumsum(sizes > 0) - 1
        members = scipy.sparse.csr_array(
            (1 / sizes[nodes], (self._leaf_of[nodes], np.tile(np.arange(len(points)), _TREES)))
        )
        self._means = (members @ targets).astype(np.float32)

    def predict(self, points: Floats) -> Floats:
        means: Floats = self._means[self._leaf_of[self._nodes(points)]].sum(axis=0) / _TREES
        return means.astype(np.float64)

    def _nodes(self, points: Floats) -> NDArray[np.intp]:
        """A row for each tree, of every point's node, numbered over the forest."""
        single = np.ascontiguousarray(points, np.float32)
        nodes = np.array([tree.apply(single) for tree in self._trees])
        numbered: NDArray[np.intp] = nodes + self._offsets
        return numbered


def sample(count: int, most: int) -> NDArray[np.intp]:
    """The newest runs, and an even spread of the others so that rare instances stay known."""
    if count <= most:
        return np.arange(count)
    half = most // 2
    older = np.linspace(0, count - half, half, endpoint=False).astype(np.intp)
    return np.concatenate([older, np.arange(count - half, count)])
