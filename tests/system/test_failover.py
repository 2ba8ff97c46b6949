"""Two schedulers on one PostgreSQL database."""

import contextlib

import grpc
import pytest

from anysched import Client
from anysched.internal.channels import open_channel
from anysched.internal.endpoints import Credentials
from anysched.internal.refusals import reason_of
from anysched.v1.scheduler_pb2 import SubmitTaskRequest
from anysched.v1.scheduler_pb2_grpc import SchedulerServiceStub
from tests.system.cluster import Member, start_control
from tests.system.tools import NO_OP, eventually, has_incumbent, metric, replay, when

pytestmark = pytest.mark.postgres


@pytest.fixture(scope="module")
def cluster(postgres, tmp_path_factory):
    logs = tmp_path_factory.mktemp("failover")
    with contextlib.ExitStack() as stack:
        *_, schedulers = start_control(stack, logs, f"--database-url={postgres.new_database()}", 2)
        addresses = ",".join(each.address for each in schedulers)
        Member(stack, "supervisor", logs, f"--address={addresses}", "--slots=2", "--problem=replay")
        eventually(lambda: any(each.leads() for each in schedulers), 120)
        client = stack.enter_context(Client(addresses))
        eventually(lambda: client.status().ready)
        yield schedulers, client


def roles(schedulers):
    leader = eventually(lambda: next((each for each in schedulers if each.leads()), None))
    [standby] = [each for each in schedulers if each is not leader]
    eventually(lambda: refusal_from(standby) == "NOT_LEADER")
    return leader, standby


def refusal_from(scheduler):
    request = SubmitTaskRequest(
        problem="replay", instance=NO_OP.encode(), requested_response_time={"seconds": 60}
    )
    with open_channel(scheduler.address, Credentials()) as channel:
        try:
            SchedulerServiceStub(channel).SubmitTask(request, timeout=30)
        except grpc.RpcError as error:
            assert error.code() is grpc.StatusCode.UNAVAILABLE
            return reason_of(error)
    return None


@pytest.mark.parametrize("fault", ["killed", "frozen", "terminated"])
def test_the_standby_takes_over_and_adopts_running_tasks(cluster, fault):
    schedulers, client = cluster
    leader, standby = roles(schedulers)
    assert [metric(each, "anysched_leader") for each in (leader, standby)] == [1, 0]
    going = client.submit("replay", replay(600_000), within=900, min_quality=1)
    ending = client.submit("replay", replay(1500), within=900, min_quality=1)
    when(going, has_incumbent), when(ending, has_incumbent)

    {"killed": leader.process.kill, "frozen": leader.freeze, "terminated": leader.terminate}[
        fault
    ]()
    result = ending.result(120)
    assert (result.state, result.attempt_count) == ("succeeded", 1)
    assert eventually(standby.leads)
    assert when(going, has_incumbent).attempt_count == 1

    if fault == "frozen":
        leader.thaw()
        assert refusal_from(leader) == "NOT_LEADER"
    else:
        assert leader.process.wait(60) == (0 if fault == "terminated" else -9)
        leader.revive()
    going.stop()
    assert going.result(60).stop_reason == "client"
    assert client.get(ending.id) == result


def test_while_the_database_is_away_nothing_is_acknowledged_and_nothing_is_lost(cluster, postgres):
    schedulers, client = cluster
    leader, _ = roles(schedulers)
    ending = client.submit("replay", replay(1500), within=900, min_quality=1)
    when(ending, has_incumbent)
    postgres.stop("immediate")
    try:
        assert refusal_from(leader) in ("STORE_UNAVAILABLE", "NOT_LEADER")
        eventually(lambda: not leader.leads())
    finally:
        postgres.start()
    result = ending.result(120)
    assert (result.state, result.attempt_count) == ("succeeded", 1)
    assert client.submit("replay", NO_OP, within=60).result(60).state == "succeeded"
