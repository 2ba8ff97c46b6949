import os

import pytest

from tests.deploy.image import build
from tests.postgres import postgres  # noqa: F401


@pytest.fixture(scope="session")
def image(tmp_path_factory):
    return build(tmp_path_factory.mktemp("image"))


@pytest.fixture(scope="module", autouse=True)
def _no_settings_from_outside():
    with pytest.MonkeyPatch.context() as patch:
        for name in [each for each in os.environ if each.startswith("ANYSCHED_")]:
            patch.delenv(name)
        yield
