"""A problem's observations as columns, so that training loops over none of them in Python."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from anysched.internal.limits import MAX_FEATURES
from anysched_common.model.curve import Profile
from anysched_common.model.estimate import Floats

_SHORTEST_WORST_CASE_MS = 1e-3


def feature_matrix(profiles: Sequence[Profile], names: Sequence[str]) -> Floats:
    """NaN stands for a missing feature."""
    rows = [[profile.features.get(name, np.nan) for name in names] for profile in profiles]
    return np.array(rows, np.float64).reshape(len(profiles), len(names))


def worst_cases(profiles: Sequence[Profile]) -> Floats:
    """Positive, so that models may divide by them and take their logarithms."""
    times = np.array([profile.worst_case_ms for profile in profiles], np.float64)
    return np.maximum(times, _SHORTEST_WORST_CASE_MS)


@dataclass(frozen=True)
class TrainingSet:
    """A row for each observation, oldest first. At most MAX_FEATURES features: the commonest."""

    names: Sequence[str]
    features: Floats
    worst_case_ms: Floats
    outcomes: NDArray[np.void]
    """What came of each run, as a record."""

    def __len__(self) -> int:
        return len(self.worst_case_ms)

    @staticmethod
    def of(profiles: Sequence[Profile], outcomes: NDArray[np.void]) -> "TrainingSet":
        names = _commonest(Counter(name for profile in profiles for name in profile.features))
        return TrainingSet(names, feature_matrix(profiles, names), worst_cases(profiles), outcomes)

    @staticmethod
    def joined(parts: Sequence["TrainingSet"]) -> "TrainingSet":
        counts: Counter[str] = Counter()
        for part in parts:
            present = np.isfinite(part.features).sum(axis=0).tolist()
            counts += Counter(dict(zip(part.names, present, strict=True)))
        names = _commonest(counts)
        return TrainingSet(
            names,
            np.concatenate([part._columns(names) for part in parts]),
            np.concatenate([part.worst_case_ms for part in parts]),
            np.concatenate([part.outcomes for part in parts]),
        )

    def taking(self, rows: slice | NDArray[np.intp]) -> "TrainingSet":
        return TrainingSet(
            self.names, self.features[rows], self.worst_case_ms[rows], self.outcomes[rows]
        )

    def _columns(self, names: Sequence[str]) -> Floats:
        if names == self.names:
            return self.features
        matrix = np.full((len(self), len(names)), np.nan)
        for column, name in enumerate(names):
            if name in self.names:
                matrix[:, column] = self.features[:, self.names.index(name)]
        return matrix


def _commonest(counts: Counter[str]) -> list[str]:
    return sorted(name for name, _ in counts.most_common(MAX_FEATURES))
