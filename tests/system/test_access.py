"""Mutual TLS on every link, tenants, and what must never reach a log or a solver."""

import subprocess
import sys

import grpc
import pytest
import trustme

from anysched import AnyschedError, Client, Refused, Submission, Unreachable
from anysched.internal.channels import call_metadata, open_channel
from anysched.internal.endpoints import Credentials, Listen
from anysched.internal.refusals import reason_of
from anysched.v1 import estimator_pb2, estimator_pb2_grpc, supervisor_pb2, supervisor_pb2_grpc
from anysched_tools.local.launcher import SERVICES, LocalSystem
from tests.system.tools import NO_OP, eventually, replay

TOKENS = {name: f"secret-of-{name}-0123456789" for name in ("internal", "ward", "depot")}
SOLVER = "import os\ndef solve(instance):\n    yield 0, repr(dict(os.environ))\n"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, authority = tmp_path_factory.mktemp("access"), trustme.CA()
    identity = authority.issue_cert("127.0.0.1")
    authority.cert_pem.write_to_path(folder / "ca.pem")
    identity.cert_chain_pems[0].write_to_path(folder / "cert.pem")
    identity.private_key_pem.write_to_path(folder / "key.pem")
    lines = [f"{name} {token}" for name, token in TOKENS.items()]
    (folder / "tokens").write_text("# NAME TOKEN CAP\n" + "\n".join(lines) + " 3\n")
    (folder / "token").write_text(TOKENS["internal"] + "\n")
    (folder / "nosy.py").write_text(SOLVER)
    return folder


def tls(folder):
    return {f"tls_{name}": folder / f"{name}.pem" for name in ("ca", "cert", "key")}


@pytest.fixture(scope="module")
def guarded(folder):
    flags = [f"--{name.replace('_', '-')}={path}" for name, path in tls(folder).items()]
    flags += [f"--tokens-file={folder}/tokens", f"--token-file={folder}/token"]
    flags += ["--require-client-cert"]
    extra = dict.fromkeys(SERVICES, flags) | {"scheduler": [*flags, "--retention=3s"]}
    with LocalSystem(
        slots=1,
        speed=1,
        problems=["replay", f"nosy={folder}/nosy.py:solve"],
        log_dir=folder,
        log_level="debug",
        extra_arguments=extra,
        credentials=Credentials(token=TOKENS["internal"], **tls(folder)),
    ) as running:
        yield running


@pytest.fixture
def as_tenant(guarded, folder):
    return lambda name: Client(guarded.address, token=TOKENS.get(name, name), **tls(folder))


def test_a_tenant_sees_and_stops_only_its_own_tasks(as_tenant):
    with as_tenant("ward") as ward, as_tenant("depot") as depot, as_tenant("internal") as operator:
        pending = ward.submit("replay", replay(), within=60, request_id="same")
        assert depot.submit("mip", "x", within=60, request_id="same").cancel().id != pending.id
        for _ in ("while pending", "once final"):
            theirs = depot.handle(pending.id)
            for attempt in (
                theirs.cancel,
                theirs.stop,
                theirs.result,
                lambda theirs=theirs: list(theirs.watch()),
                lambda: depot.get(pending.id),
                lambda: depot.submit("replay", NO_OP, within=9, warm_start_task_id=pending.id),
            ):
                with pytest.raises(Refused) as refused:
                    attempt()
                assert refused.value.reason == "TASK_NOT_FOUND"
            for state in (None, "queued", "running", "succeeded"):
                assert pending.id not in [task.id for task in depot.list(state=state)]
            assert operator.get(pending.id).id == pending.id
            pending.stop()
            assert pending.result(60).state == "succeeded"


def test_a_tenant_has_a_cap_on_pending_tasks(as_tenant):
    with as_tenant("depot") as depot, as_tenant("ward") as ward:
        handles = depot.submit_many([Submission("mip", "x", within=60)] * 3)
        with pytest.raises(Refused) as refused:
            depot.submit("replay", NO_OP, within=60)
        assert refused.value.reason == "TOO_MANY_PENDING"
        ward.submit("replay", NO_OP, within=60).result(60)
        for handle in handles:
            handle.cancel()
        depot.submit("replay", NO_OP, within=60).result(60)


def test_a_tenant_cannot_pose_as_a_supervisor_or_feed_the_estimator(guarded, folder):
    ward = Credentials(token=TOKENS["ward"], **tls(folder))
    hello = supervisor_pb2.AttachRequest(hello={"id": "x", "slot_count": 1, "speed": 1})
    with open_channel(guarded.address, ward) as channel, pytest.raises(grpc.RpcError) as posing:
        stub = supervisor_pb2_grpc.SupervisorLinkServiceStub(channel)
        next(stub.Attach(iter([hello]), metadata=call_metadata(ward)))
    estimator = guarded.services["estimator"].address
    with open_channel(estimator, ward) as channel, pytest.raises(grpc.RpcError) as feeding:
        stub = estimator_pb2_grpc.EstimatorServiceStub(channel)
        stub.Observe(estimator_pb2.ObserveRequest(), metadata=call_metadata(ward))
    assert reason_of(posing.value) == reason_of(feeding.value) == "INTERNAL_ONLY"


@pytest.mark.parametrize("token", ["", "not-a-token-0123456789"])
def test_a_wrong_token_is_refused(as_tenant, token):
    with as_tenant(token) as client, pytest.raises(Refused) as refused:
        client.status()
    assert refused.value.reason == "BAD_TOKEN"


def test_a_client_without_a_certificate_gets_no_connection(guarded, folder):
    client = Client(guarded.address, token=TOKENS["ward"], tls_ca=folder / "ca.pem")
    with client, pytest.raises(Unreachable):
        client.status()


def test_final_tasks_expire(as_tenant):
    with as_tenant("ward") as ward:
        task = ward.submit("replay", NO_OP, within=60).result(60)
        eventually(lambda: task.id not in [each.id for each in ward.list()])
        with pytest.raises(Refused, match="there is no task"):
            eventually(lambda: not ward.get(task.id))


def test_no_secret_reaches_a_log_or_a_solver(as_tenant, folder):
    with as_tenant("ward") as ward:
        environment = ward.submit("nosy", "x", within=60).result(60).solution.decode()
    logs = [(folder / f"{name}.log").read_text() for name in SERVICES]
    assert "PATH" in environment and all(logs)
    assert not any("secret-of" in text for text in (environment, *logs))


@pytest.mark.parametrize("field", ["host", "metrics_host"])
def test_listening_beyond_loopback_needs_credentials_or_insecure(folder, field):
    wide, identity = {field: "0.0.0.0"}, Credentials(**tls(folder))
    for lacking in ({}, {"credentials": identity}, {"tokens_file": folder / "tokens"}):
        with pytest.raises(AnyschedError, match="or else --insecure"):
            Listen(**wide, **lacking)
    assert Listen(**wide, insecure=True)
    assert Listen(**wide, credentials=identity, tokens_file=folder / "tokens")
    assert Listen(**wide, credentials=identity, require_client_cert=True)


def test_a_key_that_is_not_the_certificate_s_gets_one_line(folder):
    flags = [f"--tls-cert={folder}/cert.pem", f"--tls-key={folder}/ca.pem", "--port=0"]
    command = [sys.executable, "-m", "anysched_tools", "quality", *flags]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert done.stderr.endswith("are not a PEM certificate and its key\n")
    assert done.stderr.count("\n") == 1
