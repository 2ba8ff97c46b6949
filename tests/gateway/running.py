"""Services as processes of their own, and an HTTP client for a gateway."""

import contextlib
import http.client
import socket

import httpx

from anysched_tools.local.service import LocalService, reserve_port
from tests.system.tools import eventually


@contextlib.contextmanager
def service(name, folder, *arguments):
    with contextlib.ExitStack() as stack:
        running = LocalService(name, reserve_port(stack, 0), reserve_port(stack, 0), folder)
        stack.callback(running.wait, 0)
        running.start(arguments)
        eventually(lambda: _listens(running))
        yield running


def _listens(running):
    assert running.running, running.cause_of_death()
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", running.port)) == 0


def connect(url, token=None, **settings):
    headers = {"Authorization": f"Bearer {token}"} if token else {}
    return httpx.Client(base_url=url, headers=headers, timeout=120, trust_env=False, **settings)


def submit(web, instance, problem="replay", headers=None, **options):
    options = {"within": "10m", **options}
    path = f"/v1/problems/{problem}/tasks"
    return web.post(path, params=options, content=instance, headers=headers)


def refusal(response):
    return response.status_code, response.json()["reason"]


def begin_upload(gateway, headers):
    """A request of which only the head has been sent."""
    connection = http.client.HTTPConnection(gateway.address, timeout=120)
    connection.putrequest("POST", "/v1/problems/replay/tasks?within=1s")
    for name, value in headers.items():
        connection.putheader(name, value)
    connection.endheaders()
    return contextlib.closing(connection)
