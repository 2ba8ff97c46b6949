"""An acknowledged task reaches exactly one final state, whatever dies."""

import concurrent.futures
import contextlib
import resource
import signal

import grpc
import pytest

from anysched import Submission
from anysched.internal.channels import open_channel
from anysched.internal.endpoints import Credentials
from anysched.internal.refusals import reason_of
from anysched.v1 import estimator_pb2, estimator_pb2_grpc, quality_pb2, quality_pb2_grpc
from anysched.v1.scheduler_pb2 import SubmitTaskRequest
from anysched.v1.scheduler_pb2_grpc import SchedulerServiceStub
from anysched_tools.local.launcher import LocalSystem
from anysched_tools.local.service import LocalService
from tests.system.proxy import Proxy
from tests.system.tools import NO_OP, eventually, has_incumbent, metric, replay, when


@pytest.fixture(scope="module")
def fragile():
    """Each test leaves it whole again."""
    extra = {"scheduler": ["--lease=2s", "--no-explore"], "supervisor": ["--name=main"]}
    with LocalSystem(
        slots=2, speed=1, problems=["replay"], control="bisection", extra_arguments=extra
    ) as running:
        yield running


@pytest.fixture
def client(fragile):
    with fragile.client() as opened:
        yield opened


@contextlib.contextmanager
def fast_supervisor(client, address, *arguments):
    """A second supervisor, which gets the next task because it is the faster."""
    service = LocalService("supervisor", 0, 0, None)
    flags = ["--slots=1", "--speed=2", "--name=fast", "--problem=replay", "--log-level=warning"]
    service.start([f"--address={address}", *flags, *arguments])
    try:
        eventually(lambda: any(each.name == "fast" for each in client.status().supervisors))
        yield service
    finally:
        service.wait(0)
        eventually(lambda: all(each.name != "fast" for each in client.status().supervisors))


def long_task(client, size):
    return client.submit("replay", replay(600_000, size=size), within=900)


def test_a_killed_scheduler_comes_back_with_its_queued_running_and_finished_tasks(fragile, client):
    going = long_task(client, 1)
    when(going, has_incumbent)
    ending = client.submit("replay", replay(1000), within=900)
    when(ending, has_incumbent)
    queued = client.submit("replay", NO_OP, within=1000)
    due_time = client.get(queued.id).due_time
    with concurrent.futures.ThreadPoolExecutor() as threads:
        waiting = threads.submit(ending.result, 120)
        fragile.kill("scheduler")
        supervisor = fragile.services["supervisor"]
        eventually(lambda: metric(supervisor, "anysched_supervisor_busy_slots") < 2)
        fragile.start("scheduler")
        assert (waiting.result().attempt_count, waiting.result().state) == (1, "succeeded")
    assert queued.result(60).due_time == due_time
    adopted = when(going, has_incumbent)
    assert (adopted.state, adopted.attempt_count) == ("running", 1)
    going.cancel()


@pytest.mark.parametrize("fault", ["killed", "frozen", "cut off", "drained"])
def test_a_task_moves_on_from_a_failed_supervisor_with_its_incumbent(fragile, client, fault):
    with (
        Proxy(fragile.services["scheduler"].port) as proxy,
        fast_supervisor(client, proxy.address, "--drain-time=100ms") as doomed,
    ):
        # No solver would get to 5 again in the time that this test lasts.
        instance = '{"worst_case_ms":6e5,"curve":[[0,9],[100,5],[6e5,1]]}'
        handle = client.submit("replay", instance, within=900, min_quality=1)
        assert when(handle, lambda task: task.objective == 5).supervisor == "fast"
        if fault == "cut off":
            proxy.refusing = True
            proxy.drop()
        else:
            signals = {
                "killed": signal.SIGKILL,
                "frozen": signal.SIGSTOP,
                "drained": signal.SIGTERM,
            }
            doomed.process.send_signal(signals[fault])
        moved = when(handle, lambda task: task.supervisor == "main")
        assert (moved.objective, moved.attempt_count) == (5, 2)
        if fault == "drained":
            assert doomed.process.wait(60) == 0
        elif fault != "killed":
            proxy.refusing = False
            doomed.process.send_signal(signal.SIGCONT)
            eventually(
                lambda: [each.busy_slot_count for each in client.status().supervisors] == [1, 0]
            )
            assert client.get(handle.id).state == "running"
        handle.stop()
        assert handle.result(60).objective == 5


