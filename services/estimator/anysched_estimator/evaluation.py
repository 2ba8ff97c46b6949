"""The paper's table of estimation errors."""

import random
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import get_args

import numpy as np

from anysched.errors import AnyschedError
from anysched_common.model.curve import RecordedRun
from anysched_common.model.estimate import QUALITIES, Floats
from anysched_estimator.estimator import Estimator
from anysched_estimator.full_length import is_full_length
from anysched_estimator.learner import LEAST_OBSERVATIONS
from anysched_estimator.observation import distrust_of, measured, observations_of, outcomes_of
from anysched_estimator.settings import EstimatorSettings, ModelName

QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95, 1.0)

_TRAINING_SHARE = 0.6  # The paper's 300 of 500.


@dataclass(frozen=True)
class ErrorRow:
    quality: float
    model: ModelName
    error_percent: list[float] | None
    """The absolute percentage error at each of QUANTILES; None if every measured time is zero."""


@dataclass(frozen=True)
class Evaluation:
    training_runs: int
    test_runs: int
    features: list[str]
    """Those that the models went by."""
    quantiles: list[float]
    rows: list[ErrorRow]


def split(runs: Sequence[RecordedRun], seed: int) -> tuple[list[RecordedRun], list[RecordedRun]]:
    """The full-length runs, parted at random into a training set and a test set."""
    usable = [run for run in runs if is_full_length(run)]
    random.Random(seed).shuffle(usable)
    count = round(_TRAINING_SHARE * len(usable))
    return usable[:count], usable[count:]


def evaluate(
    train: Sequence[RecordedRun], test: Sequence[RecordedRun], settings: EstimatorSettings
) -> Evaluation:
    """Tries every model, whichever the settings name, on one problem's full-length runs."""
    train = [run for run in train if is_full_length(run)]
    unseen = observations_of(test, settings)
    if len(train) < LEAST_OBSERVATIONS or not unseen:
        raise AnyschedError(
            f"evaluating takes {LEAST_OBSERVATIONS} whole runs to train on and 1 to test on; "
            f"there are {len(train)} and {len(unseen)}"
        )
    distrust = distrust_of(outcomes_of(observations_of(train, settings)))
    times_ms, _ = measured(outcomes_of(unseen), distrust)
    rows = []
    for name in get_args(ModelName):
        estimator = Estimator(replace(settings, model=name))
        estimator.observe(train)
        estimates = estimator.estimate([each.profile for each in unseen])
        estimated = np.array([each.times_ms for each in estimates])
        rows += [
            ErrorRow(quality, name, _error_quantiles(estimated[:, index], times_ms[:, index]))
            for index, quality in enumerate(QUALITIES.tolist())
        ]
    model = estimator.model(train[0].profile.problem)
    features = list(model.progress.selection.names) if model and model.progress else []
    rows.sort(key=lambda row: row.quality)
    return Evaluation(len(train), len(unseen), features, list(QUANTILES), rows)


def _error_quantiles(estimated_ms: Floats, measured_ms: Floats) -> list[float] | None:
    defined = measured_ms > 0
    if not defined.any():
        return None
    errors = 100 * np.abs(estimated_ms - measured_ms)[defined] / measured_ms[defined]
    return [float(value) for value in np.quantile(errors, QUANTILES)]
