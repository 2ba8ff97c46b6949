"""What a solver process passes on beside its solutions, and what it cleans up."""

import json
import os
import sys

import psutil
import pytest

from anysched.internal.limits import MAX_LOG_BYTES, MIB
from anysched_supervisor.core.replies import Done, Exited, Noted, Printed, Ready
from tests.supervisor.mock_scheduler import eventually
from tests.supervisor.process import lively


def printed(replies):
    return b"".join(each.data for each in replies if isinstance(each, Printed))


async def test_traits_notes_violations_and_threads():
    async with lively.driven(threads=3) as driver:
        assert driver.process.traits == Ready(resumes=True, version="2.1")
        driver.start(lively.tells)
        *notes, found, _ = await driver.until(Done)
    assert notes == [Noted(1, scale=50), Noted(1, warning="two lines"), Noted(1, bound=3)]
    assert (found.violations, found.objective) == ((2, 0), 7)
    assert json.loads(found.solution) == {"threads": 3, "omp": "3"}


async def test_a_run_gets_all_that_it_printed_and_no_other_run_any():
    async with lively.driven() as driver:
        driver.start(lively.prints)
        log = printed(await driver.until(Done))
        for part in (b"from Python", b"from C", b"RuntimeError: after the first solution"):
            assert part in log
        driver.start(lively.tells)
        assert printed(await driver.until(Done)) == b""

        driver.start(lively.floods)
        pieces = [each for each in await driver.until(Exited) if isinstance(each, Printed)]
        assert sum(len(each.data) + each.skipped for each in pieces) == 1_000_003
        assert max(len(each.data) for each in pieces) <= MAX_LOG_BYTES
        assert printed(pieces).endswith(b"xend")


@pytest.mark.parametrize("killed", [False, True])
async def test_temporary_files_go_with_their_run(killed):
    async with lively.driven() as driver:
        driver.start(lively.litters)
        paths = (await driver.solution())["paths"]
        assert all(map(os.path.exists, paths))
        if killed:
            driver.process.kill("stop", "was killed")
        else:
            driver.process.stop()
        await driver.until(Done | Exited)
        assert not any(map(os.path.exists, paths))
        root = os.path.dirname(os.path.commonpath(paths))
        await eventually(lambda: not any("trash" in name for name in os.listdir(root)))


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux shows a whole family")
async def test_memory_that_forks_share_counts_once_against_the_cap():
    async with lively.driven() as driver:
        driver.start(lively.shares_memory)
        await driver.solution()
        assert 64 * MIB < driver.process.memory_bytes(160 * MIB) < 160 * MIB


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells files from other memory")
async def test_the_libraries_that_solvers_share_do_not_count_for_each():
    async with lively.driven() as driver:
        memory = psutil.Process(driver.process.pid).memory_info()
        assert MIB < driver.process.memory_bytes() < memory.rss - memory.shared + MIB
