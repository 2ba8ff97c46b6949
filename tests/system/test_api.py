"""The API as a client in another language meets it: generated stubs and gRPC's defaults."""

import math
import socket
import struct
import subprocess
import sys
import uuid

import grpc
import pytest
from google.protobuf.duration_pb2 import Duration
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import (
    ProtoReflectionDescriptorDatabase,
)

from anysched.internal.limits import MAX_PAYLOAD_BYTES
from anysched.internal.refusals import reason_of
from anysched.v1 import scheduler_pb2 as pb
from anysched.v1 import supervisor_pb2, task_pb2
from anysched.v1.scheduler_pb2_grpc import SchedulerServiceStub
from anysched.v1.supervisor_pb2_grpc import SupervisorLinkServiceStub
from tests.system.tools import NO_OP, eventually, metric, replay

NO_PROXY = [("grpc.enable_http_proxy", 0)]


@pytest.fixture
def channel(system):
    with grpc.insecure_channel(system.address, NO_PROXY) as opened:
        yield opened


@pytest.fixture
def stub(channel):
    return SchedulerServiceStub(channel)


def request(**fields):
    defaults = {"problem": "replay", "instance": NO_OP.encode()}
    return pb.SubmitTaskRequest(**defaults | {"requested_response_time": {"seconds": 60}} | fields)


def wait(stub, tasks, **options):
    stream = stub.WaitTasks(pb.WaitTasksRequest(ids=[task.id for task in tasks], **options))
    return [task for message in stream for task in message.tasks]


def refusal(call, message):
    with pytest.raises(grpc.RpcError) as raised:
        call(message)
    return raised.value.code().name, reason_of(raised.value), raised.value.details()


@pytest.mark.parametrize(
    ("fields", "reason", "words"),
    [
        ({"problem": "chess"}, "UNKNOWN_PROBLEM", "unknown problem 'chess'; choose from"),
        ({"problem": "x" * 100_000}, "UNKNOWN_PROBLEM", "unknown problem"),
        ({"instance": b""}, "INVALID_FIELD", "the instance is empty"),
        ({"instance": bytes(MAX_PAYLOAD_BYTES + 1)}, "LIMIT_EXCEEDED", "bytes in the instance"),
        ({"requested_response_time": None}, "INVALID_FIELD", "must be positive"),
        ({"requested_response_time": Duration(seconds=-1)}, "INVALID_FIELD", "must be positive"),
        ({"requested_response_time": Duration(seconds=2**62)}, "LIMIT_EXCEEDED", "a year"),
        ({"worst_case_time": Duration()}, "INVALID_FIELD", "worst-case time"),
        ({"features": {"n": math.nan}}, "INVALID_FIELD", "'n' is not a finite number"),
        ({"features": dict.fromkeys(map(str, range(257)), 1)}, "LIMIT_EXCEEDED", "257 features"),
        ({"parameters": {"p": "x" * 5000}}, "LIMIT_EXCEEDED", "the parameter 'p'"),
        ({"weight": 0}, "INVALID_FIELD", "weight"),
        ({"weight": math.nan}, "INVALID_FIELD", "weight"),
        ({"min_quality": math.nan}, "INVALID_FIELD", "minimum quality"),
        ({"request_id": "a\0b"}, "INVALID_FIELD", "request id"),
    ],
    ids=lambda value: "-".join(value) if isinstance(value, dict) else "",
)
def test_a_bad_submission_is_refused_with_its_reason(stub, fields, reason, words):
    code, given, details = refusal(stub.SubmitTask, request(**fields))
    assert (code, given) == ("INVALID_ARGUMENT", reason)
    assert words in details


def test_a_batch_is_refused_whole_and_names_the_culprit(stub):
    name = uuid.uuid4().hex
    batch = pb.BatchSubmitTasksRequest(requests=[request(display_name=name), request(instance=b"")])
    assert refusal(stub.BatchSubmitTasks, batch)[2] == "request 2: the instance is empty"
    assert name not in [task.display_name for task in stub.ListTasks(pb.ListTasksRequest()).tasks]
    huge = pb.BatchSubmitTasksRequest(requests=[request()] * 10_001)
    assert refusal(stub.BatchSubmitTasks, huge)[1] == "LIMIT_EXCEEDED"


