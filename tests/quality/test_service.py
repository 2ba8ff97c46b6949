"""The quality service as a real process."""

import json
import signal
import subprocess
import sys
import urllib.request
from dataclasses import dataclass, replace

import grpc
import numpy as np
import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc

from anysched.internal.channels import open_channel
from anysched.internal.endpoints import Credentials
from anysched.internal.refusals import reason_of
from anysched.v1 import quality_pb2_grpc
from anysched_common.wire.schedules import decode_plan, encode_schedule
from anysched_quality.controllers import make_plan
from tests.quality.builders import Row, schedule_of

ROWS = [Row(1000, 800), Row(1000, 900)]


@dataclass
class Running:
    process: subprocess.Popen
    channel: grpc.Channel
    metrics: str

    def control(self, *requests):
        return list(quality_pb2_grpc.QualityServiceStub(self.channel).Control(iter(requests)))


def logged(process, message):
    lines = (json.loads(line) for line in process.stderr)
    return next(line for line in lines if line["message"] == message)


@pytest.fixture(scope="module")
def service():
    command = [sys.executable, "-m", "anysched_tools", "quality", "--port", "0"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            listening = logged(process, "listening")
            logged(process, "serving")
            with open_channel(listening["address"], Credentials()) as channel:
                yield Running(process, channel, listening["metrics"])
        finally:
            process.send_signal(signal.SIGTERM)
        assert process.wait() == 0


def test_reports_serving_once_compiled(service):
    request = health_pb2.HealthCheckRequest(service="anysched.v1.QualityService")
    answer = health_pb2_grpc.HealthStub(service.channel).Check(request)
    assert answer.status == health_pb2.HealthCheckResponse.SERVING


def test_answers_each_schedule_with_its_own_controller(service):
    names = ["bisection", "individual", "fixed:share=0.3"]
    sent = [replace(schedule_of(name, ROWS), number=n) for n, name in enumerate(names)]
    answers = service.control(*map(encode_schedule, sent))
    for schedule, answer in zip(sent, answers, strict=True):
        assert list(decode_plan(answer, schedule).work_ms) == list(make_plan(schedule).work_ms)
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    metrics = opener.open(f"http://{service.metrics}/metrics").read().decode()
    assert 'anysched_quality_plan_duration_seconds_count{controller="fixed"} 1.0' in metrics


def test_logs_the_quality_of_a_new_task(service):
    request = encode_schedule(schedule_of("min", ROWS))
    request.new_task_ids.update({1: "second", 99: "gone"})
    service.control(request)
    line = logged(service.process, "planned")
    assert (line["task_id"], line["quality"], line["level"]) == ("second", 0.2, "info")


@pytest.mark.parametrize(
    ("field", "value", "cause"),
    [
        ("control", "fastest", "unknown controller 'fastest'"),
        ("due_ms", b"\0" * 8, "due_ms has the wrong length"),
        ("resources", np.array([0, 5], "<i4").tobytes(), "resources is out of range"),
        ("response_ms", np.array([1, np.nan]).tobytes(), "response_ms is not finite"),
        ("estimate_ms", np.full(20, -1.0).tobytes(), "negative or out of range"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refuses_nonsense_and_carries_on(service, field, value, cause):
    request = encode_schedule(schedule_of("bisection", ROWS))
    setattr(request, field, value)
    with pytest.raises(grpc.RpcError) as refused:
        service.control(request)
    assert refused.value.code() == grpc.StatusCode.INVALID_ARGUMENT
    assert reason_of(refused.value) == "INVALID_FIELD"
    assert cause in refused.value.details()
    assert len(service.control(encode_schedule(schedule_of("bisection", ROWS)))) == 1
