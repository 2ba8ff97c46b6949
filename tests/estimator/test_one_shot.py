"""Answers at several time limits, and objectives that count violations."""

import json

import numpy as np
import pytest

from anysched.v1.estimator_pb2 import ListRunsRequest
from anysched_common.model.curve_files import parse_run
from anysched_common.model.estimate import GAP_GRID
from anysched_common.wire.estimates import decode_run
from anysched_estimator.estimator import Estimator, EstimatorSettings
from tests.system.tools import eventually


def recorded(problem, curve, **keys):
    fields = {"worst_case_ms": 60_000, "curve": curve, **keys}
    return [parse_run(json.dumps({"id": number, **fields}), problem) for number in range(20)]


def estimate(history):
    estimator = Estimator(EstimatorSettings())
    estimator.observe(history)
    return estimator.estimate([history[0].profile])[0]


def test_limits_short_of_the_worst_case_time_teach_what_time_buys(estimator):
    answers = [[100, 200], [400, 120], [1600, 100]]
    history = recorded("shots", answers, one_shot=True, censored=True)
    estimator.observe(history)
    eventually(lambda: estimator.full_ms(history[0].profile) == 1600)
    found = estimator.estimate(history[0].profile)
    gaps = np.interp([100, 800, 10_000], GAP_GRID * 60_000, found.gaps)
    assert gaps == pytest.approx([0.5, 1 / 6, 0], abs=0.03)
    stored = estimator.stub.ListRuns(ListRunsRequest(problem="shots")).runs
    assert [decode_run(each) for each in stored] == history


def test_one_answer_at_one_limit_leaves_the_default_curve():
    assert not estimate(recorded("p", [[400, 120]], one_shot=True, censored=True)).learnt


def test_a_run_is_unsolved_until_it_breaks_no_hard_rule():
    found = estimate(
        recorded("p", [[1, [3, 10]], [50, [1, 20]], [900, [0, 200]], [2000, [0, 100]]])
    )
    assert found.first_solution_ms == pytest.approx(900, rel=0.2)
    assert found.gaps[0] == pytest.approx(0.5)


def test_runs_that_always_break_hard_rules_teach_that_no_solution_comes():
    found = estimate(recorded("p", [[1, [3, 10]], [50, [1, 5]]]))
    assert (found.learnt, found.first_solution_ms) == (False, 60_000)
    assert found.unsolved[-1] > 0.8