def test_a_large_batch_and_its_racing_retry_get_the_same_tasks(stub):
    requests = [request(request_id=uuid.uuid4().hex) for _ in range(350)]
    batch = pb.BatchSubmitTasksRequest(requests=requests)
    first, retry = [
        call.result().tasks for call in [stub.BatchSubmitTasks.future(batch) for _ in "12"]
    ]
    assert [task.id for task in first] == [task.id for task in retry]
    assert [task.state for task in wait(stub, first)] == [task_pb2.TASK_STATE_SUCCEEDED] * 350


def test_a_request_id_makes_a_retry_safe(stub):
    once = request(request_id=uuid.uuid4().hex)
    racing = [stub.SubmitTask.future(once) for _ in range(5)]
    [task_id] = {future.result().task.id for future in racing}
    wait(stub, [racing[0].result().task])
    again = stub.SubmitTask(once).task
    assert (again.id, again.state) == (task_id, task_pb2.TASK_STATE_SUCCEEDED)
    once.seed = 1
    assert refusal(stub.SubmitTask, once)[:2] == ("ALREADY_EXISTS", "REQUEST_ID_REUSED")


@pytest.mark.parametrize("task_id", ["", "0" * 20, "a\0' or 1=1 --"])
def test_an_unknown_task_is_not_found(stub, task_id):
    for call, message in (
        (stub.GetTask, pb.GetTaskRequest(id=task_id)),
        (stub.CancelTask, pb.CancelTaskRequest(id=task_id)),
        (stub.StopTask, pb.StopTaskRequest(id=task_id)),
        (lambda message: list(stub.WatchTask(message)), pb.WatchTaskRequest(id=task_id)),
        (lambda message: list(stub.WaitTasks(message)), pb.WaitTasksRequest(ids=[task_id])),
    ):
        assert refusal(call, message)[:2] == ("NOT_FOUND", "TASK_NOT_FOUND")


def test_lists_and_waits_stay_under_the_default_message_limit(stub):
    features = {f"{number:0250}": 1.0 for number in range(256)}
    fat = request(features=features, worst_case_time={"seconds": 1}, problem="mip")
    tasks = [
        task
        for _ in range(2)
        for task in stub.BatchSubmitTasks(pb.BatchSubmitTasksRequest(requests=[fat] * 40)).tasks
    ]
    assert sum(task.ByteSize() for task in tasks) > 5_000_000
    assert tasks[0].status_message == "no connected supervisor can run mip"

    def listed(state):
        page = pb.ListTasksRequest(page_size=1000, problem="mip", state=state)
        while True:
            response = stub.ListTasks(page)
            yield from (task.id for task in response.tasks)
            if not response.next_page_token:
                return
            page.page_token = response.next_page_token

    newest_first = [task.id for task in reversed(tasks)]
    assert list(listed(task_pb2.TASK_STATE_QUEUED))[:80] == newest_first
    for task in tasks:
        stub.CancelTask(pb.CancelTaskRequest(id=task.id))
    assert list(listed(task_pb2.TASK_STATE_CANCELLED))[:80] == newest_first
    assert len(wait(stub, tasks)) == 80


def test_a_watcher_that_does_not_read_holds_nobody_up_and_still_gets_the_end(stub):
    task = stub.SubmitTask(request(instance=replay(worst_ms=400, steps=2000).encode())).task
    asleep = stub.WatchTask(pb.WatchTaskRequest(id=task.id, include_solution=True))
    [done] = wait(stub, [task])
    last = list(asleep)[-1].task
    assert (last.state, last.objective) == (task_pb2.TASK_STATE_SUCCEEDED, done.objective)
    assert last.solution and not done.HasField("solution")


