"""Who may use a gateway, and what it does when its scheduler or it itself goes away."""

import contextlib
import ssl
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest
import trustme

from anysched.internal.limits import MIB
from anysched_tools.local.service import reserve_port
from tests.gateway.running import begin_upload, connect, refusal, service, submit
from tests.sdk.client.instances import QUICK
from tests.system.tools import eventually
from tests.tools.cli.running import only_error, run

TOKENS = {name: f"{name}-token-0123456789" for name in ("internal", "north", "south")}


@pytest.mark.parametrize(
    ("headers", "served"),
    [
        ({"Host": "localhost:9", "Origin": "http://localhost:9"}, True),
        ({"Host": "[::1]:9"}, True),
        ({"Host": "solver.example", "Sec-Fetch-Site": "same-origin"}, True),
        ({"Host": "other.example", "Origin": "http://other.example"}, False),
        ({"Host": "localhost.other.example"}, False),
        ({"Host": "["}, False),
        ({"Origin": "http://other.example"}, False),
        ({"Origin": "http://other.example", "Sec-Fetch-Site": "same-origin"}, False),
        ({"Host": "localhost:9", "Origin": "http://localhost:8"}, False),
        ({"Origin": "null"}, False),
        ({"Sec-Fetch-Site": "cross-site"}, False),
        ({"Sec-Fetch-Site": "same-site"}, False),
    ],
)
def test_without_tokens_only_the_gateways_own_pages_are_served(web, headers, served):
    assert web.get("/v1/status", headers=headers).status_code == (200 if served else 403)
    assert submit(web, QUICK, headers=headers, wait=True).status_code == (200 if served else 403)


def test_another_site_may_link_to_the_console_but_not_frame_it(web):
    page = web.get("/", headers={"Sec-Fetch-Site": "cross-site"})
    assert "<title>anysched" in page.text
    assert "frame-ancestors 'none'" in page.headers["Content-Security-Policy"]
    assert web.get("/", headers={"Host": "other.example"}).status_code == 403
    assert b"plotly.js" in web.get("/console/plotly.min.js").content[:100]


def test_beyond_loopback_it_needs_protection():
    assert "needs --tls-cert" in only_error(run("gateway", "--host", "0.0.0.0"))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tenants")
    lines = (f"{name} {token} 2\n" for name, token in TOKENS.items())
    (folder / "tokens").write_text("".join(lines))
    (folder / "token").write_text(TOKENS["internal"])
    return folder


@pytest.fixture(scope="module")
def scheduler(folder):
    """It has no supervisor, so its tasks stay queued."""
    flags = [f"--data-dir={folder}", f"--tokens-file={folder / 'tokens'}"]
    with contextlib.ExitStack() as stack:
        nobody = f"127.0.0.1:{reserve_port(stack, 0)}"
        flags += [f"--estimator-address={nobody}", f"--quality-address={nobody}"]
        yield stack.enter_context(service("scheduler", folder, *flags))


def test_tls_and_client_certificates_are_as_on_the_other_services(folder, scheduler):
    authority = trustme.CA()
    identity = authority.issue_cert("127.0.0.1")
    authority.cert_pem.write_to_path(folder / "ca")
    identity.cert_chain_pems[0].write_to_path(folder / "cert")
    identity.private_key_pem.write_to_path(folder / "key")
    flags = [f"--tls-{name}={folder / name}" for name in ("ca", "cert", "key")]
    flags += ["--require-client-cert", f"--tokens-file={folder / 'tokens'}"]
    with service("gateway", folder, *flags, f"--address={scheduler.address}") as gateway:
        context = ssl.create_default_context(cafile=folder / "ca")
        url = f"https://{gateway.address}"
        with connect(url, verify=context) as web, pytest.raises(httpx.TransportError):
            web.get("/")
        identity.configure_cert(context)
        with connect(url, "not-in-the-tokens-file", verify=context) as web:
            assert web.get("/").status_code == 200
            assert refusal(web.get("/v1/status")) == (401, "BAD_TOKEN")


def test_each_caller_has_the_rights_of_its_own_token_until_the_gateway_ends(folder, scheduler):
    flags = [f"--address={scheduler.address}", f"--token-file={folder / 'token'}"]
    with (
        service("gateway", folder, *flags) as gateway,
        connect(url := f"http://{gateway.address}") as nobody,
        connect(url, TOKENS["north"]) as north,
        connect(url, TOKENS["south"]) as south,
        ThreadPoolExecutor() as pool,
    ):
        eventually(lambda: north.get("/v1/status").is_success)
        for header in (b"", b"Bearer wrong", b"Bearer \xff", b"Basic abc"):
            response = nobody.get("/v1/tasks", headers={"Authorization": header})
            assert (response.status_code, response.headers["WWW-Authenticate"]) == (401, "Bearer")
        with begin_upload(gateway, {"Content-Length": 60 * MIB}) as upload:
            assert upload.getresponse().status == 401

        path = submit(north, QUICK).headers["Location"]
        for end in ("", "/solution", "/log", "/events"):
            assert refusal(south.get(path + end)) == (404, "TASK_NOT_FOUND")
        assert south.post(f"{path}/cancel").status_code == 404
        assert south.get("/v1/tasks").json() == []
        north.post(f"{path}/cancel")
        drawn = [
            len(web.get("/console/fleet?seconds=600").json()["tasks"]) for web in (north, south)
        ]
        assert drawn == [1, 0]

        submit(north, QUICK)
        waiting = pool.submit(submit, north, QUICK, wait=True)
        eventually(lambda: len(north.get("/v1/tasks?state=queued").json()) == 2)
        full = submit(north, QUICK)
        assert refusal(full) == (429, "TOO_MANY_PENDING") and "Retry-After" in full.headers

        gateway.terminate()
        assert refusal(waiting.result()) == (503, "UNAVAILABLE")
        assert waiting.result().headers["Location"].startswith("/v1/tasks/")
        assert gateway.process.wait() == 0
    log = gateway.log_file.read_text()
    assert "Traceback" not in log and not any(token in log for token in TOKENS.values())


def test_without_a_scheduler_the_answer_is_503(folder, scheduler):
    scheduler.wait(0)
    flags = [f"--address={scheduler.address}", "--retry-for=10ms"]
    with service("gateway", folder, *flags) as gateway, connect(f"http://{gateway.address}") as web:
        response = submit(web, QUICK)
    assert refusal(response) == (503, "UNAVAILABLE")
    assert "cannot reach the scheduler" in response.json()["message"]
