"""What time buys on one problem, once there is a solution. Learnt from full-length runs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from anysched_common.model.curve import Profile
from anysched_common.model.estimate import QUALITIES, Floats
from anysched_estimator import regressors
from anysched_estimator.features import FeatureSpace
from anysched_estimator.gap_model import GapModel, Gaps
from anysched_estimator.observation import distrust_of, measured
from anysched_estimator.outliers import tame_range
from anysched_estimator.scale import Distrust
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
_HUGE_RATIO = 8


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
        self._huge_ms = _huge_from(runs.worst_case_ms)
        # One wild run would outweigh all others in a mean, so they are learnt from apart.
        wild = self._are_wild(space.points, runs.worst_case_ms)
        if (~wild).sum() < regressors.NEIGHBOURS:
            wild[:] = False
        self.distrust = distrust_of(runs.outcomes[~wild])

        def fit(rows: NDArray[np.bool_], last: Selection | None) -> _Fit:
            own = runs if rows.all() else runs.taking(np.flatnonzero(rows))
            own_space = space if own is runs else FeatureSpace(own)
            return _Fit(own, own_space, settings, self.distrust, seen, last)

        self._usual = fit(~wild, earlier.selection if earlier else None)
        self.selection: Selection = self._usual.selection
        self._wild = fit(wild, self.selection) if wild.sum() >= regressors.NEIGHBOURS else None

    def predict(self, profiles: Sequence[Profile]) -> tuple[Floats, Gaps]:
        """Each instance's time for each quality, and its gaps."""
        limits = np.array([profile.worst_case_ms for profile in profiles], np.float64)
        times, gaps = self._usual.predict(profiles)
        if self._wild is not None:
            worst_ms = worst_cases(profiles)
            wild = self._are_wild(self._space.locate(profiles, worst_ms), worst_ms)
            if rows := np.flatnonzero(wild).tolist():
                times[rows], gaps[rows] = self._wild.predict([profiles[row] for row in rows])
        times = np.minimum(np.maximum.accumulate(times, axis=1), limits[:, None])
        if self._settings.estimation == "linear":
            times = times[:, -1:] * QUALITIES
        return floored(times, limits[:, None], self._settings), gaps

    def _are_wild(self, points: Floats, worst_case_ms: Floats) -> NDArray[np.bool_]:
        return self._space.are_wild(points) | (worst_case_ms >= self._huge_ms)


class _Fit:
    def __init__(
        self,
        runs: TrainingSet,
        space: FeatureSpace,
        settings: EstimatorSettings,
        distrust: Distrust,
        seen: int,
        last: Selection | None,
    ) -> None:
        self._space = space
        times_ms, gaps = measured(runs.outcomes, distrust)
        self.selection = Selection(space.names, space.names, seen)
        if settings.select_features:
            self.selection = _select(space, times_ms, seen, last)
        self._columns = [space.names.index(name) for name in self.selection.names]
        self._times = _REGRESSORS[settings.model](
            space.points[:, self._columns], times_ms, runs.worst_case_ms
        )
        self._gaps = GapModel(_with_worst_case(space.points, runs.worst_case_ms), gaps)

    def predict(self, profiles: Sequence[Profile]) -> tuple[Floats, Gaps]:
        worst_ms = worst_cases(profiles)
        points = self._space.locate(profiles, worst_ms)
        times, their_worst_ms = self._times.predict(points[:, self._columns])
        ratios = worst_ms[:, None] / their_worst_ms
        times = times * ratios ** np.interp(np.log(ratios), _RATIOS, _SCALING_POWERS)
        return times, self._gaps.predict(_with_worst_case(points, worst_ms))


def _with_worst_case(points: Floats, worst_case_ms: Floats) -> Floats:
    return np.column_stack([points, np.log(worst_case_ms)])


def floored(times_ms: Floats, worst_case_ms: Floats | float, settings: EstimatorSettings) -> Floats:
    return np.maximum(times_ms, np.minimum(settings.floor_ms, worst_case_ms))


def _huge_from(worst_case_ms: Floats) -> float:
    centre, reach = tame_range(worst_case_ms)
    return max(centre + reach, _HUGE_RATIO * centre)


def _select(space: FeatureSpace, times_ms: Floats, seen: int, last: Selection | None) -> Selection:
    """Selecting costs far more than fitting, so it stands until the history has doubled."""
    if last is not None and last.candidates == space.names and seen < 2 * last.seen:
        return last
    columns = regressors.select_features(space.points, times_ms)
    return Selection([space.names[column] for column in columns], space.names, seen)
