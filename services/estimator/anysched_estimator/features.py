"""Turns whatever features instances have into z-scores without holes, and into ranks."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from anysched_common.model.curve import Profile
from anysched_common.model.estimate import Floats
from anysched_estimator.outliers import tame_range
from anysched_estimator.training_set import TrainingSet, feature_matrix

WORST_CASE = "(worst-case time)"

_LEAST_VALUES = 3
_LARGEST = 1e300  # The difference of two must not overflow.


class FeatureSpace:
    """The features that vary in a training set, and its rows in `points`.

    A missing value is taken from the run with the nearest worst-case time. With fewer than
    two features to go by, the logarithm of the worst-case time is one more. A wild value has no say
    in the mean and the deviation, and its distance counts by its logarithm.
    """

    def __init__(self, runs: TrainingSet) -> None:
        order = np.argsort(runs.worst_case_ms, kind="stable")
        features, ordered_ms = runs.features.clip(-_LARGEST, _LARGEST), runs.worst_case_ms[order]
        columns, ranges, shares, telling = [], [], [], 0
        self._known: list[tuple[Floats, Floats]] = []
        for column in range(len(runs.names)):
            values = features[order, column]
            present = values[np.isfinite(values)]
            if len(present) >= _LEAST_VALUES and present.min() < present.max():
                centre, reach = tame_range(present)
                tame = np.abs(values - centre) <= reach
                columns.append(column)
                ranges.append((centre, reach))
                shares.append(len(present) / len(runs))
                telling += shares[-1] > 0.5 and (values[tame] != centre).sum() >= _LEAST_VALUES
                self._known.append((ordered_ms[tame], values[tame]))
        self.names = self._given = [runs.names[column] for column in columns]
        if telling < 2:
            self.names = [*self._given, WORST_CASE]
            ranges.append(tame_range(np.log(runs.worst_case_ms)))
            shares.append(1.0)
        self._centre, self._reach = np.array(ranges).T
        matrix = self._tamed(features[:, columns], runs.worst_case_ms)
        tame = np.abs(matrix) <= 1
        self._mean = matrix.mean(axis=0, where=tame)
        deviation = matrix.std(axis=0, where=tame)
        # A feature that few runs have is mostly filled in, so it counts for less.
        self._factor = shares / np.where(deviation > 1e-12, deviation, 1.0)
        self.points: Floats = np.ascontiguousarray((matrix - self._mean) * self._factor)

    def locate(self, profiles: Sequence[Profile], worst_case_ms: Floats) -> Floats:
        matrix = self._tamed(feature_matrix(profiles, self._given), worst_case_ms)
        scores: Floats = (matrix - self._mean) * self._factor
        return scores

    def are_wild(self, scores: Floats) -> NDArray[np.bool_]:
        """For each row."""
        return np.asarray((np.abs(scores / self._factor + self._mean) > 1).any(axis=1))

    def _tamed(self, matrix: Floats, worst_case_ms: Floats) -> Floats:
        """Without holes, and within 1 of 0 except where it is wild."""
        missing = ~np.isfinite(matrix)
        for column in np.flatnonzero(missing.any(axis=0)):
            rows, (times, values) = missing[:, column], self._known[column]
            after = times.searchsorted(worst_case_ms[rows]).clip(1, len(times) - 1)
            nearer_before = 2 * worst_case_ms[rows] < times[after - 1] + times[after]
            matrix[rows, column] = values[after - nearer_before]
        if len(self.names) > len(self._given):
            matrix = np.column_stack([matrix, np.log(worst_case_ms)])
        offsets = np.minimum(np.maximum(matrix, -_LARGEST), _LARGEST) - self._centre
        sizes = np.maximum(np.abs(offsets), self._reach)
        tamed: Floats = offsets / sizes * (1 + (np.log(sizes) - np.log(self._reach)))
        return tamed


class Ranks:
    """Each score and the worst-case time as its rank among a training set's, for forests.

    They split at random between a column's extremes, which a few large values would spoil.
    """

    def __init__(self, scores: Floats, worst_case_ms: Floats) -> None:
        matrix = np.column_stack([scores, np.log(worst_case_ms)])
        self._low, self._high = matrix.min(axis=0), matrix.max(axis=0)
        # The columns lie end to end on one line, so that one interpolation serves them all.
        self._shifts = np.cumsum(self._high - self._low + 1) - self._high
        self._line, counts = np.unique(matrix + self._shifts, return_counts=True)
        self._ranks = counts.cumsum() - counts / 2
        self.points = self.of(scores, worst_case_ms)

    def of(self, scores: Floats, worst_case_ms: Floats) -> Floats:
        matrix = np.concatenate([scores, np.log(worst_case_ms)[:, None]], axis=1)
        within = np.minimum(np.maximum(matrix, self._low), self._high)
        ranks: Floats = np.interp(within + self._shifts, self._line, self._ranks)
        return ranks
