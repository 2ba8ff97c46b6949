import pytest

from tests.gateway.running import connect, service


@pytest.fixture(scope="session")
def gateway(system, tmp_path_factory):
    folder = tmp_path_factory.mktemp("gateway")
    flags = [f"--address={system.address}", "--allow-host=Solver.example"]
    with service("gateway", folder, *flags) as running:
        yield running
    assert "Traceback" not in running.log_file.read_text()


@pytest.fixture(scope="session")
def web(gateway):
    with connect(f"http://{gateway.address}") as client:
        yield client
