"""Finds the nearest rows of a matrix by Euclidean distance."""

import numpy as np
import scipy.spatial
import sklearn.neighbors
from numpy.typing import NDArray

from anysched_common.model.estimate import Floats

# scikit-learn holds the interpreter's lock while it builds a tree, which stalls estimates. Past
# this size that would be felt, so SciPy, which lets go of the lock, builds the same kind of tree.
_QUICKLY_BUILT_ROWS = 2000
_LEAF_ROWS = 48


class Neighbours:
    """Of rows that are the same, the last ones count, so that new runs replace old ones."""

    def __init__(self, points: Floats, count: int) -> None:
        self._rows = _last_repeats(points, count)
        self._count = min(count, len(self._rows))
        if len(self._rows) <= _QUICKLY_BUILT_ROWS:
            self._tree = sklearn.neighbors.KDTree(points[self._rows])
        else:
            # Built again in the order of its own leaves, a tree misses the cache far less.
            self._rows = self._rows[scipy.spatial.cKDTree(points[self._rows], _LEAF_ROWS).indices]
            self._tree = scipy.spatial.cKDTree(points[self._rows], _LEAF_ROWS)

    def of(self, points: Floats) -> NDArray[np.intp]:
        """For each point, a row of its neighbours' indices, nearest first."""
        _, found = self._tree.query(points, self._count)
        rows: NDArray[np.intp] = self._rows[found.reshape(len(points), self._count)]
        return rows


def _last_repeats(points: Floats, count: int) -> NDArray[np.intp]:
    # Sorting by one random projection brings equal rows together, far faster than sorting rows.
    keys = (points * np.random.default_rng(0).uniform(1, 2, points.shape[1])).sum(axis=1)
    order = np.argsort(keys, kind="stable")
    ordered = points[order]
    kept = np.ones(len(points), np.bool_)
    kept[:-count] = (ordered[:-count] != ordered[count:]).any(axis=1)
    return np.sort(order[kept])
