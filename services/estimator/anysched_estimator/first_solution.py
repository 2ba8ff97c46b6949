"""The chance that a run has no solution yet, by survival analysis of every run.

Time goes in the steps of GAP_GRID. A step's hazard is the share of the runs still waiting that find
a solution in it. It comes from the runs that are like the instance; as they thin out, from all the
problem's runs; and as those do, from the unlearnt curve. So the chance keeps falling, never to 0.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from anysched_common.model.curve import Profile, RecordedRun
from anysched_common.model.estimate import GAP_GRID, UNLEARNT_UNSOLVED, Floats
from anysched_estimator.features import FeatureSpace, Ranks
from anysched_estimator.forest import Forest, sample
from anysched_estimator.training_set import TrainingSet, worst_cases

Chances = NDArray[np.float32]

_WAIT = np.dtype([("ms", "f8"), ("solved", "?")])
_STEP = math.log(GAP_GRID[1] / GAP_GRID[0])
_STEPS = len(GAP_GRID)
_SOONEST_MS = 0.01
_UNLEARNT_HAZARD = 1 - float(UNLEARNT_UNSOLVED[1] / UNLEARNT_UNSOLVED[0])
_MOST_RUNS = 2000
"""Of each kind."""
_PROBLEM_WEIGHT = 0.15
"""The problem's hazard counts as much as this share of an instance's neighbours."""
_SPLIT_QUANTILES = np.linspace(0.125, 1, 8)
_DOUBT = 1e-4
"""The chance that even a run's own curve is wrong."""


def waits_of(runs: Sequence[RecordedRun]) -> TrainingSet:
    """How long each run was seen without a solution, and whether one then came."""
    return TrainingSet.of([run.profile for run in runs], np.array([*map(_wait, runs)], _WAIT))


def _wait(run: RecordedRun) -> tuple[float, bool]:
    curve = run.curve
    if len(curve.times_ms):
        return min(curve.times_ms[0], run.profile.worst_case_ms), True
    return curve.end_ms if curve.censored else math.inf, False


def measured_wait(run: RecordedRun) -> tuple[Chances, float]:
    """What `predict` would give if it knew the run."""
    (wait_ms, solved), worst_ms = _wait(run), run.profile.worst_case_ms
    waiting = GAP_GRID * worst_ms < wait_ms
    unsolved = np.where(waiting, 1 - _DOUBT, 0.0) + _DOUBT * UNLEARNT_UNSOLVED
    return unsolved.clip(max=1).astype(np.float32), wait_ms if solved else worst_ms


class FirstSolutionModel:
    """Making one fits it. Each of `kinds` is sampled apart, so that a flood of one hides none."""

    def __init__(self, kinds: Sequence[TrainingSet]) -> None:
        samples = [kind.taking(sample(len(kind), _MOST_RUNS)) for kind in kinds]
        sizes = [len(each) for each in samples]
        weights = np.repeat([max(len(kind) / _MOST_RUNS, 1) for kind in kinds], sizes)[:, None]
        runs = TrainingSet.joined(samples)
        shares = np.maximum(runs.outcomes["ms"], _SOONEST_MS) / runs.worst_case_ms
        solved = runs.outcomes["solved"]
        steps = np.ceil(np.log(shares / GAP_GRID[0]) / _STEP).clip(-_STEPS, _STEPS - solved)
        # The steps reach below the grid if runs do, since the median may lie there.
        self._steps = np.arange(min(steps.min(), 0), _STEPS)
        blur = _blur_steps(steps[solved])

        found, waiting = self._spread(steps, solved, blur)
        unlearnt = np.where(self._steps > 0, _UNLEARNT_HAZARD, 0.0)
        all_waiting = (waiting * weights).sum(axis=0) + 1
        hazards = ((found * weights).sum(axis=0) + unlearnt) / all_waiting
        self._prior_waiting = _PROBLEM_WEIGHT * all_waiting / (waiting.sum(axis=0) + 1)
        self._prior_found = self._prior_waiting * hazards

        # Runs that are alike differ less than all of them do.
        found, waiting = self._spread(steps, solved, max(blur / 2, 1))
        # Trees split on how far each run is ahead of the problem: its martingale residual.
        ahead = (found - waiting * hazards).cumsum(axis=1)
        progress = found.sum(axis=0).cumsum()
        split_on = ahead[:, progress.searchsorted(_SPLIT_QUANTILES * progress[-1])]
        self._space = FeatureSpace(runs)
        self._ranks = Ranks(self._space.points, runs.worst_case_ms)
        targets = np.hstack([found, waiting]) * weights
        leaf_runs = max(round(math.sqrt(len(runs)) / 5), 2)
        self._forest = Forest(self._ranks.points, split_on, targets, leaf_runs)

    def predict(self, profiles: Sequence[Profile]) -> tuple[Chances, Floats]:
        """Each instance's chance of no solution at GAP_GRID, and the median time of its first."""
        worst_ms, count = worst_cases(profiles), len(self._steps)
        scores = self._space.locate(profiles, worst_ms)
        means = self._forest.predict(self._ranks.of(scores, worst_ms))
        hazards = (means[:, :count] + self._prior_found) / (means[:, count:] + self._prior_waiting)
        unsolved = (1 - hazards).cumprod(axis=1)
        # Each step counts for the part of it in which the chance is still above a half.
        parts = 1 + (unsolved - 0.5) * (1 - hazards) / np.maximum(unsolved * hazards, 1e-300)
        median = self._steps[0] - 1 + parts.clip(0, 1).sum(axis=1)
        shares = np.minimum(GAP_GRID[0] * np.exp(median * _STEP), 1.0)
        first_ms = shares * [profile.worst_case_ms for profile in profiles]
        return np.maximum(unsolved[:, -_STEPS:], 1e-30).astype(np.float32), first_ms

    def _spread(
        self, steps: Floats, solved: NDArray[np.bool_], blur: float
    ) -> tuple[Floats, Floats]:
        """For each run and step: how much of it found a solution then, and how much was waiting."""
        kernel = np.exp(-0.5 * (np.subtract.outer(self._steps, self._steps) / blur) ** 2)
        kernel /= kernel.sum(axis=1, keepdims=True)
        leaving = np.vstack([kernel, np.zeros(len(kernel))])[(steps - self._steps[0]).astype(int)]
        waiting = leaving[:, ::-1].cumsum(axis=1)[:, ::-1] + (steps == _STEPS)[:, None]
        found = leaving * solved[:, None]
        # A run that was cut short waited for half of its last step, on average.
        return found, waiting - (leaving - found) / 2


def _blur_steps(steps: Floats) -> float:
    """How much sooner or later a first solution could as well have come: Silverman's rule."""
    if len(steps) == 0:
        return 1.0
    low, high = np.quantile(steps, [0.25, 0.75])
    return max(float(1.06 * min(steps.std(), (high - low) / 1.34) * len(steps) ** -0.2), 1.0)
