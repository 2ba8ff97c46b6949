"""Messages that are huge, many or slow."""

import contextlib
import signal
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import grpc
import pytest

from anysched import AsyncClient, Client, Unreachable
from anysched.internal.channels import open_channel
from anysched.internal.endpoints import Credentials
from anysched.internal.limits import MIB
from anysched.v1.scheduler_pb2 import GetTaskRequest, SubmitTaskRequest
from anysched_common.runtime.in_flight import TENANT_BYTES
from anysched_tools.local.launcher import SERVICES, LocalSystem
from tests.system.proxy import Proxy
from tests.system.tools import NO_OP, eventually, has_incumbent, replay, when

pytestmark = [pytest.mark.strain, pytest.mark.timeout(900)]
TOKENS = {name: f"secret-of-{name}-0123456789" for name in ("internal", "a", "b", "c", "d")}
POD_LIMIT = 2048 * MIB
SUBMIT = "/anysched.v1.SchedulerService/SubmitTask"
BIG_SOLVER = "def solve(instance):\n    yield 0, bytes(int(instance))\n"


@pytest.fixture(scope="module")
def fleet(tmp_path_factory):
    folder = tmp_path_factory.mktemp("strain")
    (folder / "tokens").write_text("".join(f"{name} {token}\n" for name, token in TOKENS.items()))
    (folder / "token").write_text(TOKENS["internal"])
    (folder / "big.py").write_text(BIG_SOLVER)
    flags = [f"--tokens-file={folder}/tokens", f"--token-file={folder}/token"]
    with LocalSystem(
        slots=1,
        speed=1,
        problems=["replay", f"big={folder}/big.py"],
        log_dir=folder,
        extra_arguments=dict.fromkeys(SERVICES, flags),
        credentials=Credentials(token=TOKENS["internal"]),
    ) as running:
        yield running
    assert "Traceback" not in running.services["scheduler"].log_file.read_text()


@contextlib.contextmanager
def growth_within(fleet, limit):
    """Of the scheduler's resident memory, at its peak."""
    process = Path(f"/proc/{fleet.services['scheduler'].process.pid}")

    def peak():
        return int((process / "status").read_text().split("VmHWM:")[1].split()[0]) * 1024

    (process / "clear_refs").write_text("5")
    before = peak()
    yield
    print(f"from {before // MIB} to {peak() // MIB} MiB")
    assert peak() - before < limit and peak() < POD_LIMIT


def call(address, method, data, tenant):
    """The status of a call on a connection of its own, without the client's retries."""
    metadata = [("authorization", f"Bearer {TOKENS[tenant]}")] if tenant else []
    with open_channel(address, Credentials(), patient=True) as channel:
        try:
            channel.unary_unary(method)(data, metadata=metadata)
        except grpc.RpcError as error:
            return error.code().name
    return "OK"


def calls(fleet, method, data, tenants):
    with ThreadPoolExecutor(len(tenants)) as pool:
        return Counter(pool.map(lambda each: call(fleet.address, method, data, each), tenants))


def oversized(size):
    """A request that is refused once it has been read."""
    return SubmitTaskRequest(problem="replay", instance=bytes(size)).SerializeToString()


@pytest.mark.parametrize(
    ("method", "tenant", "code"),
    [
        (SUBMIT, None, "UNAUTHENTICATED"),
        ("/anysched.v1.SupervisorLinkService/Attach", "a", "PERMISSION_DENIED"),
        ("/anysched.v1.SchedulerService/Unknown", None, "UNIMPLEMENTED"),
        ("/grpc.health.v1.Health/Check", None, "UNAVAILABLE"),
        ("/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo", None, "UNAVAILABLE"),
    ],
)
def test_a_call_without_the_right_token_is_refused_unread(fleet, method, tenant, code):
    with growth_within(fleet, 120 * MIB):
        assert calls(fleet, method, oversized(240 * MIB), [tenant] * 3) == {code: 3}


def test_the_largest_message_fits_and_many_at_once_stay_within_the_pod(fleet):
    data = oversized(255 * MIB)
    assert calls(fleet, SUBMIT, data, "a") == {"INVALID_ARGUMENT": 1}
    # About 1,400 MiB, and more on a starved machine, where uploads are ended later.
    with growth_within(fleet, POD_LIMIT):
        codes = calls(fleet, SUBMIT, data, "aabbccdd")
    assert codes.keys() == {"INVALID_ARGUMENT", "UNAVAILABLE"}


