"""Each example client against the real services."""

import contextlib
import filecmp
import json
import random
from concurrent.futures import ThreadPoolExecutor

import grpc
import pytest

from anysched import Client
from anysched.internal.channels import open_channel
from anysched.internal.endpoints import Credentials
from anysched.internal.limits import MAX_PAYLOAD_BYTES
from anysched.v1 import scheduler_pb2_grpc
from anysched_tools.local.launcher import SERVICES, LocalSystem
from tests.examples.building import CLIENTS, ROOT, run
from tests.examples.clients import (
    INTERNAL_TOKEN,
    PROBLEMS,
    TOKEN,
    client_process,
    complaint,
    each_client,
    follow_to_first_incumbent,
    objectives,
    succeeds,
    token_flags,
)

pytestmark = [pytest.mark.clients, pytest.mark.timeout(1800)]


@pytest.fixture(scope="module")
def live(tmp_path_factory):
    data = tmp_path_factory.mktemp("live")
    with LocalSystem(
        slots=1,
        speed=1,
        control="until-due",
        problems=[
            "rostering",
            *(f"{each.lower()}={PROBLEMS}:{each}" for each in ("echo", "Gate", "Doubt")),
        ],
        log_dir=data,
        extra_arguments=dict.fromkeys(SERVICES, token_flags(data)),
        credentials=Credentials(token=INTERNAL_TOKEN),
    ) as running:
        yield running


@pytest.fixture(scope="module")
def largest(tmp_path_factory):
    path = tmp_path_factory.mktemp("largest") / "instance"
    path.write_bytes(random.Random(0).randbytes(MAX_PAYLOAD_BYTES))
    yield path
    path.unlink()


@pytest.fixture
def output(tmp_path):
    yield tmp_path / "solution"
    (tmp_path / "solution").unlink(missing_ok=True)


@pytest.fixture
def start(name, folder, live, tmp_path, output):
    """Starts the client on a file, or on the bytes of one."""
    with contextlib.ExitStack() as stack:

        def start(problem, instance, seconds=600, *, address=live.address, token=TOKEN):
            if isinstance(instance, bytes):
                (tmp_path / "instance").write_bytes(instance)
                instance = tmp_path / "instance"
            arguments = [problem, instance, seconds, output]
            variables = {"ANYSCHED_ADDRESS": address, "ANYSCHED_TOKEN": token}
            return stack.enter_context(client_process(name, folder, arguments, **variables))

        yield start


@pytest.fixture
def gate(tmp_path):
    """Opened in any case, so that a failed test does not hold the slot."""
    yield tmp_path / "gate"
    (tmp_path / "gate").touch()


@each_client
def test_a_roster_comes_back_valid(start, tmp_path, output):
    generate = "anysched roster generate --employees 12 --days 14 --output ward.txt"
    run(generate.split(), tmp_path).check_returncode()
    seen = objectives(succeeds(start("rostering", tmp_path / "ward.txt", 1.5)))
    checked = run(["anysched", "roster", "check", "ward.txt", output], tmp_path)
    assert checked.returncode == 0, checked.stdout + checked.stderr
    assert seen == sorted(set(seen), reverse=True)
    assert seen[-1] == json.loads(output.read_text())["objective"]


@each_client
def test_an_unknown_problem_is_refused(start, output):
    line = complaint(start("juggling", b"3 balls"))
    assert line.startswith("refused (UNKNOWN_PROBLEM): ") and "juggling" in line
    assert not output.exists()


@each_client
def test_a_missing_token_is_refused(start):
    assert complaint(start("echo", b"hello", token="")).startswith("refused (BAD_TOKEN): ")


@each_client
def test_a_malformed_instance_fails_its_task(start, output):
    output.write_text("an earlier roster")
    line = complaint(start("rostering", b"SECTION_HORIZON\nsoon\n"))
    assert line.startswith("failed (") and "invalid_instance): " in line.lower()
    assert output.read_text() == "an earlier roster"


@each_client
@pytest.mark.parametrize(("instance", "exit_status"), [(b"solvable", 0), (b"hopeless", 1)])
def test_warnings_are_shown_as_text(start, instance, exit_status):
    process = start("doubt", instance)
    errors = process.communicate(timeout=200)[1]
    [warning] = [line for line in errors.splitlines() if line.startswith("warning: ")]
    assert "a slip" in warning and "\x1b" not in errors
    assert process.returncode == exit_status


@each_client
def test_bad_arguments_get_one_line(start, tmp_path):
    assert "absent.txt" in complaint(start("echo", tmp_path / "absent.txt"))
    assert "soon" in complaint(start("echo", b"hello", "soon"))


@each_client
def test_a_cancelled_task_is_reported(start, live, gate, output):
    process = start("gate", bytes(gate))
    task = follow_to_first_incumbent(process)
    with Client(live.address, token=TOKEN) as client:
        client.handle(task).cancel()
    assert "cancelled" in complaint(process)
    assert not output.exists()


@each_client
@pytest.mark.parametrize("ending", ["kill", "stop"])
def test_a_watch_outlasts_a_restart_of_the_scheduler(start, live, gate, output, ending):
    process = start("gate", bytes(gate))
    follow_to_first_incumbent(process)
    getattr(live, ending)("scheduler")
    live.start("scheduler")
    gate.touch()
    assert objectives(succeeds(process)) == [1]
    assert output.read_text() == "last"


class LosesTheAnswer(scheduler_pb2_grpc.SchedulerServiceServicer):
    """Passes a submission on, then fails as a broken connection does."""

    def __init__(self, channel):
        self._stub = scheduler_pb2_grpc.SchedulerServiceStub(channel)
        self.accepted = []

    def SubmitTask(self, request, context):
        metadata = [("authorization", f"Bearer {TOKEN}")]
        self.accepted.append(self._stub.SubmitTask(request, metadata=metadata).task.id)
        context.abort(grpc.StatusCode.UNAVAILABLE, "the answer was lost")


@each_client
def test_a_submission_repeated_at_the_next_address_makes_no_second_task(start, live, output):
    with ThreadPoolExecutor(1) as pool, open_channel(live.address, Credentials()) as channel:
        relay, server = LosesTheAnswer(channel), grpc.server(pool)
        scheduler_pb2_grpc.add_SchedulerServiceServicer_to_server(relay, server)
        address = f"127.0.0.1:{server.add_insecure_port('127.0.0.1:0')},{live.address}"
        server.start()
        try:
            lines = succeeds(start("echo", b"hello", address=address))
        finally:
            server.stop(None).wait()
    assert lines[0] == f"task {relay.accepted[0]}\n"
    assert output.read_bytes() == b"hello"


@each_client
def test_64_mib_make_the_round_trip(start, largest, output):
    succeeds(start("echo", largest))
    assert filecmp.cmp(largest, output, shallow=False)


def test_64_mib_make_the_round_trip_from_the_command_line(live, largest, output, tmp_path):
    (tmp_path / "token").write_text(TOKEN)
    flags = [f"--address={live.address}", "--token-file=token", f"--output={output}"]
    done = run(["anysched", "submit", "echo", largest, "--within=10m", *flags], tmp_path)
    assert done.returncode == 0, done.stderr
    assert filecmp.cmp(largest, output, shallow=False)


@pytest.mark.parametrize("example", CLIENTS.values(), ids=CLIENTS)
def test_the_documented_commands_are_the_tested_ones(example):
    page = (ROOT / "docs/clients.md").read_text()
    assert all(command in page for command in [*example.build, example.run])
