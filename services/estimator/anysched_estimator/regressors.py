"""The paper's two regression methods, and its feature selection."""

from typing import Protocol

import numpy as np
from sklearn.tree import DecisionTreeRegressor

from anysched_common.model.estimate import Floats
from anysched_estimator.neighbours import Neighbours

NEIGHBOURS = 7

_SELECTION_ROWS = 500
_WILD_ERROR = 100
"""No one run may decide which features are kept."""


class Regressor(Protocol):
    def __init__(self, points: Floats, times_ms: Floats, worst_case_ms: Floats) -> None: ...

    def predict(self, points: Floats) -> tuple[Floats, Floats]:
        """The time at each quality, and the mean worst-case time of the runs that gave it."""


class NearestNeighbours:
    def __init__(self, points: Floats, times_ms: Floats, worst_case_ms: Floats) -> None:
        self._neighbours = Neighbours(points, NEIGHBOURS)
        self._targets = np.column_stack([times_ms, worst_case_ms])

    def predict(self, points: Floats) -> tuple[Floats, Floats]:
        means = self._targets[self._neighbours.of(points)].mean(axis=1)
        return means[:, :-1], means[:, -1:]


class RegressionTrees:
    """One tree for each quality."""

    def __init__(self, points: Floats, times_ms: Floats, worst_case_ms: Floats) -> None:
        single = np.ascontiguousarray(points, np.float32)
        self._trees = []
        for target in times_ms.T:
            learner = DecisionTreeRegressor(
                min_samples_split=10, min_samples_leaf=1, random_state=0
            )
            tree = learner.fit(single, target).tree_
            leaves = tree.apply(single)
            leaf_worst_ms = np.bincount(leaves, worst_case_ms, tree.node_count)
            means = np.column_stack([tree.value.ravel(), leaf_worst_ms / tree.n_node_samples])
            self._trees.append((tree, means))

    def predict(self, points: Floats) -> tuple[Floats, Floats]:
        single = np.ascontiguousarray(points, np.float32)
        found = np.stack([means[tree.apply(single)] for tree, means in self._trees], axis=1)
        return found[:, :, 0], found[:, :, 1]


def select_features(points: Floats, times_ms: Floats) -> list[int]:
    """Sequential forward selection: add the column that helps most, for as long as one helps.

    The measure is k-NN's leave-one-out relative error on the newest rows. scikit-learn's selector
    can never keep every column, and refits for each one where this adds to the distances.
    """
    points, times_ms = points[-_SELECTION_ROWS:], times_ms[-_SELECTION_ROWS:]
    count = min(NEIGHBOURS, len(points) - 1)
    distances = np.diag(np.full(len(points), np.inf))

    def adding(column: int) -> Floats:
        wider: Floats = distances + np.subtract.outer(points[:, column], points[:, column]) ** 2
        return wider

    def error(column: int) -> float:
        nearest = np.argpartition(adding(column), count - 1, axis=1)[:, :count]
        errors = relative_error(times_ms[nearest].mean(axis=1), times_ms)
        return float(np.minimum(errors, _WILD_ERROR).mean())

    chosen: list[int] = []
    least = np.inf
    while others := [column for column in range(points.shape[1]) if column not in chosen]:
        found, best = min((error(column), column) for column in others)
        if found >= least:
            break
        least, distances = found, adding(best)
        chosen.append(best)
    return sorted(chosen)


def relative_error(estimated_ms: Floats, measured_ms: Floats) -> Floats:
    """A measured time under a millisecond counts as one, since it may be zero."""
    error: Floats = np.abs(estimated_ms - measured_ms) / np.maximum(measured_ms, 1.0)
    return error