def test_a_drain_longer_than_the_lease_runs_its_task_once(fragile, client):
    with fast_supervisor(client, fragile.address, "--drain-time=60s") as draining:
        handle = client.submit("replay", replay(6000), within=900, min_quality=1)
        when(handle, has_incumbent)
        draining.terminate()
        task = handle.result(60)
        assert (task.supervisor, task.attempt_count) == ("fast", 1)
        assert draining.process.wait(60) == 0


class Nonsense:
    def Estimate(self, request, context):
        estimate = estimator_pb2.Estimate(times_ms=[float("nan")] * 10)
        return estimator_pb2.EstimateResponse(estimates=[estimate] * len(request.profiles))

    def Observe(self, request, context):
        return estimator_pb2.ObserveResponse()

    ListRuns = Observe

    def Control(self, requests, context):
        for request in requests:
            yield quality_pb2.ControlResponse(number=request.number, qualities=b"?")


@contextlib.contextmanager
def broken(system, fault):
    names = ("estimator", "quality")
    if fault == "slow":
        for name in names:
            system.services[name].process.send_signal(signal.SIGSTOP)
        yield
        for name in names:
            system.services[name].process.send_signal(signal.SIGCONT)
        return
    for name in names:
        system.kill(name)
    yield from _impostor(system, names)
    system.start(*names)


def _impostor(system, names):
    """First nothing answers on the services' ports, and then nonsense does."""
    with system.client() as client:
        eventually(lambda: not client.status().quality_available)
    server = grpc.server(
        concurrent.futures.ThreadPoolExecutor(4), options=[("grpc.so_reuseport", 0)]
    )
    estimator_pb2_grpc.add_EstimatorServiceServicer_to_server(Nonsense(), server)
    quality_pb2_grpc.add_QualityServiceServicer_to_server(Nonsense(), server)
    for name in names:
        server.add_insecure_port(system.services[name].address)
    server.start()
    yield
    server.stop(None).wait()


@pytest.mark.parametrize("fault", ["slow", "down, then nonsense"])
def test_work_goes_on_without_the_estimator_and_the_quality_service(fragile, client, fault):
    def available():
        status = client.status()
        return status.estimator_available, status.quality_available

    scheduler = fragile.services["scheduler"]
    fallbacks = metric(scheduler, "anysched_fallbacks_total")
    with broken(fragile, fault):
        eventually(lambda: available() == (False, False))
        task = client.submit("replay", replay(600_000), within=1.5).result(60)
        assert task.stop_reason == "due_time"
        assert available() == (False, False)
        assert metric(scheduler, "anysched_fallback_active") == 2
        assert metric(scheduler, "anysched_fallbacks_total") == fallbacks + 2
    eventually(lambda: available() == (True, True))
    handles = client.submit_many([Submission("replay", replay(2000, size=99), within=0.3)] * 4)
    assert "quality_control" in {task.stop_reason for task in client.wait(handles, 60)}


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs Linux's prlimit")
def test_a_full_disk_refuses_submissions_and_holds_results_until_there_is_room(fragile, client):
    handle = client.submit("replay", replay(500), within=900)
    pid, limit = fragile.services["scheduler"].process.pid, resource.RLIMIT_FSIZE
    before = resource.prlimit(pid, limit, (0, resource.prlimit(pid, limit)[1]))
    try:
        with open_channel(fragile.address, Credentials()) as channel:
            request = SubmitTaskRequest(
                problem="replay",
                instance=NO_OP.encode(),
                display_name="refused",
                requested_response_time={"seconds": 9},
            )
            with pytest.raises(grpc.RpcError) as refused:
                SchedulerServiceStub(channel).SubmitTask(request)
        assert refused.value.code() is grpc.StatusCode.UNAVAILABLE
        assert reason_of(refused.value) == "STORE_UNAVAILABLE"
        eventually(lambda: client.get(handle.id).status_message == "storing its result")
    finally:
        resource.prlimit(pid, limit, before)
    assert handle.result(60).state == "succeeded"
    assert "refused" not in [task.display_name for task in client.list()]
