"""Collects one problem's runs and trains its model. The caller decides when."""

from collections.abc import Sequence

from anysched_common.model.curve import RecordedRun
from anysched_estimator.first_solution import FirstSolutionModel, waits_of
from anysched_estimator.full_length import is_full_length
from anysched_estimator.model import Model
from anysched_estimator.observation import Observation, observations_of, observed_set
from anysched_estimator.progress_model import ProgressModel
from anysched_estimator.regressors import NEIGHBOURS
from anysched_estimator.settings import EstimatorSettings
from anysched_estimator.training_set import TrainingSet

LEAST_OBSERVATIONS = NEIGHBOURS


class _Rows:
    """All of the starting rows, and the newest `retention` of the others."""

    def __init__(self, starting: TrainingSet, retention: int) -> None:
        self._starting = starting
        self._retention = retention
        self._parts: list[TrainingSet] = []
        self.taken = 0
        self.waiting = len(starting)

    def add(self, rows: TrainingSet) -> None:
        if len(rows):
            self._parts.append(rows)
            self.waiting += len(rows)

    def has_grown(self, share: float) -> bool:
        return self.waiting > share * min(self.taken, self._retention)

    def take(self) -> TrainingSet:
        if self._parts:
            self._parts = [TrainingSet.joined(self._parts).taking(slice(-self._retention, None))]
        self.taken, self.waiting = self.taken + self.waiting, 0
        return TrainingSet.joined([self._starting, *self._parts])


class Learner:
    """Full-length runs are kept apart, so that an overload pushes none of them out."""

    def __init__(
        self, settings: EstimatorSettings, retention: int, starting: Sequence[RecordedRun] = ()
    ) -> None:
        self._settings = settings
        self._observed = _Rows(observed_set(observations_of(starting, settings)), retention)
        self._waits = [_Rows(kind, retention) for kind in _waits_by_kind(starting)]
        self.model: Model | None = None
        """None until there are enough runs."""

    @property
    def waiting(self) -> bool:
        return any(rows.waiting for rows in self._waits)

    def add(self, runs: Sequence[RecordedRun], observations: Sequence[Observation]) -> None:
        """`observations` are those of `runs`."""
        self._observed.add(observed_set(observations))
        for rows, kind in zip(self._waits, _waits_by_kind(runs), strict=True):
            rows.add(kind)

    def train(self, growth: float = 0.0) -> None:
        """Leaves alone each part of the model whose runs have grown by no more than that share."""
        if not any(rows.has_grown(growth) for rows in self._waits):
            return
        waits = [rows.take() for rows in self._waits]
        observed = self._observed.take() if self._observed.has_grown(growth) else None
        if sum(map(len, waits)) < LEAST_OBSERVATIONS or self._settings.estimation == "worst-case":
            return
        progress = self.model.progress if self.model else None
        if observed is not None and len(observed) >= LEAST_OBSERVATIONS:
            progress = ProgressModel(observed, self._settings, self._observed.taken, progress)
        self.model = Model(self._settings, FirstSolutionModel(waits), progress)


def _waits_by_kind(runs: Sequence[RecordedRun]) -> list[TrainingSet]:
    return [
        waits_of([run for run in runs if is_full_length(run) == full]) for full in (True, False)
    ]
