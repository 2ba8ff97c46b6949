"""The SDK and the whole product, installed outside the checkout.

No install is constrained, so these also try the newest release of each dependency.
"""

import ast
import json
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
import venv
import zipfile

import pytest

from tests.compatibility.release import extract
from tests.shared import ROOT
from tests.system.tools import NO_OP

NOT_ON_WINDOWS = {"crypt", "curses", "fcntl", "grp", "posix", "pty", "pwd", "readline", "resource"}
NOT_ON_WINDOWS |= {"syslog", "termios", "tty", "uvloop"}
AS_ON_WINDOWS = f"""
import os, signal, sys
sys.modules.update(dict.fromkeys({NOT_ON_WINDOWS - {"posix"}}))
for name in ("SIGALRM", "SIGCONT", "SIGHUP", "SIGKILL", "SIGSTOP", "SIGUSR1", "pthread_kill"):
    delattr(signal, name)
for name in ("fchmod", "getuid", "killpg", "sched_getaffinity", "set_blocking", "setsid"):
    delattr(os, name)
"""
SOLVE = """
import sys, anysched, anysched.solver
with anysched.Client(sys.argv[1]) as client:
    print(client.submit("replay", sys.argv[2], within=60).result().state)
"""


def run(*command, cwd):
    return subprocess.run(command, cwd=cwd, check=True, stdout=subprocess.PIPE, text=True).stdout


class Environment:
    """Empty, even of pip, which is run from outside."""

    def __init__(self, folder):
        venv.create(folder, symlinks=True)
        self.folder, self.python = folder, folder / "bin/python"
        (self.packages,) = folder.glob("lib/*/site-packages")

    def pip(self, *arguments):
        pip = [sys.executable, "-m", "pip", "--python", self.python, "--disable-pip-version-check"]
        return run(*pip, "--quiet", *arguments, cwd=self.folder)

    def own_files(self):
        folders = (each for each in self.packages.glob("anysched*") if not each.suffix)
        files = (file for folder in folders for file in folder.rglob("*") if file.is_file())
        return {
            str(file.relative_to(self.packages)): file.read_bytes()
            for file in files
            if "__pycache__" not in file.parts
        }


@pytest.fixture(scope="module")
def clone(tmp_path_factory):
    """A repository of the working tree, so that a git URL has what is not committed yet."""
    clone = tmp_path_factory.mktemp("clone")
    for name in run("git", "ls-files", "-zco", "--exclude-standard", cwd=ROOT).split("\0"):
        if (ROOT / name).is_file():
            (clone / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, clone / name)
    git = ["git", "-c", "user.name=test", "-c", "user.email=", "-c", "commit.gpgsign=false"]
    for words in (["init", "-q"], ["add", "."], ["commit", "-qm", "All"]):
        run(*git, *words, cwd=clone)
    return clone


