import bz2
import gzip
import subprocess
import sys

import pytest

from anysched.solver import InvalidInstance
from anysched_solvers.inputs import MEGABYTE, read_text
from tests.solvers.checks import mip_objective, routing_cost
from tests.solvers.routing.samples import SMALL, TIMED

PACKED = gzip.compress(b"some text\n")


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (gzip.compress(b" " * MEGABYTE) * 5000, "over 2 MB when uncompressed"),
        (b"x" * (2 * MEGABYTE + 1), "over 2 MB"),
        (PACKED[:-6], "gzip file is damaged"),
        (PACKED[:12] + b"\xff\xff" + PACKED[14:], "gzip file is damaged"),
        (bz2.compress(b"text"), "compressed with bzip2"),
        (gzip.compress(b""), "empty"),
    ],
    ids=range(6),
)
def test_refuses_unreadable_files(data, message):
    with pytest.raises(InvalidInstance, match=message):
        read_text(data, 2 * MEGABYTE)


def test_importing_the_problems_loads_no_solver_library():
    code = "import sys, anysched_solvers.routing, anysched_solvers.mip; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert "anysched_solvers.mip" in loaded and not loaded & {"pyvrp", "highspy"}


@pytest.mark.parametrize("problem", ["routing", "mip"])
def test_generators_repeat_themselves(problem, tmp_path):
    def generate(name):
        module = f"anysched_solvers.{problem}.generate"
        command = [sys.executable, "-m", module, tmp_path / name, "--count", "3", "--seed", "4"]
        subprocess.run(command, check=True, capture_output=True)
        return {path.name: path.read_text() for path in (tmp_path / name).iterdir()}

    files = generate("a")
    assert len(set(files.values())) == 3 and files == generate("b")


@pytest.mark.parametrize(
    ("instance", "routes", "fault"),
    [
        (SMALL, "Route #1: 1 2\nCost 20", "exactly once"),
        (SMALL, "Route #1: 1 2 3\nCost 38", "overloaded"),
        (SMALL, "Route #1: 1 2\nRoute #2: 3\nCost 37", "cost 38"),
        (TIMED, "Route #1: 1 2\nRoute #2: 3\nCost 37.2", "late at 2"),
    ],
    ids=range(4),
)
def test_the_routing_checker_finds_faults(instance, routes, fault):
    with pytest.raises(AssertionError, match=fault):
        routing_cost(instance, routes)


@pytest.mark.parametrize(("x", "fault"), [(1, "violated"), (2.5, "fractional"), (9, "bounds")])
def test_the_mip_checker_finds_faults(x, fault):
    model = "Minimize\n x\nSubject To\n c: x >= 2\nBounds\n x <= 5\nGeneral\n x\nEnd\n"
    with pytest.raises(AssertionError, match=fault):
        mip_objective(model, f'{{"objective": {x}, "values": {{"x": {x}}}}}')
