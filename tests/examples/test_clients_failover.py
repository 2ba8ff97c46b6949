"""Each example client against a leader and a standby, with TLS and a token."""

import contextlib

import pytest
import trustme

from anysched import Client, Unreachable
from anysched_tools.local.service import LocalService, reserve_port
from tests.examples.building import CLIENTS
from tests.examples.clients import (
    PROBLEMS,
    TOKEN,
    client_process,
    each_client,
    follow_to_first_incumbent,
    objectives,
    succeeds,
    token_flags,
)
from tests.examples.naming import HOSTS, NAME, named
from tests.postgres import Postgres
from tests.system.tools import eventually

pytestmark = [pytest.mark.clients, pytest.mark.timeout(1800)]

NOT_LEADER = "not the leader"


def tls_flags(folder):
    authority = trustme.CA()
    identity = authority.issue_cert(NAME, *HOSTS)
    files = {
        "ca": authority.cert_pem,
        "cert": identity.cert_chain_pems[0],
        "key": identity.private_key_pem,
    }
    for kind, pem in files.items():
        pem.write_to_path(folder / f"{kind}.pem")
    return [f"--tls-{kind}={folder}/{kind}.pem" for kind in files]


class Pair:
    """Two schedulers on one port of two hosts, and a supervisor."""

    def __init__(self, stack, folder):
        self.authority, self.port = folder / "ca.pem", reserve_port(stack, 0)
        self._stack, self._folder = stack, folder
        self._access = [*tls_flags(folder), *token_flags(folder)]
        absent = f"127.0.0.1:{reserve_port(stack, 0)}"
        self._flags = [
            f"--database-url={stack.enter_context(Postgres()).new_database()}",
            f"--estimator-address={absent}",
            f"--quality-address={absent}",
            "--control=until-due",
        ]
        self.schedulers = {f"{host}:{self.port}": None for host in HOSTS}
        problems = [f"--problem=echo={PROBLEMS}:echo", f"--problem=gate={PROBLEMS}:Gate"]
        address = f"--address={','.join(self.schedulers)}"
        self._start("supervisor", 0, address, "--slots=1", "--speed=1", *problems)

    def roles(self):
        """Starts whichever is missing. Returns the leader's address, then the standby's."""
        for address, scheduler in self.schedulers.items():
            if scheduler is None or not scheduler.running:
                host = f"--host={address.partition(':')[0]}"
                self.schedulers[address] = self._start("scheduler", self.port, host, *self._flags)
        eventually(lambda: set(map(self._role, self.schedulers)) == {"leader", "standby"}, 300)
        return sorted(self.schedulers, key=self._role)

    def client(self, address, **settings):
        return Client(address, token=TOKEN, tls_ca=self.authority, **settings)

    def _role(self, address):
        with self.client(address, retry_for=0) as client:
            try:
                return "leader" if client.status().ready else "other"
            except Unreachable as error:
                return "standby" if NOT_LEADER in str(error) else "other"

    def _start(self, name, port, *flags):
        service = LocalService(name, port, 0, self._folder)
        self._stack.callback(service.wait, 0)
        service.start([*flags, *self._access])
        return service


@pytest.fixture(scope="module")
def pair(tmp_path_factory):
    with contextlib.ExitStack() as stack:
        yield Pair(stack, tmp_path_factory.mktemp("pair"))


@pytest.fixture
def start(name, folder, pair, tmp_path):
    access = {"ANYSCHED_TOKEN": TOKEN, "ANYSCHED_TLS_CA": str(pair.authority)}
    with contextlib.ExitStack() as stack:

        def start(problem, instance, **variables):
            (tmp_path / "instance").write_bytes(instance)
            arguments = [problem, tmp_path / "instance", 600, tmp_path / "solution"]
            return stack.enter_context(
                client_process(name, folder, arguments, **access | variables)
            )

        stack.callback((tmp_path / "gate").touch)  # A failed test must not hold the slot.
        yield start


@pytest.mark.parametrize(
    ("name", "by_name"),
    # The Python client's resolver cannot be given a name without root.
    [(each, False) for each in CLIENTS] + [(each, True) for each in CLIENTS if each != "python"],
)
def test_a_task_is_followed_through_a_failover(name, by_name, start, pair, tmp_path):
    leader, standby = pair.roles()
    listed = contextlib.nullcontext({"ANYSCHED_ADDRESS": f"{standby},{leader}"})
    with named(name, pair.port, tmp_path) if by_name else listed as variables:
        process = start("gate", bytes(tmp_path / "gate"), **variables)
        task_id = follow_to_first_incumbent(process)
        pair.schedulers[leader].wait(0)
        (tmp_path / "gate").touch()
        assert objectives(succeeds(process)) == [1]
    assert (tmp_path / "solution").read_text() == "last"
    with pair.client(standby) as client:
        assert client.get(task_id).state == "succeeded"


@pytest.mark.parametrize("name", ["go", "java"])
def test_the_leader_only_config_sends_the_standby_nothing(name, start, pair, tmp_path):
    pair.roles()
    with named(name, pair.port, tmp_path) as variables:
        for _ in range(4):
            process = start("echo", b"hello", **variables)
            assert NOT_LEADER not in process.communicate(timeout=200)[1]
            assert process.returncode == 0


@each_client
def test_a_certificate_from_another_authority_is_not_trusted(start, pair, tmp_path):
    leader, _ = pair.roles()
    trustme.CA().cert_pem.write_to_path(other := tmp_path / "other.pem")
    process = start("echo", b"hello", ANYSCHED_ADDRESS=leader, ANYSCHED_TLS_CA=str(other))
    said = next(line for line in process.stderr if "Warning" not in line and "node --" not in line)
    process.kill()
    assert any(word in said.lower() for word in ("certificate", "ssl", "tls")), said
    assert process.stdout.read() == ""
