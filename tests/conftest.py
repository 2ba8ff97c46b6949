"""Fixtures that any test may use."""

import pytest


@pytest.fixture(scope="session")
def system(tmp_path_factory):
    """The four services, with two slots of speed 1 for `replay`.

    Every test shares it: leave no task running, stop no service and assume no empty task list.
    """
    from anysched_tools.launcher import LocalSystem

    folder = tmp_path_factory.mktemp("system")
    with LocalSystem(folder, slots=2, speed=1, problems=["replay"], log_dir=folder) as running:
        yield running
