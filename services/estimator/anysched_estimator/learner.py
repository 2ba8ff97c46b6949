"""Collects one problem's observations and trains its model. The caller decides when."""

from collections.abc import Sequence

from anysched_estimator.model import Model
from anysched_estimator.observation import Observation
from anysched_estimator.regressors import NEIGHBOURS
from anysched_estimator.settings import EstimatorSettings
from anysched_estimator.training_set import TrainingSet

LEAST_OBSERVATIONS = NEIGHBOURS


class Learner:
    """Keeps all of the starting observations, and the newest `retention` of the others."""

    def __init__(
        self, settings: EstimatorSettings, retention: int, starting: Sequence[Observation] = ()
    ) -> None:
        self._settings = settings
        self._retention = retention
        self._starting = TrainingSet.of(starting)
        self._parts = [TrainingSet.of([])]
        self.model: Model | None = None
        """None until there are enough observations."""
        self.learnt = 0
        """How many observations had been added by the last training."""
        self.waiting = len(starting)

    def add(self, observations: Sequence[Observation]) -> None:
        if observations:
            self._parts.append(TrainingSet.of(observations))
            self.waiting += len(observations)

    def train(self) -> None:
        self._parts = [TrainingSet.joined(self._parts).newest(self._retention)]
        self.learnt, self.waiting = self.learnt + self.waiting, 0
        runs = TrainingSet.joined([self._starting, *self._parts])
        if len(runs) >= LEAST_OBSERVATIONS and self._settings.estimation != "worst-case":
            self.model = Model(runs, self._settings, self.learnt, self.model)
