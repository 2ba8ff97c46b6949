"""The three real problems on one fleet. benchmarks/overload.py measures their punctuality."""

import pytest

from anysched import Submission
from anysched_solvers.rostering.check import check_roster
from anysched_solvers.rostering.generate import generate_instance
from anysched_tools.local.launcher import LocalSystem
from tests.shared import ROOT, SHARED, needs_shared
from tests.system.public_burst import check_answer, mixed_burst


@pytest.fixture(scope="module")
def client():
    problems = ["rostering", "routing", "mip", f"bad={ROOT}/tests/supervisor/misbehaving.py"]
    with LocalSystem(slots=2, problems=problems) as system, system.client() as opened:
        yield opened


@needs_shared
def test_a_mixed_burst_of_public_instances_comes_back_valid(client):
    submissions = mixed_burst(SHARED / "data", within=6, large=False)
    tasks = client.wait(client.submit_many(submissions), 200)
    for submission, task in zip(submissions, tasks, strict=True):
        check_answer(submission, task)


def test_bad_instances_and_a_crashing_solver_disturb_no_other_task(client):
    good = generate_instance(1, employees=8, days=7)
    malformed = good.replace("SECTION_COVER", "SECTION_COVER\n0,NOPE,1,1,1")
    infeasible = (
        "SECTION_HORIZON\n7\nSECTION_SHIFTS\nD,480,\nSECTION_STAFF\nA,D=1,9600,4800,5,1,1,1\n"
        "SECTION_COVER\n0,D,1,1,1\n"
    )
    handles = client.submit_many(
        [
            *(Submission("rostering", each, within=1) for each in (malformed, infeasible, good)),
            Submission("bad", "crashes_at_once", within=1),
        ]
    )
    refused, hopeless, solved, crashed = client.wait(handles, 200)
    assert f"line {malformed.splitlines().index('0,NOPE,1,1,1') + 1}" in refused.error
    assert "NOPE" in refused.error
    assert hopeless.error.startswith("no solution was found")
    assert check_roster(good.encode(), solved.solution).objective == solved.objective
    assert (crashed.error_code, crashed.attempt_count) == ("solver_failed", 3)
    assert crashed.solver_output


def test_a_task_can_begin_from_an_earlier_task_s_roster(client):
    instance = generate_instance(2, employees=12, days=14)
    first = client.submit("rostering", instance, within=1).result(200)
    handle = client.submit("rostering", instance, within=0.5, warm_start_task_id=first.id, seed=9)
    again = handle.result(200)
    assert b'"changes"' in again.solution
    assert check_roster(instance.encode(), again.solution).objective <= first.objective
