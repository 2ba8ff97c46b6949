"""Takes the place of the release's conftest.py, so that its tests use services that already run."""

import json
import os
from types import SimpleNamespace

import pytest

from anysched import Client


@pytest.fixture(scope="session")
def system():
    services = json.loads(os.environ["SERVICES"])
    address = services["scheduler"]["address"]
    return SimpleNamespace(
        address=address,
        client=lambda: Client(address),
        services={name: SimpleNamespace(**each) for name, each in services.items()},
    )
