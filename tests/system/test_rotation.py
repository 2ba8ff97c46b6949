"""Tokens and certificates that change under running services, and the metrics port under TLS."""

import contextlib
import http.client
import socket
import ssl
import uuid

import pytest
import trustme

from anysched import AnyschedError, Client, Refused, Unreachable
from tests.system.cluster import Member
from tests.system.tools import NO_OP, eventually

OLD, NEW = "old-secret-0123456789", "new-secret-0123456789"


class Secret:
    """A folder that changes as Kubernetes changes a mounted one: one link is swapped."""

    def __init__(self, folder):
        self.folder, self.files = folder, {}
        folder.mkdir()
        self.tls = {f"tls_{name}": folder / name for name in ("ca", "cert", "key")}

    def update(self, **files):
        self.files |= files
        version = self.folder / uuid.uuid4().hex
        version.mkdir()
        for name, content in self.files.items():
            (version / name).write_bytes(content)
            with contextlib.suppress(FileExistsError):
                (self.folder / name).symlink_to(f"..data/{name}")
        (self.folder / "..new").symlink_to(version)
        (self.folder / "..new").replace(self.folder / "..data")
        return self


def generation(token):
    """Files that share nothing with another generation's, not even the authority."""
    authority = trustme.CA()
    identity = authority.issue_cert("127.0.0.1")
    return {
        "ca": authority.cert_pem.bytes(),
        "cert": identity.cert_chain_pems[0].bytes(),
        "key": identity.private_key_pem.bytes(),
        "token": token.encode(),
        "tokens": f"internal {token}\n".encode(),
    }


def start(stack, secret, name, *arguments):
    flags = [f"--{name.replace('_', '-')}={path}" for name, path in secret.tls.items()]
    flags += [f"--tokens-file={secret.folder}/tokens", f"--token-file={secret.folder}/token"]
    # This is loopback too, but spelt so that the metrics get TLS.
    flags += ["--require-client-cert", "--metrics-host=127.1"]
    return Member(stack, name, secret.folder.parent, *flags, *arguments)


def scrape(service, secret):
    context = ssl.create_default_context(cafile=secret.tls["tls_ca"])
    if secret.files["key"]:
        context.load_cert_chain(secret.tls["tls_cert"], secret.tls["tls_key"])
    port = service.metrics_port
    connection = http.client.HTTPSConnection("127.0.0.1", port, context=context, timeout=8)
    with contextlib.closing(connection), contextlib.suppress(OSError):
        connection.request("GET", "/metrics")
        return b"anysched_" in connection.getresponse().read()
    return False


def ready(client):
    with contextlib.suppress(AnyschedError):
        return client.status().ready


def test_services_and_clients_follow_their_files(tmp_path, monkeypatch):
    first, second = generation(OLD), generation(NEW)
    mounted = Secret(tmp_path / "mounted").update(**first)
    old, new = Secret(tmp_path / "old").update(**first), Secret(tmp_path / "new").update(**second)
    monkeypatch.setenv("ANYSCHED_TOKEN_FILE", str(mounted.folder / "token"))
    with contextlib.ExitStack() as stack:
        # Ports that nothing listens on, in place of the two services that are not needed.
        unused = stack.enter_context(socket.socket())
        unused.bind(("127.0.0.1", 0))
        flags = [
            f"--{n}-address=127.0.0.1:{unused.getsockname()[1]}" for n in ("estimator", "quality")
        ]
        flags += [f"--data-dir={tmp_path}", "--control=until-due"]
        scheduler = start(stack, mounted, "scheduler", *flags)
        flags = [f"--address={scheduler.address}", "--slots=1", "--speed=1", "--problem=replay"]
        start(stack, mounted, "supervisor", *flags)
        client = stack.enter_context(Client(scheduler.address, **mounted.tls))
        eventually(lambda: ready(client))
        assert scrape(scheduler, old) and not scrape(scheduler, new)

        def connect(secret, token):
            with Client(scheduler.address, token=token, retry_for=0.001, **secret.tls) as stranger:
                return stranger.status()

        def assert_only_the_new_files_work():
            assert connect(new, NEW) and scrape(scheduler, new) and not scrape(scheduler, old)
            with pytest.raises(Unreachable):
                connect(old, NEW)
            with pytest.raises(Refused, match="token"):
                connect(new, OLD)
            assert client.submit("replay", NO_OP, within=60).result(60).state == "succeeded"

        mounted.update(**second)
        assert_only_the_new_files_work()
        trusting = Secret(tmp_path / "trusting").update(**first | {"ca": second["ca"]})
        assert not scrape(scheduler, trusting)
        assert not scrape(scheduler, trusting.update(key=b""))

        mounted.update(key=first["key"], tokens=b"internal hunter2", token=b"")
        assert_only_the_new_files_work()
        for words in ("are not a PEM certificate and its key", "tokens, line 1"):
            eventually(lambda words=words: words in scheduler.log_file.read_text())
        assert "hunter2" not in scheduler.log_file.read_text()

        # The supervisor and the client dial again, with files that neither started with.
        mounted.update(**generation("third-secret-0123456789"))
        scheduler.wait(0)
        scheduler.revive()
        assert client.submit("replay", NO_OP, within=60).result(60).state == "succeeded"


def test_a_silent_connection_holds_up_neither_metrics_nor_shutdown(tmp_path):
    secret = Secret(tmp_path / "secret").update(**generation(OLD))
    with contextlib.ExitStack() as stack:
        service = start(stack, secret, "quality")
        eventually(lambda: scrape(service, secret))
        silent = stack.enter_context(socket.create_connection(("127.0.0.1", service.metrics_port)))
        assert scrape(service, secret)
        silent.setblocking(False)
        with pytest.raises(BlockingIOError):  # It was not the timeout that let the scrape through.
            silent.recv(1)
        service.terminate()
        assert service.process.wait(60) == 0
    assert "Traceback" not in service.log_file.read_text()