@pytest.fixture(scope="module")
def wheels(clone, tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheels")
    run(sys.executable, "-m", "pip", "wheel", "-q", "--no-deps", clone, clone / "sdk", cwd=folder)
    return {file.name.partition("-")[0]: file for file in folder.iterdir()}


@pytest.fixture(scope="module")
def product(wheels, tmp_path_factory):
    """The command, installed over the release, after which OR-Tools has lowered protobuf."""
    folder = tmp_path_factory.mktemp("product")
    product = Environment(folder / "env")
    extract(folder / "release")
    product.pip("install", "--no-deps", "--no-compile", folder / "release")
    product.pip("install", wheels["anysched"])
    assert product.own_files() == files_in(wheels["anysched"])
    product.pip("install", "--no-compile", "ortools", wheels["anysched_sdk"])
    product.pip("check")
    return product.folder / "bin/anysched"


def files_in(wheel):
    with zipfile.ZipFile(wheel) as archive:
        return {name: archive.read(name) for name in archive.namelist() if ".dist-info" not in name}


def test_the_sdk_asks_for_what_the_product_does():
    sdk, product = (
        tomllib.loads((folder / "pyproject.toml").read_text())["project"]
        for folder in (ROOT / "sdk", ROOT)
    )
    assert set(sdk["dependencies"]) < set(product["dependencies"])
    assert all(sdk[key] == product[key] for key in ("version", "requires-python"))


def test_the_sdk_imports_nothing_that_windows_lacks():
    """`make lint` checks its calls, by running mypy for that platform."""
    for file in (ROOT / "sdk/anysched").rglob("*.py"):
        for node in ast.parse(file.read_text()).body:
            if isinstance(node, ast.Import | ast.ImportFrom):
                modules = {getattr(node, "module", each.name) for each in node.names}
                assert not modules & NOT_ON_WINDOWS, file


@pytest.mark.package
@pytest.mark.timeout(1200)
class TestInstalls:
    def test_the_sdk_alone_is_small_and_solves_beside_ortools(self, wheels, system, tmp_path):
        sdk = Environment(tmp_path)
        sdk.pip("install", wheels["anysched_sdk"])
        assert sum(file.stat().st_size for file in sdk.packages.rglob("*")) < 50e6
        assert {name.partition("/")[0] for name in sdk.own_files()} == {"anysched"}
        arguments = (system.address, NO_OP)
        assert run(sdk.python, "-c", AS_ON_WINDOWS + SOLVE, *arguments, cwd="/") == "succeeded\n"
        sdk.pip("install", "--no-compile", "ortools")
        assert run(sdk.python, "-c", SOLVE, *arguments, cwd="/") == "succeeded\n"

    def test_the_sdk_s_dependencies_have_wheels_for_windows(self, wheels, tmp_path):
        windows = ["--platform=win_amd64", "--only-binary=:all:", wheels["anysched_sdk"]]
        run(sys.executable, "-m", "pip", "download", "-q", *windows, cwd=tmp_path)
        assert list(tmp_path.glob("grpcio-*-win_amd64.whl"))

    @pytest.mark.parametrize("name", ["anysched", "anysched_sdk"])
    def test_a_git_url_installs_what_the_wheel_has(self, clone, wheels, tmp_path, name):
        environment = Environment(tmp_path)
        part = "#subdirectory=sdk" if name == "anysched_sdk" else ""
        environment.pip("install", "--no-deps", "--no-compile", f"git+{clone.as_uri()}{part}")
        assert environment.own_files() == files_in(wheels[name])

    def test_both_may_be_installed_since_their_files_agree(self, wheels):
        assert files_in(wheels["anysched_sdk"]).items() < files_in(wheels["anysched"]).items()

    def test_the_documented_curl_line_solves_a_roster(self, product, tmp_path):
        pages = "".join((ROOT / name).read_text() for name in ("README.md", "docs/http.md"))
        line = re.search(r"^curl .*/rostering/tasks.*", pages, re.MULTILINE)[0]
        run(product, "roster", "generate", "--output", "ward.txt", cwd=tmp_path)
        command = [product, "up", "--port=0", "--slots=1", "--data-dir=data"]
        with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as up:
            try:
                said = (re.search(r"console +(http://[^/]+)", each) for each in up.stderr)
                origin = next(filter(None, said))[1]
                words = [re.sub(r"^(http://)?[\w.]+:\d+", origin, w) for w in shlex.split(line)]
                task = json.loads(run(*words, "--noproxy", "*", cwd=tmp_path))
                page = run("curl", "-fsS", "--noproxy", "*", origin, cwd=tmp_path)
            finally:
                up.terminate()
        assert task["state"] == "succeeded" and "console/main.js" in page

    def test_the_demo_runs(self, product, tmp_path):
        report = json.loads(run(product, "demo", "--json", cwd=tmp_path))
        runs = {each["control"]: each for each in report["runs"]}
        assert {each["valid_count"] for each in runs.values()} == {report["task_count"]}
        lateness = {control: each["mean_normalized_lateness"] for control, each in runs.items()}
        assert lateness["marginal"] < lateness["max"]
