import contextlib

import pytest

from anysched_estimator.store import RunStore
from tests.estimator.process import EstimatorProcess
from tests.postgres import postgres  # noqa: F401


@pytest.fixture(params=["sqlite", pytest.param("postgres", marks=pytest.mark.postgres)])
def database_url(request, tmp_path):
    if request.param == "sqlite":
        return f"sqlite:///{tmp_path}/estimator.db"
    return request.getfixturevalue("postgres").new_database()


@pytest.fixture
def open_store(database_url, tmp_path):
    with contextlib.ExitStack() as stack:

        def open_one(retention=None):
            store = RunStore(database_url, tmp_path, retention)
            stack.callback(store.close)
            store.open()
            return store

        yield open_one


@pytest.fixture(scope="session")
def estimator(tmp_path_factory):
    """Shared, so each test uses a problem of its own."""
    with EstimatorProcess(tmp_path_factory.mktemp("estimator"), "--training", "online") as running:
        yield running
