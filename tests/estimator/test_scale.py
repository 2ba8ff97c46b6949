"""A constant in the objective, in the estimates and through the simulator."""

from dataclasses import replace
from statistics import fmean

import numpy as np
import pytest

from anysched_common.model.controls import Control
from anysched_estimator.estimator import Estimator, EstimatorSettings, measured_estimate
from anysched_tools.simulator import estimates
from anysched_tools.simulator.engine import simulate
from anysched_tools.simulator.scenario import Scenario
from anysched_tools.simulator.workload import Arrival
from tests.estimator.builders import converging, profile, run_of, shifted

SETTINGS = EstimatorSettings()
CONSTANTS = {"a million": 1e6, "minus a million": -1e6, "across zero": -150}


def estimate(history):
    estimator = Estimator(SETTINGS)
    estimator.observe(history)
    return estimator.estimate([history[0].profile])[0]


@pytest.mark.parametrize("constant", CONSTANTS.values(), ids=CONSTANTS)
@pytest.mark.parametrize("sense", ["min", "max"])
def test_a_shifted_problem_expects_about_what_its_twin_does(constant, sense):
    history = converging(20)
    twin, found = estimate(history), estimate([shifted(each, constant, sense) for each in history])
    assert found.times_ms == pytest.approx(twin.times_ms, rel=0.4)
    assert found.gaps[:-2] == pytest.approx(twin.gaps[:-2], rel=0.6)


def test_an_ordinary_problem_keeps_its_relative_gaps_beside_a_few_odd_runs():
    history = converging(20)
    odd = [replace(shifted(each, 1e6), profile=profile(50)) for each in history[:4]]
    assert list(estimate(history + odd).times_ms) == list(estimate(history).times_ms)


@pytest.mark.parametrize("constant", [0, 1e6, -150])
def test_a_stated_scale_decides_the_gaps_and_quality_1(constant):
    run = shifted(run_of([(0, 200), (100, 110), (400, 101), (900, 100)]), constant)
    found = measured_estimate(replace(run, curve=replace(run.curve, scale=400)), SETTINGS)
    assert (found.gaps[0], found.times_ms[-1]) == (0.25, 400)


def test_a_tiny_stated_scale_counts_no_more_than_a_relative_gap_can():
    run = run_of([(0, 1e30), (100, 0)])
    found = measured_estimate(replace(run, curve=replace(run.curve, scale=1e-300)), SETTINGS)
    assert found.gaps.max() == 2


@pytest.mark.parametrize(
    ("constant", "floor", "one_problem"),
    [(1e6, 100, False), (-150, 100, False), (1e6, 0, False), (1e6, 100, True)],
    ids=["a million", "across zero", "the twin nears zero", "within one problem"],
)
def test_neither_twin_starves_the_other(constant, floor, one_problem, monkeypatch):
    if not one_problem:
        # The simulator would otherwise show the estimator a single problem.
        monkeypatch.setattr(estimates, "_profile", lambda run: run.profile)

    def with_twins(runs):
        twins = [shifted(each, constant) for each in runs]
        other = [replace(each.profile, features={"size": 9}, problem="twin") for each in runs]
        return runs, [
            replace(each, id=f"twin-{each.id}", profile=own)
            for each, own in zip(twins, other, strict=True)
        ]

    plain, twins = with_twins(converging(10, floor, "task"))
    history = [each for runs in with_twins(converging(20, floor)) for each in runs]
    workload = [
        Arrival(400.0 * index, each.id, 1200)
        for index, pair in enumerate(zip(plain, twins, strict=True))
        for each in pair
    ]
    scenario = Scenario(
        workload=workload,
        curves={each.id: each for each in plain + twins},
        history=history,
        speeds=[1.0],
        control=Control.parse("marginal"),
    )
    records = simulate(scenario).records
    own, other = (
        [each for each in records if each.task.instance.startswith(name)]
        for name in ("task", "twin")
    )
    objectives = fmean(r.objective - constant for r in other) / fmean(r.objective for r in own)
    times = np.median([r.running_ms for r in other]) / np.median([r.running_ms for r in own])
    assert 1 / 1.5 < objectives < 1.5
    assert 1 / 3 < times < 3
