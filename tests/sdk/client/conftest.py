import contextlib

import pytest

from anysched import Client
from tests.sdk.client.twins import async_twin


@pytest.fixture(params=[Client, async_twin], ids=["blocking", "asyncio"])
def connect(request):
    with contextlib.ExitStack() as stack:
        yield lambda address, **settings: stack.enter_context(request.param(address, **settings))


@pytest.fixture
def client(connect, system):
    return connect(system.address)
