"""The estimator as the simulated scheduler sees it."""

import math
import random
from dataclasses import replace

import numpy as np

from anysched_common.model.curve import Curve, Profile, RecordedRun
from anysched_common.model.estimate import GAP_GRID, UNLEARNT_UNSOLVED, Estimate
from anysched_estimator.estimator import Estimator, measured_estimates
from anysched_tools.simulator.scenario import PROBLEM, Scenario

_LOG_GRID = np.log(GAP_GRID)


class Estimates:
    """Except under `measured`, the estimator is shown only an instance's profile ahead of time."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._random = random.Random(scenario.seed)
        self._estimator: Estimator | None = None
        self._known: dict[str, Estimate] = {}
        instances = list(dict.fromkeys(each.instance for each in scenario.workload))
        if scenario.estimation == "measured":
            found = measured_estimates(list(scenario.curves.values()), scenario.estimator)
            self._known = dict(zip(scenario.curves, found, strict=True))
            return
        estimator = Estimator(replace(scenario.estimator, estimation=scenario.estimation))
        estimator.observe(replace(run, profile=_profile(run)) for run in scenario.history)
        if scenario.online:
            self._estimator = estimator
        else:
            # The model never changes, and one batch is far faster than a call for each arrival.
            found = estimator.estimate([_profile(scenario.curves[name]) for name in instances])
            self._known = dict(zip(instances, found, strict=True))

    def of_arrival(self, instance: str) -> Estimate:
        scenario = self._scenario
        if self._estimator is None:
            estimate = self._known[instance]
        else:
            [estimate] = self._estimator.estimate([_profile(scenario.curves[instance])])
        factor = scenario.estimate_factor * scenario.estimate_spread ** self._random.uniform(-1, 1)
        return estimate if factor == 1 else _stretched(estimate, factor)

    @property
    def learns(self) -> bool:
        return self._estimator is not None

    def observe(self, run: RecordedRun, seen: Curve) -> None:
        """`seen` is the part of the run's curve that a task got to."""
        if self._estimator is not None:
            self._estimator.observe([RecordedRun(run.id, _profile(run), seen)])


def _profile(run: RecordedRun) -> Profile:
    return replace(run.profile, problem=PROBLEM)


def _stretched(estimate: Estimate, factor: float) -> Estimate:
    """The estimate of a solver that takes `factor` times as long over everything."""
    moved = _LOG_GRID - math.log(factor)
    gaps = np.interp(moved, _LOG_GRID, estimate.gaps)
    # Beyond the worst-case time, the chance goes on falling as it does where nothing is known.
    beyond = np.interp(
        np.maximum(moved - _LOG_GRID[-1], 0), _LOG_GRID - _LOG_GRID[0], UNLEARNT_UNSOLVED
    )
    unsolved = np.exp(np.interp(moved, _LOG_GRID, np.log(estimate.unsolved))) * beyond
    return replace(
        estimate,
        times_ms=estimate.times_ms * factor,
        gaps=gaps.astype(np.float32),
        first_solution_ms=estimate.first_solution_ms * factor,
        unsolved=np.minimum.accumulate(unsolved).astype(np.float32),
    )
