"""The commands in the release's docs, and its example solvers, on today's code."""

import gzip
import json
import re
import shlex
import shutil
import subprocess

import pytest

from anysched_tools.local.launcher import LocalSystem
from tests.compatibility.release import TODAY

pytestmark = [pytest.mark.compatibility, pytest.mark.timeout(1200)]
# These would start services, or name files that only the reader has.
_LEFT_OUT = re.compile(r"anysched (up|supervisor|record (mip|routing)) ")


def documented(release, page):
    """The arguments for Python of each command in the page's shell blocks."""
    blocks = re.findall(r"```sh\n(.*?)```", (release.tree / page).read_text(), re.DOTALL)
    for line in "".join(blocks).replace("\\\n", " ").splitlines():
        if line.startswith(("anysched ", "python -m anysched")) and not _LEFT_OUT.match(f"{line} "):
            # The estimator still runs, and the user's own data is not to be touched.
            program, *words = shlex.split(re.sub(r"--data-dir \S+", "", line), comments=True)
            yield words if program == "python" else ["-m", "anysched_tools", *words]


@pytest.fixture(scope="module")
def solvers(release, tmp_path_factory):
    """Each example's spec. A solver in its own environment may still have the released kit."""
    folder = tmp_path_factory.mktemp("examples") / "solvers"
    shutil.copytree(release.tree / "examples/solvers", folder)
    subprocess.run(["go", "build"], cwd=folder / "knapsack", check=True)
    libraries = release.tree.with_name("ortools")
    if not libraries.exists():
        requirements = folder / "jobshop/requirements.txt"
        TODAY.run("-m", "pip", "install", "--no-compile", "-t", libraries, "-r", requirements)

    def jobshop(install):
        words = ["env", f"PYTHONPATH={libraries}", str(install.python), "-m", "anysched.solver"]
        return f"exec:{shlex.join([*words, f'{folder}/jobshop/jobshop.py'])}"

    return {
        "partition": f"{folder}/partition/partition.py",
        "knapsack": f"exec:{folder}/knapsack/knapsack",
        "jobshop": jobshop(TODAY),
        "jobshop.released-kit": jobshop(release),
    }


@pytest.fixture(scope="module")
def live(solvers):
    problems = ["rostering", "routing", "mip", *map("=".join, solvers.items())]
    with LocalSystem(slots=1, speed=1, problems=problems) as system:
        yield system


@pytest.fixture
def run(live, tmp_path):
    def run(arguments):
        estimator = live.services["estimator"].address
        addresses = {"ANYSCHED_ADDRESS": live.address, "ANYSCHED_ESTIMATOR_ADDRESS": estimator}
        return TODAY.run(*arguments, cwd=tmp_path, **addresses)

    return run


@pytest.mark.parametrize("name", ["partition", "knapsack", "jobshop", "jobshop.released-kit"])
def test_an_example_solver_is_sound_and_solves(release, solvers, live, run, name, tmp_path):
    instance = release.tree / "examples/solvers" / name.partition(".")[0] / "instance.txt"
    # A starved machine must not pass for a solver that ignores its stop.
    patient = ["--stop-grace=30s", "--timeout=5m"]
    run(["-m", "anysched_tools", "check-solver", solvers[name], instance, *patient])
    client, output = release.tree / "examples/clients/python/client.py", tmp_path / "solution"
    assert "objective" in run([client, name, instance, 2, output])
    assert json.loads(output.read_text())


@pytest.mark.parametrize(
    ("page", "written"),
    [("docs/routing.md", "routes.sol"), ("docs/mip.md", "solution.json")],
)
def test_a_problem_s_page(release, run, tmp_path, page, written):
    for arguments in documented(release, page):
        run(arguments)
    assert (tmp_path / written).stat().st_size


def test_from_a_roster_to_a_simulation_of_it(release, run, tmp_path):
    for page in ("docs/rostering.md", "docs/simulator.md"):
        for arguments in documented(release, page):
            run(arguments)
    assert all((tmp_path / name).stat().st_size for name in ("repaired.json", "report.html"))


def test_recording_and_moving_histories(release, run, tmp_path):
    for source in ("examples/solvers/partition/partition.py", "solvers", "benchmarks"):
        (tmp_path / source.rpartition("/")[2]).symlink_to(release.tree / source)
    shutil.copy(release.tree / "examples/solvers/partition/instance.txt", tmp_path / "numbers.txt")
    for arguments in documented(release, "docs/solvers.md"):
        run(arguments)
    curves = gzip.decompress((release.tree / "benchmarks/curves/rostering.jsonl.gz").read_bytes())
    (tmp_path / "runs.jsonl").write_bytes(curves)
    for arguments in documented(release, "docs/estimation.md"):
        run(arguments)
    assert all((tmp_path / name).stat().st_size for name in ("curves.jsonl.gz", "runs.jsonl.gz"))
