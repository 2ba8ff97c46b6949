"""Turns whatever features instances have into z-scores without holes."""

from collections.abc import Sequence

import numpy as np

from anysched_common.model.curve import Profile
from anysched_common.model.estimate import Floats
from anysched_estimator.training_set import TrainingSet, feature_matrix

WORST_CASE = "(worst-case time)"

_LEAST_VALUES = 3
_FARTHEST_SCORE = 1e6


class FeatureSpace:
    """The features that vary in a training set, and its rows in `points`.

    A missing value is taken from the run with the nearest worst-case time. With fewer than
    two features to go by, the logarithm of the worst-case time is one more.
    """

    def __init__(self, runs: TrainingSet) -> None:
        order = np.argsort(runs.worst_case_ms, kind="stable")
        ordered_ms = runs.worst_case_ms[order]
        columns: list[int] = []
        self._known: list[tuple[Floats, Floats]] = []
        for column in range(len(runs.names)):
            values = runs.features[order, column]
            present = np.isfinite(values)
            values = values[present]
            if len(values) >= _LEAST_VALUES and values.min() < values.max():
                columns.append(column)
                self._known.append((ordered_ms[present], values))
        self._given = [runs.names[column] for column in columns]
        self.names = self._given if len(columns) >= 2 else [*self._given, WORST_CASE]
        matrix = self._complete(runs.features[:, columns], runs.worst_case_ms)
        # Squares of huge values would overflow, so each column is first brought within 1.
        self._unit = np.maximum(np.abs(matrix).max(axis=0), 1e-300)
        matrix = matrix / self._unit
        self._mean = matrix.mean(axis=0)
        deviation = matrix.std(axis=0)
        self._deviation = np.where(deviation > 1e-12, deviation, 1.0)
        self.points: Floats = np.ascontiguousarray((matrix - self._mean) / self._deviation)

    def locate(self, profiles: Sequence[Profile], worst_case_ms: Floats) -> Floats:
        matrix = self._complete(feature_matrix(profiles, self._given), worst_case_ms)
        with np.errstate(over="ignore"):
            scores: Floats = (matrix / self._unit - self._mean) / self._deviation
        return scores.clip(-_FARTHEST_SCORE, _FARTHEST_SCORE)

    def _complete(self, matrix: Floats, worst_case_ms: Floats) -> Floats:
        missing = ~np.isfinite(matrix)
        for column in np.flatnonzero(missing.any(axis=0)):
            rows, (times, values) = missing[:, column], self._known[column]
            after = times.searchsorted(worst_case_ms[rows]).clip(1, len(times) - 1)
            nearer_before = 2 * worst_case_ms[rows] < times[after - 1] + times[after]
            matrix[rows, column] = values[after - nearer_before]
        if len(self.names) > len(self._given):
            return np.column_stack([matrix, np.log(worst_case_ms)])
        return matrix


class RankSpace:
    """Each feature and the worst-case time as its rank among a training set's, for forests.

    They split at random between a column's extremes, which a few large values would spoil.
    """

    def __init__(self, runs: TrainingSet) -> None:
        self._space = FeatureSpace(runs)
        matrix = np.column_stack([self._space.points, np.log(runs.worst_case_ms)])
        self._scales = []
        for column in matrix.T:
            values, counts = np.unique(column, return_counts=True)
            self._scales.append((values, counts.cumsum() - counts / 2))
        self.points = self._ranks(matrix)

    def locate(self, profiles: Sequence[Profile], worst_case_ms: Floats) -> Floats:
        scores = self._space.locate(profiles, worst_case_ms)
        return self._ranks(np.column_stack([scores, np.log(worst_case_ms)]))

    def _ranks(self, matrix: Floats) -> Floats:
        pairs = zip(matrix.T, self._scales, strict=True)
        return np.array([np.interp(column, *scale) for column, scale in pairs]).T
