"""What the solvers say of a file reaches the client through the real services."""

from pathlib import Path

import pytest

from anysched import Submission
from anysched_tools.local.launcher import LocalSystem
from tests.solvers.routing.samples import FLEET

MIP = Path(__file__).parent / "mip"


@pytest.fixture(scope="module")
def client():
    with LocalSystem(slots=1, speed=1, problems=["mip", "routing"]) as up, up.client() as opened:
        yield opened


def run(client, problem, instance, **options):
    (task,) = client.wait(
        client.submit_many([Submission(problem, instance, within=100, **options)]), 200
    )
    return task


def test_a_slip_is_a_warning_on_the_solved_task(client):
    task = run(client, "mip", (MIP / "cases/bound_on_unknown_column.mps").read_bytes())
    (warning,) = task.warnings
    assert task.objective == -50 and warning.startswith("line 10: 'P' is in no row")


def test_the_warning_that_explains_a_failure_comes_with_it(client):
    task = run(client, "mip", "max p\nbounds\np <= -2\nend")
    assert task.error_code == "infeasible"
    assert task.warnings[0].startswith("line 3: the upper bound -2 of 'p' is under")


def test_a_refusal_names_what_is_not_supported(client):
    task = run(client, "mip", (MIP / "exported/gurobi_nonlinear.mps").read_bytes())
    assert task.error_code == "invalid_instance" and "line 25: SOS constraints" in task.error


def test_a_mixed_fleet_repairs_its_warm_start_and_says_so(client):
    options = {"warm_start_solution": b"Route #1: 1 2 3", "parameters": {"max_iterations": "60"}}
    task = run(client, "routing", FLEET, **options)
    (warning,) = task.warnings
    assert warning.endswith("route 1 carries too much")
    assert task.objective == 50 and b"Route #2: 3\nRounding: round" in task.solution
