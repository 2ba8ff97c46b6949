"""What the estimator learns from real solvers, through all four services."""

from pathlib import Path
from statistics import median

import pytest

from anysched import Submission
from anysched.internal.channels import open_channel
from anysched.internal.endpoints import Credentials
from anysched.v1.estimator_pb2 import EstimateRequest, InstanceProfile, ListRunsRequest
from anysched.v1.estimator_pb2_grpc import EstimatorServiceStub
from anysched_tools.local.launcher import LocalSystem
from tests.system.tools import eventually

HERE = Path(__file__).parent
TWINS = {"plain": "0", "shifted": "1000000"}


@pytest.fixture(scope="module")
def system(tmp_path_factory):
    problems = [*(f"{name}={HERE}/twin.py" for name in TWINS), f"shot={HERE}/shot.py"]
    folder = tmp_path_factory.mktemp("live")
    with LocalSystem(folder, slots=1, speed=1, problems=problems, log_dir=folder) as running:
        yield running


@pytest.fixture
def stub(system):
    with open_channel(system.services["estimator"].address, Credentials()) as channel:
        yield EstimatorServiceStub(channel)


def test_a_million_in_the_objective_starves_neither_problem(system, stub):
    profiles = [InstanceProfile(problem=n, features={"size": 1}, worst_case_ms=600) for n in TWINS]
    with system.client() as client:
        for profile in profiles:
            while not stub.Estimate(EstimateRequest(profiles=[profile])).estimates[0].learnt:
                client.submit(profile.problem, TWINS[profile.problem], within=60).result(120)
        burst = [Submission(name, instance, within=4) for name, instance in TWINS.items()] * 12
        tasks = client.wait(client.submit_many(burst), 120)
    plain, shifted = ([task for task in tasks if task.problem == name] for name in TWINS)
    ratio = median(task.objective - 1e6 for task in shifted) / median(t.objective for t in plain)
    assert 1 / 1.5 < ratio < 1.5
    assert median(task.estimated_quality for task in shifted) < 1


def test_live_one_shot_runs_teach_nothing(system, stub):
    with system.client() as client:
        assert client.submit("shot", "0", within=1).result(120).objective == 100
        # Runs reach the estimator in the order of their ends.
        later = client.submit("plain", "0", within=60).result(120)
    listed = ListRunsRequest(problem="plain")
    eventually(lambda: later.id in {run.id for run in stub.ListRuns(listed).runs})
    assert not stub.ListRuns(ListRunsRequest(problem="shot")).runs
