"""A burst of public rostering, routing and MIP instances, and checks that need no solver."""

import pytest

from anysched import Submission
from anysched_solvers.rostering.check import check_roster
from tests.solvers.checks import mip_objective, routing_cost

SMALL = {
    "rostering": ["Instance1.txt", "Instance5.txt", "Instance8.txt", "Instance12.txt"],
    "routing": ["X-n101-k25.vrp", "X-n261-k13.vrp", "C101.vrp", "RC208.vrp"],
    "mip": ["egout.mps", "MANN_a9.clq.lp", "markshare1.mps.gz", "pk1.mps.gz"],
}
LARGE = {
    "rostering": ["Instance10.txt", "Instance11.txt", "Instance15.txt", "Instance20.txt"],
    "routing": ["X-n502-k39.vrp", "X-n685-k75.vrp", "X-n1001-k43.vrp", "R1_2_1.vrp"],
    "mip": ["bell5.mps", "flugpl.mps", "p0548.mps", "qiu.mps.gz"],
}


def mixed_burst(data, within, large):
    return [
        Submission(problem, data / problem / name, within=within)
        for group in (SMALL, LARGE)[: 1 + large]
        for problem, names in group.items()
        for name in names
    ]


def check_answer(submission, task):
    assert task.state == "succeeded", task
    instance = submission.instance.read_bytes()
    if task.problem == "rostering":
        check = check_roster(instance, task.solution)
        assert not check.violations
        objective = check.objective
    else:
        checker = routing_cost if task.problem == "routing" else mip_objective
        objective = checker(instance, task.solution)
    assert objective == pytest.approx(task.objective, rel=1e-6, abs=1e-5)
