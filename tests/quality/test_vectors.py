"""Algorithms 1 to 4 against results that were worked out independently."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from anysched_common.model.controls import Control
from anysched_common.model.schedule import UNPLACED
from anysched_quality.controllers import make_plan
from anysched_quality.controllers.bisection import average_lateness
from anysched_scheduler.core.placement.edd_mct import compiled_edd_mct, edd_order
from tests.quality.builders import Row, schedule_of

CASES = 60


def column(tasks, value, dtype=float):
    return np.array([value(task) for task in tasks], dtype)


def algorithm_1(case):
    """The tasks in a schedule's order, with their resources and start times."""
    tasks = [task for task in case["tasks"] if task["running"]]
    running_count = len(tasks)
    queued = [task for task in case["tasks"] if not task["running"]]
    order = edd_order(
        column(queued, lambda task: task["arrival_ms"] + task["response_ms"]),
        column(queued, lambda task: task["estimate_ms"][-1]),
        column(queued, lambda task: task["arrival_ms"]),
    )
    tasks += [queued[index] for index in order]
    placed = [task["running"] or {"resource": UNPLACED, "start_ms": 0} for task in tasks]
    resources = column(placed, lambda place: place["resource"], np.int32)
    start_ms = column(placed, lambda place: place["start_ms"])
    starts_now = compiled_edd_mct()(
        float(case["now_ms"]),
        np.array(case["speeds"]),
        np.ones((1, len(case["speeds"])), bool),
        running_count,
        np.zeros(len(tasks), np.int32),
        column(tasks, lambda task: task["estimate_ms"][-1]),
        resources,
        start_ms,
        0.0,
    )
    rows = np.argsort(~(starts_now | (np.arange(len(tasks)) < running_count)), kind="stable")
    return [tasks[row] for row in rows], resources[rows], start_ms[rows]


@pytest.fixture(scope="module")
def cases():
    found = json.loads(Path(__file__).with_name("control_vectors.json").read_text())
    assert len(found) == CASES
    return found


@pytest.mark.parametrize("number", range(CASES))
def test_case(cases, number):
    case = cases[number]
    expected = case["expected"]
    tasks, resources, start_ms = algorithm_1(case)
    ids = np.array([task["id"] for task in tasks])
    sequences = [list(ids[resources == each]) for each in range(len(case["speeds"]))]
    assert sequences == expected["schedule"]
    assert dict(zip(ids, start_ms, strict=True)) == expected["start_ms"]

    rows = [
        Row(task["estimate_ms"], task["response_ms"], task["arrival_ms"], resource, start)
        for task, resource, start in zip(tasks, resources, start_ms, strict=True)
    ]
    settings = {"min_quality": case["min_quality"]}
    schedule = schedule_of(Control("bisection", settings), rows, case["speeds"], case["now_ms"])
    lateness = average_lateness(schedule, 1.0)
    assert lateness == pytest.approx(expected["lateness_at_full_quality"], abs=1e-4)
    assert make_plan(schedule).qualities == pytest.approx(expected["bisection"], abs=1e-4)
    plan = make_plan(replace(schedule, control=Control("individual", settings)))
    found = dict(zip(ids, plan.qualities, strict=True))
    assert found == pytest.approx(expected["individual"], abs=1e-4)
