"""A problem's observations as columns, so that training loops over none of them in Python."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from anysched.internal.limits import MAX_FEATURES
from anysched_common.model.curve import Profile
from anysched_common.model.estimate import GAP_GRID, SEGMENTS, Floats
from anysched_estimator.observation import Observation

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
    times_ms: Floats
    gaps: NDArray[np.float32]
    first_solution_ms: Floats

    def __len__(self) -> int:
        return len(self.worst_case_ms)

    @staticmethod
    def of(observations: Sequence[Observation]) -> "TrainingSet":
        profiles = [each.profile for each in observations]
        names = _commonest(Counter(name for profile in profiles for name in profile.features))
        return TrainingSet(
            names,
            feature_matrix(profiles, names),
            worst_cases(profiles),
            np.array([each.times_ms for each in observations]).reshape(-1, SEGMENTS),
            np.array([each.gaps for each in observations], np.float32).reshape(-1, len(GAP_GRID)),
            np.array([each.first_solution_ms for each in observations]),
        )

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
            np.concatenate([part.times_ms for part in parts]),
            np.concatenate([part.gaps for part in parts]),
            np.concatenate([part.first_solution_ms for part in parts]),
        )

    def newest(self, count: int) -> "TrainingSet":
        rows = slice(max(len(self) - count, 0), None)
        return TrainingSet(
            self.names,
            self.features[rows],
            self.worst_case_ms[rows],
            self.times_ms[rows],
            self.gaps[rows],
            self.first_solution_ms[rows],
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