def test_get_can_wait_for_the_end(stub):
    task = stub.SubmitTask(request(instance=replay(worst_ms=200).encode())).task
    for _ in ("while it runs", "afterwards"):
        done = stub.GetTask(pb.GetTaskRequest(id=task.id, wait=True, include_curve=True)).task
        assert (done.state, done.curve.objectives[0]) == (task_pb2.TASK_STATE_SUCCEEDED, 1000)


def test_a_long_task_among_instant_ones_is_still_described(stub):
    endless = request(instance=b'{"worst_case_ms":3e5,"curve":[[0,1]]}')
    batch = pb.BatchSubmitTasksRequest(requests=[request()] * 600 + [endless] + [request()] * 100)
    tasks = stub.BatchSubmitTasks(batch).tasks
    watched = stub.WatchTask(pb.WatchTaskRequest(id=tasks[600].id), timeout=50)
    described = next(each.task for each in watched if each.task.HasField("worst_case_time"))
    assert described.worst_case_time.seconds == 300
    stub.CancelTask(pb.CancelTaskRequest(id=described.id))
    wait(stub, tasks)


def test_a_malformed_instance_fails_alone(stub):
    batch = pb.BatchSubmitTasksRequest(requests=[request(instance=b"{oops"), request()] * 3)
    tasks = stub.BatchSubmitTasks(batch).tasks
    ended = {task.id: task for task in wait(stub, tasks)}
    codes = [ended[task.id].error.code for task in tasks]
    assert codes == [task_pb2.TASK_ERROR_CODE_INVALID_INSTANCE, 0] * 3


def test_a_supervisor_s_stream_must_begin_with_a_valid_hello(channel):
    hello = supervisor_pb2.Hello(id="x", slot_count=1, speed=math.nan)
    stream = SupervisorLinkServiceStub(channel).Attach
    code, reason, _ = refusal(
        lambda message: list(stream(iter([message]))), supervisor_pb2.AttachRequest(hello=hello)
    )
    assert (code, reason) == ("INVALID_ARGUMENT", "INVALID_FIELD")


@pytest.mark.parametrize("name", ["scheduler", "estimator", "quality", "supervisor"])
def test_every_service_has_health_reflection_and_metrics(system, name):
    service = system.services[name]
    with grpc.insecure_channel(service.address, NO_PROXY) as channel:
        health = health_pb2_grpc.HealthStub(channel)
        offered = ProtoReflectionDescriptorDatabase(channel).get_services()
        own = [each for each in offered if each.startswith("anysched.")]
        assert own or name == "supervisor"
        for each in ["", *own]:
            answer = next(health.Watch(health_pb2.HealthCheckRequest(service=each)))
            assert answer.status == health_pb2.HealthCheckResponse.SERVING
    assert metric(service, "python_info") == 1


def test_the_metrics_count_what_happened(system, stub):
    def answered():
        return metric(system.services["scheduler"], "anysched_task_answers_total", problem="replay")

    before = answered()
    wait(stub, [stub.SubmitTask(request()).task for _ in range(3)])
    eventually(lambda: answered() >= before + 3)


def test_a_client_that_pings_often_is_not_dropped(system):
    def frame(kind, payload=b""):
        return struct.pack(">I", len(payload))[1:] + bytes([kind, 0, 0, 0, 0, 0]) + payload

    settings, ping, goaway = 4, 6, 7
    with socket.create_connection(("127.0.0.1", system.services["scheduler"].port), 30) as wire:
        wire.sendall(b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n" + frame(settings))
        incoming = wire.makefile("rb")
        for _ in range(20):
            wire.sendall(frame(ping, bytes(8)))
            kind_and_flags = None
            while kind_and_flags != (ping, 1):
                header = incoming.read(9)
                incoming.read(int.from_bytes(header[:3], "big"))
                kind_and_flags = (header[3], header[4])
                assert header[3] != goaway


def test_a_second_server_on_a_port_names_it(system):
    port = str(system.services["quality"].port)
    command = [sys.executable, "-m", "anysched_tools", "quality", "--port", port]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert done.returncode == 1
    assert done.stderr == f"Error: cannot listen on 127.0.0.1:{port}; is the port in use?\n"
