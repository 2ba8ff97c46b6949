"""Fixtures that any test may use."""

import signal

import pytest

# A shell's `&` has it ignored, and so would the processes that tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def system(tmp_path_factory):
    """The four services, with two slots of speed 1 for `replay`.

    Every test shares it: leave no task running, stop no service and assume no empty task list.
    """
    from anysched_tools.local.launcher import LocalSystem

    folder = tmp_path_factory.mktemp("system")
    with LocalSystem(folder, slots=2, speed=1, problems=["replay"], log_dir=folder) as running:
        yield running


def pytest_asyncio_loop_factories(config, item):
    """The services run on uvloop, which differs from asyncio's own loop in small ways."""
    from anysched_common.runtime.loop import Loop

    return {"uvloop": Loop}