def test_clients_that_find_no_room_get_their_turn(fleet):
    instance = NO_OP.encode().ljust(60 * MIB)

    def submit(tenant):
        with Client(fleet.address, token=TOKENS[tenant], retry_for=600) as client:
            handle = client.submit("replay", instance, within=600, worst_case_time=600)
            return handle.result().state

    with growth_within(fleet, POD_LIMIT), ThreadPoolExecutor(12) as pool:
        assert set(pool.map(submit, "aaaaaabbbbbb")) == {"succeeded"}


@contextlib.contextmanager
def stalled(fleet, method, data, tenant, after):
    """A call whose connection passes this many bytes, in one direction, and then no more."""
    with ThreadPoolExecutor(1) as pool, Proxy(fleet.services["scheduler"].port) as proxy:
        proxy.stall_after = after
        pool.submit(call, proxy.address, method, data, tenant)
        assert proxy.stalled.wait(120)
        yield


def test_a_tenant_that_fills_its_room_takes_none_of_another_s(fleet):
    large, fitting = oversized(100 * MIB), oversized(128 * MIB)
    with stalled(fleet, SUBMIT, oversized(250 * MIB), "a", after=240 * MIB):
        time.sleep(1)
        assert call(fleet.address, SUBMIT, large, "a") == "UNAVAILABLE"
        assert call(fleet.address, SUBMIT, fitting, "b") == "INVALID_ARGUMENT"
        with Client(fleet.address, token=TOKENS["a"], retry_for=0.001) as client:
            assert client.submit("replay", NO_OP, within=60).result().state == "succeeded"
    eventually(lambda: call(fleet.address, SUBMIT, large, "a") == "INVALID_ARGUMENT")


def test_answers_that_nobody_reads_take_room_too(fleet):
    size, method = 60 * MIB, "/anysched.v1.SchedulerService/GetTask"
    with Client(fleet.address, token=TOKENS["c"]) as client:
        task = client.submit("big", str(size), within=600).result()
        data = GetTaskRequest(id=task.id, include_solution=True).SerializeToString()
        with contextlib.ExitStack() as stack:
            for _ in range(TENANT_BYTES // size):
                stack.enter_context(stalled(fleet, method, data, "c", after=MIB))
            assert call(fleet.address, method, data, "c") == "UNAVAILABLE"
            assert call(fleet.address, method, data, "internal") == "OK"
        assert len(client.get(task.id).solution) == size


async def test_megabytes_pass_both_ways_at_one_megabit(fleet):
    instance, port = NO_OP.encode().ljust(2_000_000), fleet.services["scheduler"].port
    with Proxy(port, bits_per_second=1e6) as slow, ThreadPoolExecutor() as pool:
        # A retry would hide a broken connection.
        settings = {"token": TOKENS["d"], "retry_for": 0.001}

        def solve(problem, instance):
            with Client(slow.address, **settings) as client:
                return client.submit(problem, instance, within=600).result()

        up, down = pool.submit(solve, "replay", instance), pool.submit(solve, "big", "2000000")
        async with AsyncClient(slow.address, **settings) as client:
            assert await client.submit("replay", instance, within=600)
        assert up.result().state == "succeeded" and len(down.result().solution) == 2_000_000


@contextlib.contextmanager
def frozen(service):
    """Fails if the body takes as long as a patient connection waits."""
    service.process.send_signal(signal.SIGSTOP)
    began = time.monotonic()
    try:
        yield
    finally:
        service.process.send_signal(signal.SIGCONT)
    assert time.monotonic() - began < 30


def test_a_frozen_scheduler_is_noticed_by_a_wait_and_by_an_upload(fleet):
    instance = NO_OP.encode().ljust(MIB)
    with Client(fleet.address, token=TOKENS["d"], retry_for=0.001) as client:
        client.submit("replay", instance, within=600).result()
        handle = client.submit("replay", replay(), within=600)
        with frozen(fleet.services["scheduler"]), ThreadPoolExecutor() as pool:
            upload = pool.submit(client.submit, "replay", instance, within=600)
            for attempt in (handle.result, upload.result):
                with pytest.raises(Unreachable):
                    attempt()
    with fleet.client() as client:
        client.handle(handle.id).cancel()


def test_a_frozen_supervisor_is_noticed(fleet):
    with fleet.client() as client:
        handle = client.submit("replay", replay(600_000), within=3600)
        when(handle, has_incumbent)
        with frozen(fleet.services["supervisor"]):
            when(handle, lambda task: task.state == "queued")
        handle.cancel()
