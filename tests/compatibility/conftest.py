import pytest

from tests.compatibility.release import COMMIT, Release
from tests.postgres import postgres  # noqa: F401


@pytest.fixture(scope="session")
def release(request):
    return Release(request.config.cache.mkdir(f"release-{COMMIT}"))
