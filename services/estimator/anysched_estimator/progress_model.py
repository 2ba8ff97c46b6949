"""What time buys on one problem, once there is a solution. Learnt from whole runs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from anysched_common.model.curve import Profile
from anysched_common.model.estimate import QUALITIES, Floats
from anysched_estimator import regressors
from anysched_estimator.features import FeatureSpace
from anysched_estimator.gap_model import GapModel, Gaps
from anysched_estimator.settings import EstimatorSettings, ModelName
from anysched_estimator.training_set import TrainingSet, worst_cases

_REGRESSORS: dict[ModelName, type[regressors.Regressor]] = {
    "knn": regressors.NearestNeighbours,
    "tree": regressors.RegressionTrees,
}
# An instance's worst-case time over its neighbours': from 1/4 to 1.5 is ordinary scatter, and their
# times stand. Below 1/8 and above 2 they are scaled in full proportion.
_RATIOS = np.log([1 / 8, 1 / 4, 1.5, 2])
_SCALING_POWERS = np.array([1.0, 0.0, 0.0, 1.0])


@dataclass(frozen=True)
class Selection:
    """Features that were selected, and from what."""

    names: Sequence[str]
    candidates: Sequence[str]
    seen: int


class ProgressModel:
    def __init__(
        self,
        runs: TrainingSet,
        settings: EstimatorSettings,
        seen: int,
        earlier: "ProgressModel | None",
    ) -> None:
        """`seen` counts every observation so far, including those no longer in `runs`."""
        self._settings = settings
        self._space = space = FeatureSpace(runs)
        self.selection = Selection(space.names, space.names, seen)
        if settings.select_features:
            self.selection = _select(space, runs, seen, earlier.selection if earlier else None)
        self._columns = [space.names.index(name) for name in self.selection.names]
        times_ms = runs.outcomes["times_ms"]
        self._times = _REGRESSORS[settings.model](
            space.points[:, self._columns], times_ms, runs.worst_case_ms
        )
        self._gaps = GapModel(
            _with_worst_case(space.points, runs.worst_case_ms), runs.outcomes["gaps"]
        )

    def predict(self, profiles: Sequence[Profile]) -> tuple[Floats, Gaps]:
        """Each instance's time for each quality, and its gaps."""
        worst_ms = worst_cases(profiles)
        points = self._space.locate(profiles, worst_ms)
        limits = np.array([profile.worst_case_ms for profile in profiles], np.float64)
        times, their_worst_ms = self._times.predict(points[:, self._columns])
        ratios = worst_ms[:, None] / their_worst_ms
        times = times * ratios ** np.interp(np.log(ratios), _RATIOS, _SCALING_POWERS)
        times = np.minimum(np.maximum.accumulate(times, axis=1), limits[:, None])
        if self._settings.estimation == "linear":
            times = times[:, -1:] * QUALITIES
        times = floored(times, limits[:, None], self._settings)
        return times, self._gaps.predict(_with_worst_case(points, worst_ms))


def _with_worst_case(points: Floats, worst_case_ms: Floats) -> Floats:
    return np.column_stack([points, np.log(worst_case_ms)])


def floored(times_ms: Floats, worst_case_ms: Floats | float, settings: EstimatorSettings) -> Floats:
    return np.maximum(times_ms, np.minimum(settings.floor_ms, worst_case_ms))


def _select(space: FeatureSpace, runs: TrainingSet, seen: int, last: Selection | None) -> Selection:
    """Selecting costs far more than fitting, so it stands until the history has doubled."""
    if last is not None and last.candidates == space.names and seen < 2 * last.seen:
        return last
    columns = regressors.select_features(space.points, runs.outcomes["times_ms"])
    return Selection([space.names[column] for column in columns], space.names, seen)
