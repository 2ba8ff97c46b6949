"""Quality control and learning, through all four services."""

import pytest

from anysched import Submission
from anysched.internal.channels import open_channel
from anysched.internal.endpoints import Credentials
from anysched.v1.estimator_pb2 import EstimateRequest, InstanceProfile
from anysched.v1.estimator_pb2_grpc import EstimatorServiceStub
from anysched_tools.local.launcher import LocalSystem
from tests.system.tools import eventually, metric, replay, when


@pytest.fixture(scope="module")
def fresh():
    with LocalSystem(slots=1, speed=1, problems=["replay"], control="bisection") as running:
        yield running


def test_a_burst_cuts_a_running_task_s_budget_and_its_end_restores_it(fresh):
    with fresh.client() as client:
        handle = client.submit("replay", replay(100_000), within=120)
        when(handle, lambda task: task.budget_seconds == 100)
        burst = client.submit_many([Submission("replay", replay(100_000), within=120)] * 6)
        cut = when(handle, lambda task: task.budget_seconds < 40)
        assert cut.state == "running"
        assert cut.requested_quality == pytest.approx(cut.budget_seconds / 100, abs=0.02)

        for other in burst:
            other.cancel()
        when(handle, lambda task: task.budget_seconds == 100)
        handle.stop()
        assert handle.result(60).stop_reason == "client"


def test_the_supervisor_stops_a_task_when_its_cut_budget_ends(fresh):
    with fresh.client() as client:
        handles = client.submit_many([Submission("replay", replay(2000), within=1)] * 3)
        tasks = client.wait(handles, 60)
    assert "quality_control" in {task.stop_reason for task in tasks}
    assert all(task.objective > 100 for task in tasks)


def test_what_is_learnt_changes_later_estimates_and_survives_a_restart(fresh):
    early_plateau = '{"worst_case_ms":120,"features":{"size":7},"curve":[[0,900],[20,100]]}'
    profile = InstanceProfile(problem="replay", features={"size": 7}, worst_case_ms=120)

    def full_time_ms():
        with open_channel(fresh.services["estimator"].address, Credentials()) as channel:
            response = EstimatorServiceStub(channel).Estimate(EstimateRequest(profiles=[profile]))
        return response.estimates[0].times_ms[-1]

    def budget_seconds(client):
        """Of a task that waits its turn, and so starts with its estimate."""
        blocker = client.submit("replay", replay(300), within=50)
        handle = client.submit("replay", early_plateau, within=60, stop_when_negligible=True)
        blocker.result(60)
        return handle.result(60).budget_seconds

    assert full_time_ms() == 120
    with fresh.client() as client:
        client.wait(client.submit_many([Submission("replay", early_plateau, within=60)] * 12), 60)
        eventually(lambda: full_time_ms() < 100)
        eventually(lambda: budget_seconds(client) < 0.1)
    assert metric(fresh.services["estimator"], "anysched_estimator_observations_total") >= 7
    fresh.restart("estimator")
    assert full_time_ms() < 100


@pytest.mark.parametrize(
    ("control", "reason"),
    [
        ("fixed:share=0.0005", "quality_control"),
        ("diminishing:window=0.0002", "negligible_gain"),
        ("until-due", "due_time"),
    ],
)
def test_the_habits_of_today_run_live(fresh, control, reason):
    fresh.control = control
    fresh.restart("scheduler")
    with fresh.client() as client:
        instance = '{"worst_case_ms":6e5,"curve":[[0,9],[1,5],[6e5,1]]}'
        task = client.submit("replay", instance, within=1).result(60)
    assert task.stop_reason == reason
