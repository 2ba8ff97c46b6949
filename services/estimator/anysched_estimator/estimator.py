"""Learns from runs and estimates instances, one model a problem. No input, output or clock."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

from anysched_common.model.curve import Profile, RecordedRun
from anysched_common.model.estimate import Estimate
from anysched_estimator.first_solution import measured_wait
from anysched_estimator.learner import Learner
from anysched_estimator.model import Model, unlearnt_estimate
from anysched_estimator.observation import distrust_of, measured, observations_of, outcomes_of
from anysched_estimator.progress_model import floored
from anysched_estimator.settings import DEFAULT_RETENTION, EstimatorSettings

__all__ = [
    "Estimator",
    "EstimatorSettings",
    "estimate_with",
    "measured_estimate",
    "measured_estimates",
]

_GROWTH_BEFORE_RETRAINING = 0.05


class Estimator:
    """Retrains when asked for an estimate, if the problem's history has grown by a twentieth."""

    def __init__(self, settings: EstimatorSettings) -> None:
        self._settings = settings
        self._learners: dict[str, Learner] = defaultdict(
            lambda: Learner(settings, DEFAULT_RETENTION)
        )

    def observe(self, runs: Iterable[RecordedRun]) -> None:
        by_problem = defaultdict(list)
        for run in runs:
            by_problem[run.profile.problem].append(run)
        for problem, own in by_problem.items():
            self._learners[problem].add(own, observations_of(own, self._settings))

    def estimate(self, profiles: Sequence[Profile]) -> list[Estimate]:
        return estimate_with(self.model, profiles, self._settings)

    def model(self, problem: str) -> Model | None:
        learner = self._learners.get(problem)
        if learner is None:
            return None
        learner.train(_GROWTH_BEFORE_RETRAINING)
        return learner.model


def estimate_with(
    model_of: Callable[[str], Model | None],
    profiles: Sequence[Profile],
    settings: EstimatorSettings,
) -> list[Estimate]:
    """Asks each problem's model once. A problem without one gets the worst-case curve."""
    by_problem = defaultdict(list)
    for profile in profiles:
        by_problem[profile.problem].append(profile)
    found = {}
    for problem, own in by_problem.items():
        model = model_of(problem)
        found[problem] = iter(
            model.estimate(own) if model else [unlearnt_estimate(each, settings) for each in own]
        )
    return [next(found[profile.problem]) for profile in profiles]


def measured_estimate(run: RecordedRun, settings: EstimatorSettings) -> Estimate:
    """What a scheduler that knew the run's own curve ahead of time would use."""
    return measured_estimates([run], settings)[0]


def measured_estimates(runs: Sequence[RecordedRun], settings: EstimatorSettings) -> list[Estimate]:
    """The same for runs of one problem, which together show its scale."""
    uncut = (replace(run, curve=replace(run.curve, censored=False)) for run in runs)
    outcomes = outcomes_of(observations_of(uncut, settings))
    rows = zip(*measured(outcomes, distrust_of(outcomes)), strict=True)
    estimates = []
    for run in runs:
        if len(run.curve.times_ms):
            times, gaps = next(rows)
            estimate = Estimate(floored(times, run.profile.worst_case_ms, settings), gaps)
        else:
            estimate = unlearnt_estimate(run.profile, settings)
        unsolved, first_ms = measured_wait(run)
        estimates.append(replace(estimate, first_solution_ms=first_ms, unsolved=unsolved))
    return estimates
